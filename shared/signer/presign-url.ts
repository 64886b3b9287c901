import {
  additionalHeaderNames,
  encodePairs,
  joinQuery,
  type Pair,
  type RequestParts,
  v1Head,
  v1UrlSubresources,
  v2StringToSign,
  v4CanonicalRequest,
  v4StringToSign,
} from './canonical.js';
import { expiryTime, type SigningContext, signingTime } from './context.js';
import { encodePath, percentEncode } from './encoding.js';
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
import { parseNetwork } from './network.js';
import {
  FORWARD_ALLOW,
  SOURCE_IP,
  SUBNET_MASK,
  V2_ALGORITHM,
  V4_MAX_SECONDS_WITH_TOKEN,
  VPC_ID,
} from './protocol.js';
import type { PresignedRequest, PresignOptions, Restriction } from './types.js';

const OPTIONS = ['method', 'key', 'expiresIn', 'headers', 'query', 'restrict', 'now'];
const RESTRICTIONS = ['sourceIp', 'vpcId', 'allowForwarded'];

interface UrlToSign extends RequestParts {
  path: string;
  query: Pair[];
  /** Unix seconds. */
  start: number;
  end: number;
}

const SIGNED_QUERY = { v1: v1Query, v2: v2Query, v4: v4Query };

export function presignUrl(context: SigningContext, options: PresignOptions): PresignedRequest {
  checkOptions(options, OPTIONS);
  const { key } = options;
  const method = readMethod(options.method);
  checkKey(key);
  const start = signingTime(context, options.now);
  const end = expiryTime(context, start, options.expiresIn);
  const givenHeaders = readPairs(options.headers, 'headers');
  const headers = readHeaders(givenHeaders);
  if ((headers.get('host') ?? context.host) !== context.host) {
    throw new SignerError('headers.host', `must be the URL's own host, ${context.host}`);
  }
  const query = readQuery(options.query);
  if (options.restrict !== undefined) query.push(...restrictionPairs(options.restrict));

  const additionalHeaders = headers.size === 0 ? [] : additionalHeaderNames(headers.keys());
  const path = encodePath(key);
  const request = {
    method,
    bucket: context.bucket,
    key,
    path,
    headers,
    additionalHeaders,
    query,
    start,
    end,
  };
  checkSignable(context.version, request, query);
  return {
    method,
    url: `${context.origin}/${path}?${SIGNED_QUERY[context.version](context, request)}`,
    headers: headersToSet(givenHeaders),
    expiresAt: new Date(end * 1000),
  };
}

function v1Query(context: SigningContext, request: UrlToSign): string {
  const { token, encodedToken } = context;
  const { query, end } = request;
  const subresources = (query.length === 0 && context.v1BareQuery) || v1UrlSubresources(query, token);
  const signature = encodeURIComponent(context.sign(v1Head(request, `${end}`), subresources));
  const own = query.length > 0 ? `&${visibleQuery(encodePairs(query))}` : '';
  const rest = encodedToken ? `&security-token=${encodedToken}${own}` : own;
  return `OSSAccessKeyId=${context.encodedAccessKeyId}&Expires=${end}&Signature=${signature}${rest}`;
}

function v2Query(context: SigningContext, request: UrlToSign): string {
  const pairs = ownPairs(request);
  const expires = String(request.end);
  if (context.encodedToken) pairs.push(['security-token', context.encodedToken]);
  pairs.push(
    ['x-oss-access-key-id', context.encodedAccessKeyId],
    ['x-oss-expires', expires],
    ['x-oss-signature-version', V2_ALGORITHM],
  );
  const query = joinQuery(pairs);
  const signature = context.sign(v2StringToSign(request, expires, query));
  return `${pairs.every(isVisible) ? query : visibleQuery(pairs)}&x-oss-signature=${encodeURIComponent(signature)}`;
}

function v4Query(context: SigningContext, request: UrlToSign): string {
  const lifetime = request.end - request.start;
  if (context.token && lifetime > V4_MAX_SECONDS_WITH_TOKEN) {
    throw new SignerError(
      'expiresIn',
      'must be at most 43,200 seconds (12 hours) under V4 with an STS token',
    );
  }
  const { timestamp, scope, sign, urlParameters } = context.v4At(request.start);
  const common = urlParameters(lifetime);
  const pairs = ownPairs(request);
  const query = pairs.length === 0 ? common.query : joinQuery(pairs.concat(common.pairs));
  const signature = sign(v4StringToSign(timestamp, scope, v4CanonicalRequest(request, query, request.path)));
  return `${pairs.every(isVisible) ? query : visibleQuery(pairs.concat(common.pairs))}&x-oss-signature=${signature}`;
}

/** The encoded parameters that V2 and V4 take from the request rather than from the credentials. */
function ownPairs({ query, additionalHeaders }: UrlToSign): Pair[] {
  const pairs = encodePairs(query);
  if (additionalHeaders.length > 0) {
    pairs.push(['x-oss-additional-headers', percentEncode(additionalHeaders.join(';'))]);
  }
  return pairs;
}

// OSS fills in the caller's own address before it checks the signature, so the URL must not carry one.
function isVisible(pair: Pair): boolean {
  return pair[0] !== SOURCE_IP;
}

function visibleQuery(pairs: Pair[]): string {
  return joinQuery(pairs.filter(isVisible));
}

function headersToSet(given: readonly Pair[]): Record<string, string> {
  if (given.length === 0) return {};
  const settable = given.filter(([name]) => !/^(?:content-length|host)$/i.test(name));
  return Object.fromEntries(settable.map(([name, value]) => [name, value.trim()]));
}

function restrictionPairs(restrict: Restriction): Pair[] {
  checkOptions(restrict, RESTRICTIONS, 'restrict');
  const { sourceIp, vpcId, allowForwarded = false } = restrict;
  const pairs: Pair[] = [];
  if (sourceIp !== undefined) {
    const { address, mask } = parseNetwork(sourceIp);
    pairs.push([SOURCE_IP, address], [SUBNET_MASK, String(mask)]);
  }
  if (vpcId !== undefined) {
    if (typeof vpcId !== 'string' || !/^vpc-[\w-]{1,64}$/.test(vpcId.trim())) {
      throw new SignerError('restrict.vpcId', 'must be a VPC id, which starts with "vpc-"');
    }
    pairs.push([VPC_ID, vpcId.trim()]);
  }
  // An unset variable in the caller's code must not turn into an open URL.
  if (pairs.length === 0)
    throw new SignerError(
      'restrict',
      'needs sourceIp or vpcId; leave it out for a URL that works from anywhere',
    );
  if (typeof allowForwarded !== 'boolean')
    throw new SignerError('restrict.allowForwarded', 'must be a boolean');
  if (allowForwarded) pairs.push([FORWARD_ALLOW, 'true']);
  return pairs;
}
