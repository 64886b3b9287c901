import {
  additionalHeaderNames,
  encodePairs,
  joinQuery,
  v1StringToSign,
  v2StringToSign,
  v4CanonicalRequest,
  v4StringToSign,
} from './canonical.js';
import { type SigningContext, signingTime } from './context.js';
import { encodePath } from './encoding.js';
import { SignerError } from './errors.js';
import {
  checkKey,
  checkOptions,
  checkSignable,
  readHeaders,
  readMethod,
  readPairs,
  readQuery,
} from './inputs.js';
import { UNSIGNED_PAYLOAD, V2_ALGORITHM, V4_ALGORITHM } from './protocol.js';
import type { SignedRequest, SignRequestOptions } from './types.js';

const OPTIONS = ['method', 'key', 'headers', 'query', 'additionalHeaders', 'now'];

export function signRequest(context: SigningContext, options: SignRequestOptions): SignedRequest {
  checkOptions(options, OPTIONS);
  const { key } = options;
  const method = readMethod(options.method);
  if (key !== '') checkKey(key);
  const seconds = signingTime(context, options.now);
  const headers = readHeaders(readPairs(options.headers, 'headers'));
  const additionalHeaders = readAdditionalHeaders(options.additionalHeaders ?? [], headers);
  const pairs = readQuery(options.query);
  const request = { method, bucket: context.bucket, key, headers, additionalHeaders };
  checkSignable(context.version, request, pairs);

  const query = joinQuery(encodePairs(pairs));
  const additional = additionalHeaders.join(';');
  if (context.token) headers.set('x-oss-security-token', context.token);
  if (context.version === 'v4') {
    const { timestamp, scope, credential, sign } = context.v4At(seconds);
    headers.set('x-oss-date', timestamp).set('x-oss-content-sha256', UNSIGNED_PAYLOAD);
    const signature = sign(v4StringToSign(timestamp, scope, v4CanonicalRequest(request, query)));
    const listed = additional && `AdditionalHeaders=${additional},`;
    headers.set('authorization', `${V4_ALGORITHM} Credential=${credential},${listed}Signature=${signature}`);
  } else {
    const date = headers.get('x-oss-date') ?? headers.get('date') ?? new Date(seconds * 1000).toUTCString();
    headers.set('date', date);
    if (context.version === 'v1') {
      headers.set(
        'authorization',
        `OSS ${context.accessKeyId}:${context.sign(v1StringToSign(request, date, pairs))}`,
      );
    } else {
      const signature = context.sign(v2StringToSign(request, date, query));
      const listed = additional && `AdditionalHeaders:${additional},`;
      headers.set(
        'authorization',
        `${V2_ALGORITHM} AccessKeyId:${context.accessKeyId},${listed}Signature:${signature}`,
      );
    }
  }

  const path = `/${encodePath(key)}${query && `?${query}`}`;
  return { method, url: context.origin + path, path, headers: Object.fromEntries(headers) };
}

function readAdditionalHeaders(names: readonly string[], headers: ReadonlyMap<string, string>): string[] {
  if (!Array.isArray(names) || names.some((name) => typeof name !== 'string')) {
    throw new SignerError('additionalHeaders', 'must be an array of header names');
  }
  const additional = additionalHeaderNames(names);
  const absent = additional.find((name) => !headers.has(name));
  if (absent) throw new SignerError('additionalHeaders', `names "${absent}", which is not among the headers`);
  return additional;
}
