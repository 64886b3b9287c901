import type { GenericSchema, InferOutput } from 'valibot';
import type { AuditAction } from './audit-record.js';

export const SCOPES = ['upload', 'download', 'link', 'audit', 'admin'] as const;
export type Scope = (typeof SCOPES)[number];

/** One API call. The server's handlers, the client's methods and OpenAPI are all derived from this. */
export interface Route {
  method: 'GET' | 'HEAD' | 'POST' | 'PATCH' | 'DELETE';
  /** May have `:name` segments. The handler gets the value of the first. */
  path: string;
  summary: string;
  /** The caller needs one of these scopes. Null means that the route takes no JWT. */
  scopes: readonly Scope[] | null;
  /** The action that the audit log shows when the call is refused. */
  refusal: AuditAction;
  query?: GenericSchema;
  body?: GenericSchema;
  /** For a body that must not be empty, although none of its fields is required by itself. */
  needsBody?: boolean;
  maxBodyBytes?: number;
  /** For a route that takes a page's form in place of JSON: what each field means. */
  form?: Record<string, string>;
  /** A list in the body. With `item`, the handler validates each item, so that a bad item fails alone. */
  batch?: { field: string; maxItems: number; item?: GenericSchema };
  reply: {
    status: 200 | 201 | 204;
    description: string;
    body?: GenericSchema;
    redirects?: 302 | 303;
    isPage?: boolean;
    /** For a route that answers 202, with the same body, if the timer must finish the work. */
    accepted?: string;
  };
  /** Error statuses to document, besides those that every route of this shape has. */
  errors?: readonly number[];
}

export type RouteTable = Record<string, Route>;

/** The value that a schema describes, or undefined when the route has no such schema. */
type Value<Holder, Name extends string> =
  Holder extends Record<Name, infer Schema extends GenericSchema> ? InferOutput<Schema> : undefined;

export type QueryOf<Spec> = Value<Spec, 'query'>;
export type BodyOf<Spec> = Value<Spec, 'body'>;
export type ReplyOf<Spec> = Spec extends Route ? Value<Spec['reply'], 'body'> : never;
