import { v1UrlSubresources } from './canonical.js';
import { type Mac, secretMac } from './digest.js';
import { percentEncode } from './encoding.js';
import { SignerError } from './errors.js';
import { checkOptions, LAST_SECOND, readNow, readTime } from './inputs.js';
import { bucketProblem, normalizeRegion } from './names.js';
import { isCloudBox, V4_MAX_SECONDS } from './protocol.js';
import type { Credentials, SignatureVersion, SignerOptions } from './types.js';
import { createV4Cache, type V4Moment } from './v4-cache.js';

/** A signer's checked options, and whatever can be computed once for all of its signatures. */
export interface SigningContext {
  version: SignatureVersion;
  bucket: string;
  origin: string;
  host: string;
  accessKeyId: string;
  encodedAccessKeyId: string;
  token: string | undefined;
  encodedToken: string | undefined;
  /** What V1 signs after the key in a URL with no parameters of its own. */
  v1BareQuery: Uint8Array | undefined;
  /** Unix seconds, or Infinity. */
  credentialsEnd: number;
  /** Signs for V1 or V2. */
  sign: Mac;
  v4At(seconds: number): V4Moment;
}

const OPTIONS = ['bucket', 'region', 'credentials', 'version', 'endpoint'];

export function createContext(options: SignerOptions): SigningContext {
  checkOptions(options, OPTIONS);
  const { version = 'v4' } = options;
  if (!['v1', 'v2', 'v4'].includes(version)) throw new SignerError('version', 'must be v1, v2 or v4');
  const bucket = readBucket(options.bucket);
  const region = normalizeRegion(options.region);
  const { origin, host } = readEndpoint(options.endpoint, bucket, region);
  const { accessKeyId, accessKeySecret, securityToken, expiresAt } = readCredentials(options.credentials);
  const encodedToken = securityToken && percentEncode(securityToken);

  return {
    version,
    bucket,
    origin,
    host,
    accessKeyId,
    encodedAccessKeyId: percentEncode(accessKeyId),
    token: securityToken,
    encodedToken,
    v1BareQuery: version === 'v1' ? v1UrlSubresources([], securityToken) : undefined,
    credentialsEnd: expiresAt ? Math.floor(expiresAt.getTime() / 1000) : Number.POSITIVE_INFINITY,
    sign: secretMac(version === 'v1' ? 'v1' : 'v2', accessKeySecret),
    v4At: createV4Cache({ accessKeyId, accessKeySecret, encodedToken, region }),
  };
}

/** The signing time in Unix seconds. */
export function signingTime(context: SigningContext, now: Date | undefined): number {
  const seconds = Math.floor(readNow(now) / 1000);
  if (seconds >= context.credentialsEnd) {
    throw new SignerError(
      'credentials',
      `expired at ${new Date(context.credentialsEnd * 1000).toISOString()}`,
    );
  }
  return seconds;
}

/** The expiry in Unix seconds: as asked, or the end of the credentials if that comes first. */
export function expiryTime(context: SigningContext, start: number, expiresIn: number): number {
  if (!Number.isInteger(expiresIn) || expiresIn < 1) {
    throw new SignerError('expiresIn', 'must be a whole number of seconds, at least 1');
  }
  if (context.version === 'v4' && expiresIn > V4_MAX_SECONDS) {
    throw new SignerError('expiresIn', 'must be at most 604,800 seconds (7 days) under V4');
  }
  if (start + expiresIn > LAST_SECOND) throw new SignerError('expiresIn', 'must end before the year 10000');
  return Math.min(start + expiresIn, context.credentialsEnd);
}

export function readBucket(bucket: string): string {
  const name = typeof bucket === 'string' ? bucket.trim() : '';
  const problem = bucketProblem(name);
  if (problem) throw new SignerError('bucket', problem);
  return name;
}

export function readCredentials(credentials: Credentials): Credentials {
  const { accessKeyId, accessKeySecret, securityToken, expiresAt } = credentials ?? {};
  if (expiresAt !== undefined) readTime(expiresAt, 'credentials.expiresAt');
  return {
    accessKeyId: readCredential(accessKeyId, 'accessKeyId'),
    accessKeySecret: readCredential(accessKeySecret, 'accessKeySecret'),
    securityToken: securityToken ? readCredential(securityToken, 'securityToken') : undefined,
    expiresAt,
  };
}

// Trimmed, because a key that was pasted or read from a file often ends in a newline.
function readCredential(value: string, name: string): string {
  const text = typeof value === 'string' ? value.trim() : '';
  if (text === '') throw new SignerError(`credentials.${name}`, 'is required');
  if (/[\p{Cc}\p{Surrogate}]/u.test(text)) {
    throw new SignerError(`credentials.${name}`, 'must be one line of valid text');
  }
  return text;
}

function readEndpoint(endpoint: string | undefined, bucket: string, region: string): URL {
  if (endpoint === undefined || endpoint === '') {
    if (isCloudBox(region)) throw new SignerError('endpoint', 'is required for a CloudBox');
    return new URL(`https://${bucket}.oss-${region}.aliyuncs.com`);
  }
  const text = String(endpoint).trim();
  const withScheme = text.includes('://') ? text : `https://${text}`;
  const url = typeof endpoint === 'string' && URL.canParse(withScheme) ? new URL(withScheme) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== `${url.origin}/`) {
    throw new SignerError('endpoint', 'must be an origin such as https://files.example.com, with no path');
  }
  // The SDKs' "endpoint" is the region's host, which serves a bucket only with its name in front.
  if (/^oss-[a-z0-9-]+\.aliyuncs\.com$/.test(url.hostname) || url.hostname === `${region}.oss.aliyuncs.com`) {
    url.hostname = `${bucket}.${url.hostname}`;
  }
  return url;
}
