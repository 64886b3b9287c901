import {
  type ConversionConfig,
  type JsonSchema,
  toJsonSchema,
  toJsonSchemaDefs,
} from '@valibot/to-json-schema';
import type { GenericSchema } from 'valibot';
import { AUDIT_MODELS } from '../../shared/contract/audit.js';
import { FILE_MODELS } from '../../shared/contract/files.js';
import { LINK_MODELS } from '../../shared/contract/links.js';
import { COMMON_MODELS } from '../../shared/contract/replies.js';
import { STATUS_MODELS } from '../../shared/contract/status.js';
import { UPLOAD_MODELS } from '../../shared/contract/uploads.js';

const MODELS = {
  ...COMMON_MODELS,
  ...FILE_MODELS,
  ...UPLOAD_MODELS,
  ...LINK_MODELS,
  ...AUDIT_MODELS,
  ...STATUS_MODELS,
};

export const schemaRef = (name: string) => ({ $ref: `#/components/schemas/${name}` });

const CONFIG = {
  target: 'draft-2020-12',
  // Rules that live in code are stated in each field's description and metadata.
  ignoreActions: ['transform', 'raw_transform', 'check'],
  overrideRef: ({ referenceId }) => schemaRef(referenceId).$ref,
  overrideAction: ({ valibotAction, jsonSchema }) =>
    'metadata' in valibotAction ? { ...jsonSchema, ...(valibotAction.metadata as JsonSchema) } : undefined,
} satisfies ConversionConfig;

export const modelSchemas = () => toJsonSchemaDefs(MODELS, CONFIG);

export function convert(schema: GenericSchema): JsonSchema {
  const {
    $schema: _dialect,
    $defs: _models,
    ...rest
  } = toJsonSchema(schema, { ...CONFIG, definitions: MODELS });
  return rest;
}

/** The API also reads `"5"` as 5 and null as absent. Generated clients are better off without those unions. */
function strictForm(node: JsonSchema): JsonSchema {
  const { anyOf, properties, items, ...rest } = node;
  if (anyOf) {
    const first = strictForm(anyOf[0] as JsonSchema);
    return { ...first, ...(first.type === 'number' && { type: 'integer' }), ...rest };
  }
  const fields = Object.entries(properties ?? {}).map(([name, field]) => [
    name,
    strictForm(field as JsonSchema),
  ]);
  return {
    ...rest,
    ...(properties && { properties: Object.fromEntries(fields) }),
    ...(items && { items: strictForm(items as JsonSchema) }),
  };
}

export const convertRequest = (schema: GenericSchema): JsonSchema => strictForm(convert(schema));
