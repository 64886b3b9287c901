// Rebuilds, from a request as it arrived, the text that its signature must cover.
import {
  encodePairs,
  joinQuery,
  v1StringToSign,
  v2StringToSign,
  v4CanonicalRequest,
  v4StringToSign,
} from './canonical.js';
import type { Claim } from './claim.js';
import { maskAddress, parseMask } from './network.js';
import { FORWARD_ALLOW, SOURCE_IP, SUBNET_MASK, VPC_ID, v4Scope } from './protocol.js';

/** Headers with names in any case, as `node:http` or a plain object gives them. */
export type ReceivedHeaders = Readonly<Record<string, string | number | readonly string[] | undefined>>;

export interface ReceivedRequest {
  method: string;
  bucket: string;
  key: string;
  query: ReadonlyMap<string, string>;
  /** As `headerMap` returns them. */
  headers: ReadonlyMap<string, string>;
  sourceIp?: string | undefined;
  vpcId?: string | undefined;
}

export interface SignedText {
  /** Under V1 and V2 it holds the STS token. */
  stringToSign: string;
  /** V4 only. It holds the STS token. */
  canonicalRequest?: string;
}

export function headerMap(headers: ReceivedHeaders): Map<string, string> {
  const map = new Map<string, string>();
  for (const [name, value] of Object.entries(headers)) {
    if (value !== undefined) map.set(name.toLowerCase(), String(value).trim());
  }
  return map;
}

export function signedText(claim: Claim, request: ReceivedRequest): SignedText {
  const parts = { ...request, additionalHeaders: claim.additionalHeaders };
  const pairs = [...signedQuery(request)];
  if (claim.version === 'v1') return { stringToSign: v1StringToSign(parts, claim.time, pairs) };
  const query = joinQuery(encodePairs(pairs));
  if (claim.version === 'v2') return { stringToSign: v2StringToSign(parts, claim.time, query) };
  const canonicalRequest = v4CanonicalRequest(parts, query);
  const scope = v4Scope(claim.time, claim.region ?? '');
  return { stringToSign: v4StringToSign(claim.time, scope, canonicalRequest), canonicalRequest };
}

// A restriction is checked by signing what is true of the caller, whatever the URL says.
function signedQuery({ query, headers, sourceIp, vpcId }: ReceivedRequest): Map<string, string> {
  const signed = new Map(query);
  if (query.has('x-oss-signature-version')) signed.delete('x-oss-signature');
  const mask = parseMask(query.get(SUBNET_MASK) ?? '');
  if (mask !== undefined) {
    const forwarded = query.get(FORWARD_ALLOW) === 'true' ? headers.get('x-forwarded-for') : undefined;
    signed.set(SOURCE_IP, maskAddress(forwarded?.split(',')[0] ?? sourceIp ?? '', mask) ?? '');
  }
  // Both must be right: the id in the URL is signed, and it must be the caller's.
  if (query.has(VPC_ID) && query.get(VPC_ID) !== vpcId) signed.set(VPC_ID, '');
  return signed;
}
