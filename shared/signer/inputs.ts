// Checks of the caller's options. Messages name the field and never repeat a value, which may be a secret.
import type { Pair } from './canonical.js';
import { isWellFormed } from './encoding.js';
import { SignerError } from './errors.js';
import { keyProblem } from './names.js';
import { SIGNATURE_PARAMETERS } from './protocol.js';
import { embeddedSubresource, isSubresource } from './subresources.js';
import type { HttpMethod, NamedValues, SignatureVersion } from './types.js';

const METHODS: readonly HttpMethod[] = ['GET', 'PUT', 'HEAD', 'POST', 'DELETE'];
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const CONTROL_BUT_TAB = /[^\t -~\u0080-\uffff]/;

/** The last second of the year 9999: later times have no timestamp. */
export const LAST_SECOND = 253_402_300_799;

/** A misspelt option must fail: ignoring `restirct` would give an open URL. */
export function checkOptions(options: object, known: readonly string[], parent?: string): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new SignerError(parent ?? 'options', `must be an object with ${known.join(', ')}`);
  }
  for (const name in options) {
    if (!known.includes(name)) {
      throw new SignerError(parent ? `${parent}.${name}` : name, `is unknown; use ${known.join(', ')}`);
    }
  }
}

export function readMethod(method: string): HttpMethod {
  const upper = typeof method === 'string' ? method.toUpperCase() : '';
  for (const known of METHODS) if (known === upper) return known;
  throw new SignerError('method', `must be one of ${METHODS.join(', ')}`);
}

export function checkKey(key: string): void {
  const problem = typeof key === 'string' ? keyProblem(key) : 'must be a string';
  if (problem) throw new SignerError('key', problem);
}

/** Milliseconds since 1970. */
export function readTime(date: Date, field: string): number {
  const time = typeof date?.getTime === 'function' ? date.getTime() : Number.NaN;
  if (!(time >= 0 && time <= LAST_SECOND * 1000)) {
    throw new SignerError(field, 'must be a valid Date between the years 1970 and 9999');
  }
  return time;
}

/** Milliseconds since 1970. */
export function readNow(now: Date | undefined): number {
  return now === undefined ? Date.now() : readTime(now, 'now');
}

export function readPairs(values: NamedValues | undefined, field: string): Pair[] {
  if (values === undefined) return [];
  // A Map, Headers or URLSearchParams has no own entries, so all of it would go unsigned.
  if (typeof values !== 'object' || values === null || Symbol.iterator in values) {
    throw new SignerError(field, 'must be a plain object of names and values');
  }
  const pairs: Pair[] = [];
  for (const name of Object.keys(values)) {
    const value = values[name];
    if (value === undefined) continue;
    if (name === '' || !isWellFormed(name)) throw new SignerError(field, 'has an empty or malformed name');
    if (typeof value === 'string' ? !isWellFormed(value) : !Number.isFinite(value)) {
      throw new SignerError(`${field}.${name}`, 'must be valid Unicode text or a number');
    }
    pairs.push([name, String(value)]);
  }
  return pairs;
}

/** The headers by lower-case name, with trimmed values. */
export function readHeaders(given: readonly Pair[]): Map<string, string> {
  const headers = new Map<string, string>();
  for (const [name, text] of given) {
    if (!HEADER_NAME.test(name))
      throw new SignerError('headers', `has an invalid name: ${JSON.stringify(name)}`);
    const lower = name.toLowerCase();
    const value = text.trim();
    if (CONTROL_BUT_TAB.test(value))
      throw new SignerError(`headers.${name}`, 'must not hold control characters');
    if (headers.has(lower)) throw new SignerError(`headers.${name}`, 'is given twice');
    if (lower === 'authorization') throw new SignerError(`headers.${name}`, 'would be a second signature');
    headers.set(lower, value);
  }
  return headers;
}

export function readQuery(values: NamedValues | undefined): Pair[] {
  const query = readPairs(values, 'query');
  for (const [name] of query) {
    if (SIGNATURE_PARAMETERS.has(name)) throw new SignerError(`query.${name}`, 'is set by the signer');
    if (name.startsWith('x-oss-ac-')) throw new SignerError(`query.${name}`, 'is set through restrict');
  }
  return query;
}

interface RequestToCheck {
  key: string;
  headers: ReadonlyMap<string, string>;
  additionalHeaders: readonly string[];
}

/** Refuses what this version would sign ambiguously or not at all, or what OSS refuses under it. */
export function checkSignable(
  version: SignatureVersion,
  request: RequestToCheck,
  query: readonly Pair[],
): void {
  if (version === 'v1') checkV1(request, query);
  if (version !== 'v4') return;
  for (const [name, value] of query) {
    if ((request.headers.get(name) ?? value) !== value) {
      throw new SignerError(`query.${name}`, 'must equal the header of the same name');
    }
  }
}

function checkV1({ key, additionalHeaders }: RequestToCheck, query: readonly Pair[]): void {
  if (additionalHeaders.length > 0) {
    throw new SignerError(
      `headers.${additionalHeaders[0]}`,
      'cannot be signed by V1, which covers only Content-MD5, Content-Type and x-oss-*; use v4',
    );
  }
  if (key[0] === '?') throw new SignerError('key', 'must not start with "?" under V1; use v4');
  checkUnambiguous('key', embeddedSubresource(key, '?'));
  for (const [name, value] of query) {
    if (isSubresource(name)) checkUnambiguous(`query.${name}`, embeddedSubresource(`${name}=${value}`, '?&'));
  }
}

function checkUnambiguous(field: string, subresource: string | undefined): void {
  if (subresource) {
    throw new SignerError(field, `would sign the same as the "${subresource}" sub-resource under V1; use v4`);
  }
}
