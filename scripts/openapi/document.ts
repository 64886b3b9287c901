import type { JsonSchema } from '@valibot/to-json-schema';
import { ERROR_STATUS } from '../../shared/contract/errors.js';
import type { Route } from '../../shared/contract/route.js';
import { AUDIT_ROUTES, DOWNLOAD_ROUTES, UPLOAD_ROUTES } from '../../shared/contract/routes.js';
import { convert, convertRequest, modelSchemas, schemaRef } from './json-schema.js';

const DESCRIPTION = `Presigned Alibaba Cloud OSS URLs. Times are ISO 8601 in UTC, and durations are seconds.

Each tag is one function, which answers on its own URL unless a custom domain joins them. Requests are shown in \
their strict form: the API also accepts numbers and booleans as text, and null for an absent field. Replies may \
gain fields.`;

const ERRORS: Record<number, string> = {
  400: 'BadRequest',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'NotFound',
  409: 'Conflict',
  410: 'Gone',
  413: 'TooLarge',
  429: 'TooManyRequests',
  500: 'ServerError',
  503: 'Unavailable',
};

const ROUTES_BY_FUNCTION = {
  'sign-upload': UPLOAD_ROUTES,
  'sign-download': DOWNLOAD_ROUTES,
  'audit-log': AUDIT_ROUTES,
};

const json = (schema: object) => ({ content: { 'application/json': { schema } } });
const header = (description: string) => ({ description, required: true, schema: { type: 'string' } });
const pathParametersOf = (route: Route) => [...route.path.matchAll(/:(\w+)/g)].map(([, name]) => name);
const PAGE = { content: { 'text/html': { schema: { type: 'string' } } } };

function errorResponse(status: number, withBody = true) {
  const codes = Object.entries(ERROR_STATUS).flatMap(([code, own]) => (own === status ? [code] : []));
  return {
    description: `Error code ${codes.join(', ')}.`,
    ...(status === 503 && { headers: { 'Retry-After': header('Seconds to wait.') } }),
    ...(withBody && json(schemaRef('Failure'))),
  };
}

function responsesOf(route: Route) {
  const { status, description, body, redirects, isPage, accepted } = route.reply;
  const isHead = route.method === 'HEAD';
  const failures = [
    ...(route.errors ?? []),
    ...(route.scopes ? [400, 401, 403] : []),
    ...(pathParametersOf(route).length > 0 ? [404] : []),
    ...(route.body || route.form ? [413] : []),
    500,
    503,
  ];
  const failure = (code: number) =>
    isHead ? errorResponse(code, false) : { $ref: `#/components/responses/${ERRORS[code]}` };
  return {
    [status]: { description, ...(body && !isHead && json(convert(body))), ...(isPage && !isHead && PAGE) },
    ...(accepted && body && { 202: { description: accepted, ...json(convert(body)) } }),
    ...(redirects && {
      [redirects]: {
        description: 'A redirect to OSS.',
        headers: { Location: header('A short-lived presigned URL.') },
      },
    }),
    ...Object.fromEntries(failures.map((code) => [code, failure(code)])),
  };
}

function parametersOf(route: Route) {
  const inPath = pathParametersOf(route).map((name) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const { properties = {}, required = [] } = route.query ? convertRequest(route.query) : {};
  const inQuery = Object.entries(properties).map(([name, field]) => {
    const { description, ...schema } = field as JsonSchema;
    return { name, in: 'query', description, required: required.includes(name), schema };
  });
  return [...inPath, ...inQuery];
}

function formBodyOf(form: Record<string, string>) {
  const fields = Object.entries(form).map(([name, description]) => [name, { type: 'string', description }]);
  const schema = { type: 'object', properties: Object.fromEntries(fields) };
  return { required: false, content: { 'application/x-www-form-urlencoded': { schema } } };
}

function requestBodyOf({ body, batch, needsBody, form }: Route) {
  if (form) return formBodyOf(form);
  if (!body) return undefined;
  const schema = convertRequest(body);
  if (batch) {
    const list = schema.properties?.[batch.field] as JsonSchema;
    list.maxItems = batch.maxItems;
    if (batch.item) list.items = convertRequest(batch.item);
  }
  return { required: Boolean(schema.required?.length || needsBody), ...json(schema) };
}

function operationOf(tag: string, name: string, route: Route) {
  const parameters = parametersOf(route);
  return {
    operationId: name,
    tags: [tag],
    summary: route.summary,
    security: route.scopes?.map((scope) => ({ jwt: [scope] })) ?? [],
    ...(parameters.length > 0 && { parameters }),
    requestBody: requestBodyOf(route),
    responses: responsesOf(route),
  };
}

/** The text of docs/openapi.json. */
export function openApiText(version: string): string {
  const paths: Record<string, Record<string, object>> = {};
  for (const [tag, routes] of Object.entries(ROUTES_BY_FUNCTION)) {
    for (const [name, route] of Object.entries<Route>(routes)) {
      const path = route.path.replace(/:(\w+)/g, '{$1}');
      paths[path] = {
        ...paths[path],
        [route.method.toLowerCase()]: operationOf(tag, name, route),
      };
    }
  }
  const errors = Object.entries(ERRORS).map(([status, name]) => [name, errorResponse(Number(status))]);
  const document = {
    openapi: '3.1.0',
    info: {
      title: 'osslink',
      version,
      description: DESCRIPTION,
      license: { name: 'MIT', identifier: 'MIT' },
    },
    servers: [{ url: '{api}', variables: { api: { default: 'https://api.example.com' } } }],
    tags: Object.keys(ROUTES_BY_FUNCTION).map((name) => ({ name })),
    paths,
    components: {
      securitySchemes: { jwt: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } },
      responses: Object.fromEntries(errors),
      schemas: modelSchemas(),
    },
  };
  return `${JSON.stringify(document, null, 2)}\n`;
}
