import { invalidArgument, ossError } from '../errors.js';
import type { Reply } from '../http/reply.js';
import type { BucketSettings, CorsRule } from '../storage/types.js';

const METHODS = ['GET', 'PUT', 'POST', 'DELETE', 'HEAD'];
const MAX_RULES = 10;

/** Refuses the rules that OSS would refuse, so that a template which works here also deploys. */
export function checkCorsRules(rules: CorsRule[]): void {
  if (rules.length > MAX_RULES) throw new TypeError(`A bucket can have at most ${MAX_RULES} CORS rules.`);
  for (const { AllowedOrigin = [], AllowedMethod = [], AllowedHeader = [], ExposeHeader = [] } of rules) {
    if (AllowedOrigin.length === 0 || AllowedMethod.length === 0) {
      throw new TypeError('A CORS rule needs an AllowedOrigin and an AllowedMethod.');
    }
    const method = AllowedMethod.find((name) => !METHODS.includes(name));
    if (method !== undefined)
      throw new TypeError(`AllowedMethod "${method}" is not one of ${METHODS.join(', ')}.`);
    const pattern = [...AllowedOrigin, ...AllowedHeader].find((text) => text.split('*').length > 2);
    if (pattern) throw new TypeError(`The CORS pattern "${pattern}" has more than one "*".`);
    const exposed = ExposeHeader.find((name) => !/^[\w-]+$/.test(name));
    if (exposed !== undefined)
      throw new TypeError(`ExposeHeader "${exposed}" must be a header name, with no "*".`);
  }
}

function matches(pattern: string, text: string): boolean {
  const [head = '', tail] = pattern.split('*');
  if (tail === undefined) return text === head;
  return text.length >= head.length + tail.length && text.startsWith(head) && text.endsWith(tail);
}

/** The headers that the first matching rule grants, or `undefined` if none matches. */
export function corsHeaders(
  { cors }: BucketSettings,
  origin: string,
  method: string,
  headers: string[] = [],
) {
  const rule = cors?.CORSRule?.find(
    ({ AllowedOrigin = [], AllowedMethod = [], AllowedHeader = [] }) =>
      AllowedOrigin.some((pattern) => matches(pattern, origin)) &&
      AllowedMethod.includes(method) &&
      headers.every((name) => AllowedHeader.some((pattern) => matches(pattern.toLowerCase(), name))),
  );
  if (!rule) return undefined;
  const anyOrigin = rule.AllowedOrigin?.includes('*');
  return {
    'Access-Control-Allow-Origin': anyOrigin ? '*' : origin,
    'Access-Control-Allow-Credentials': anyOrigin ? undefined : 'true',
    'Access-Control-Allow-Methods': rule.AllowedMethod?.join(', '),
    'Access-Control-Allow-Headers': headers.join(', ') || undefined,
    'Access-Control-Expose-Headers': rule.ExposeHeader?.join(', ') || undefined,
    'Access-Control-Max-Age': rule.MaxAgeSeconds?.toString(),
  };
}

export function preflight(settings: BucketSettings, headers: Record<string, string>): Reply {
  const { origin, 'access-control-request-method': method } = headers;
  if (!origin || !method) {
    throw invalidArgument('Origin', origin, 'A preflight needs Origin and Access-Control-Request-Method.');
  }
  const asked = headers['access-control-request-headers']?.toLowerCase().match(/[^\s,]+/g) ?? [];
  const granted = corsHeaders(settings, origin, method, asked);
  if (granted) return { status: 200, headers: granted };
  const reason = settings.cors?.CORSRule?.length
    ? 'This CORS request is not allowed: no rule matches its Origin, method and headers.'
    : 'CORS is not enabled for this bucket.';
  throw ossError('AccessForbidden', `CORSResponse: ${reason}`);
}
