// The texts that each signature version signs. Signing and verifying both build them here.
import { sha256Hex } from './digest.js';
import { encodePath, percentEncode } from './encoding.js';
import { UNSIGNED_PAYLOAD, V4_ALGORITHM } from './protocol.js';
import { isSubresource } from './subresources.js';

export type Pair = readonly [name: string, value: string];

export interface RequestParts {
  method: string;
  bucket: string;
  key: string;
  /** Lower-case names and trimmed values. Those that are not signed are ignored. */
  headers: ReadonlyMap<string, string>;
  /** As `additionalHeaderNames` returns them. */
  additionalHeaders: readonly string[];
}

export function isAlwaysSigned(header: string): boolean {
  return header === 'content-type' || header === 'content-md5' || header.startsWith('x-oss-');
}

/** Lower case, sorted, without repeats or the names that are signed anyway. */
export function additionalHeaderNames(names: Iterable<string>): string[] {
  const unique = new Set<string>();
  for (const name of names) unique.add(name.trim().toLowerCase());
  return [...unique].filter((name) => name !== '' && !isAlwaysSigned(name)).sort();
}

export function encodePairs(pairs: readonly Pair[]): Pair[] {
  return pairs.map(([name, value]) => [percentEncode(name), percentEncode(value)]);
}

/** Sorts in place, bytewise by name, and joins. An empty value leaves a bare name. */
export function joinQuery(pairs: Pair[]): string {
  if (pairs.length > 1) pairs.sort(byName);
  let query = '';
  let separator = '';
  for (const pair of pairs) {
    query += pair[1] === '' ? separator + pair[0] : `${separator}${pair[0]}=${pair[1]}`;
    separator = '&';
  }
  return query;
}

/** `time` is the URL's expiry or the request's date; `query` is not encoded. */
export function v1StringToSign(request: RequestParts, time: string, query: readonly Pair[]): string {
  return v1Head(request, time) + v1Subresources(query);
}

export function v1Head(request: RequestParts, time: string): string {
  return `${legacyHead(request, time)}/${request.bucket}/${request.key}`;
}

function v1Subresources(query: readonly Pair[]): string {
  const subresources = joinQuery(query.filter((pair) => isSubresource(pair[0])));
  return subresources && `?${subresources}`;
}

/** As bytes: joined to a key outside Latin-1, the long token would be widened and slow to encode. */
export function v1UrlSubresources(query: readonly Pair[], token: string | undefined): Uint8Array {
  return Buffer.from(v1Subresources(token ? [...query, ['security-token', token]] : query));
}

/** `query` is encoded and joined. */
export function v2StringToSign(request: RequestParts, time: string, query: string): string {
  const path = `%2F${request.bucket}%2F${percentEncode(request.key)}`;
  return `${legacyHead(request, time)}${request.additionalHeaders.join(';')}\n${path}${query && `?${query}`}`;
}

/** `query` is encoded and joined. */
export function v4CanonicalRequest(
  request: RequestParts,
  query: string,
  path = encodePath(request.key),
): string {
  const headers = headerLines(request, isAlwaysSigned);
  const additional = request.additionalHeaders.join(';');
  return `${request.method}\n/${request.bucket}/${path}\n${query}\n${headers}\n${additional}\n${UNSIGNED_PAYLOAD}`;
}

export function v4StringToSign(timestamp: string, scope: string, canonicalRequest: string): string {
  return `${V4_ALGORITHM}\n${timestamp}\n${scope}\n${sha256Hex(canonicalRequest)}`;
}

function legacyHead(request: RequestParts, time: string): string {
  const md5 = request.headers.get('content-md5') ?? '';
  const type = request.headers.get('content-type') ?? '';
  return `${request.method}\n${md5}\n${type}\n${time}\n${headerLines(request, isOssHeader)}`;
}

function headerLines(
  { headers, additionalHeaders }: RequestParts,
  isIncluded: (name: string) => boolean,
): string {
  if (headers.size === 0) return '';
  let lines = '';
  for (const name of [...headers.keys()].sort()) {
    if (isIncluded(name) || additionalHeaders.includes(name)) lines += `${name}:${headers.get(name)}\n`;
  }
  return lines;
}

function isOssHeader(name: string): boolean {
  return name.startsWith('x-oss-');
}

function byName(a: Pair, b: Pair): number {
  return a[0] < b[0] ? -1 : 1;
}
