import { readBucket, readCredentials } from './context.js';
import { SignerError } from './errors.js';
import { checkOptions, readNow } from './inputs.js';
import { normalizeRegion } from './names.js';
import { splitUrl } from './parse-url.js';
import { refuse } from './refusal.js';
import type { ReceivedHeaders } from './signed-text.js';
import type { Credentials } from './types.js';
import { type Verdict, verifyRequest } from './verify.js';

export interface VerifyUrlOptions {
  url: string;
  /** The credentials that should have signed it. Without `securityToken`, the URL's own token is believed. */
  credentials: Credentials;
  /** Default: `GET`. */
  method?: string | undefined;
  /** The headers that the client sends, with Content-Length if that was signed. Host comes from the URL. */
  headers?: ReceivedHeaders | undefined;
  /** Required for a custom domain; otherwise read from the host. */
  bucket?: string | undefined;
  /** If given, a V4 URL must be signed for it. */
  region?: string | undefined;
  /** The address that the request comes from, for a URL that is restricted to one. */
  sourceIp?: string | undefined;
  /** The VPC that the request comes through, for a URL that is restricted to one. */
  vpcId?: string | undefined;
  /** When the request arrives. Default: the present. */
  now?: Date | undefined;
}

const OPTIONS = ['url', 'credentials', 'method', 'headers', 'bucket', 'region', 'sourceIp', 'vpcId', 'now'];

/**
 * Decides on a presigned URL of any version by OSS's documented rules, offline.
 *
 * A bad URL gives a verdict with OSS's status and error code, not an exception.
 *
 * @example
 * const verdict = verifyUrl({ url, method: 'PUT', headers, credentials });
 * if (!verdict.ok) console.log(verdict.status, verdict.code, verdict.message);
 *
 * @throws {SignerError} If an option other than the URL is missing, unknown or invalid.
 */
export function verifyUrl(options: VerifyUrlOptions): Verdict {
  checkOptions(options, OPTIONS);
  const { method = 'GET', headers = {}, sourceIp, vpcId } = options;
  const credentials = readCredentials(options.credentials);
  if (typeof headers !== 'object' || headers === null || Symbol.iterator in headers) {
    throw new SignerError('headers', 'must be a plain object of names and values');
  }
  const parts = splitUrl(options.url);
  if (!parts) return refuse('InvalidArgument', 'The URL is malformed, or its percent-encoding is.');
  const bucket = options.bucket ?? parts.bucket;
  if (bucket === undefined) throw new SignerError('bucket', 'is required for a URL on a custom domain');

  const { key, query } = parts;
  const urlToken = query.get('x-oss-security-token') ?? query.get('security-token');
  const known = { ...credentials, securityToken: credentials.securityToken ?? urlToken };
  return verifyRequest({
    method: String(method).toUpperCase(),
    bucket: readBucket(bucket),
    region: options.region === undefined ? undefined : normalizeRegion(options.region),
    key,
    query,
    headers: { host: parts.host, ...headers },
    sourceIp,
    vpcId,
    now: new Date(readNow(options.now)),
    lookupKey: (accessKeyId) => (accessKeyId === known.accessKeyId ? known : undefined),
  });
}
