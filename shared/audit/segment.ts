// The sealed format: gzip of a seal line, a header line and one line for each record. See docs/audit.md.
import { createHash, createHmac } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import * as v from 'valibot';
import { MIB } from '../contract/limits.js';
import { FORMAT_VERSION, timeAt } from './layout.js';

export const SEGMENTS = 'segments/';
const LAST_NUMBER = 9_999_999_999;
/** Above what the sealer writes, and low enough that a forged segment cannot exhaust memory. */
export const MAX_CONTENT_BYTES = 32 * MIB;

const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const position = v.pipe(
  v.string(),
  v.check((text) => timeAt(text) >= 0),
);
/** The first and last raw object; null when there is none. */
const extent = v.nullable(v.tuple([position, position]));

const spanSchema = v.object({ from: count, to: count, level: count, extent });
const marksSchema = v.object({
  /** Raw objects before this position have been listed and sealed. */
  sealed: position,
  /** Raw objects before this position were listed so late that no more of them can arrive. */
  settled: position,
  /** The same, for pointers to late objects. */
  late: position,
});
const sealSchema = v.object({ v: v.literal(FORMAT_VERSION), keyId: v.string(), mac: v.string() });
const headerSchema = v.object({
  number: count,
  /** The MAC of the segment before. */
  previous: v.nullable(v.string()),
  sealedAt: v.string(),
  count,
  /** SHA-256 of the record lines. */
  digest: v.string(),
  extent,
  marks: marksSchema,
  /** Covers every earlier segment. */
  index: v.array(spanSchema),
  /** False once the index was taken over from a segment whose key was unknown, and so may be forged. */
  indexVouched: v.boolean(),
  /** The marks hold for the spread folders too. Version 0.1.0 does not list those, and leaves this out. */
  spread: v.exactOptional(v.boolean()),
});

/** Segments `from` to `to`, and the raw objects between which their records lie. */
export type Span = v.InferOutput<typeof spanSchema>;
export type Marks = v.InferOutput<typeof marksSchema>;
export type Header = v.InferOutput<typeof headerSchema>;

export interface Sealed extends Header {
  mac: string;
  keyId: string;
  /** False when its key is not among the secrets: the segment can be read, but may be forged. */
  authentic: boolean;
}

export interface Segment {
  header: Sealed;
  /** The record lines. */
  body: Buffer;
}

/** OSS lists in ascending order only, so a number that counts down puts the newest first. */
export function segmentKey(number: number): string {
  return `${SEGMENTS}${String(LAST_NUMBER - number).padStart(10, '0')}-${number}.jsonl.gz`;
}

export function numberOfKey(key: string): number | undefined {
  const number = Number(/-([1-9]\d{0,9})\.jsonl\.gz$/.exec(key)?.[1]);
  return number > 0 && segmentKey(number) === key ? number : undefined;
}

export const isVouchedFor = ({ authentic, indexVouched }: Sealed): boolean => authentic && indexVouched;

export const anchorOf = ({ number, mac }: Sealed): string => `${number}:${mac}`;

const hmac = (secret: string, data: Buffer | string) =>
  createHmac('sha256', secret).update(data).digest('hex');
const sha256 = (data: Buffer) => createHash('sha256').update(data).digest('hex');
export const keyIdOf = (secret: string): string => hmac(secret, 'osslink audit key').slice(0, 16);

export function encodeSegment(fields: Omit<Header, 'count' | 'digest'>, lines: string[], secret: string) {
  const body = Buffer.from(lines.map((line) => `${line}\n`).join(''));
  const header: Header = { ...fields, count: lines.length, digest: sha256(body) };
  const headerLine = JSON.stringify(header);
  const seal = { keyId: keyIdOf(secret), mac: hmac(secret, headerLine) };
  const front = Buffer.from(`${JSON.stringify({ v: FORMAT_VERSION, ...seal })}\n${headerLine}\n`);
  const sealed: Sealed = { ...header, ...seal, authentic: true };
  return { header: sealed, bytes: gzipSync(Buffer.concat([front, body])) };
}

function splitLine(bytes: Buffer): [line: Buffer, rest: Buffer] {
  const end = bytes.indexOf('\n');
  return [bytes.subarray(0, Math.max(end, 0)), bytes.subarray(end + 1)];
}

/** Undefined when the bytes are not what was sealed. */
export function decodeSegment(bytes: Buffer, secrets: readonly string[]): Segment | undefined {
  try {
    const content = gunzipSync(bytes, { maxOutputLength: MAX_CONTENT_BYTES });
    // gunzip ignores some extra bytes at the end. A real gzip file ends with the length of its content.
    if (bytes.readUInt32LE(bytes.length - 4) !== content.length) return undefined;
    const [sealLine, rest] = splitLine(content);
    const [headerLine, body] = splitLine(rest);
    const { keyId, mac } = v.parse(sealSchema, JSON.parse(sealLine.toString()));
    const header = v.parse(headerSchema, JSON.parse(headerLine.toString()));
    const secret = secrets.find((candidate) => keyIdOf(candidate) === keyId);
    if (secret !== undefined && hmac(secret, headerLine) !== mac) return undefined;
    if (sha256(body) !== header.digest) return undefined;
    // A search follows the index, which must therefore only lead backwards.
    if (header.index.some(({ to }) => to >= header.number)) return undefined;
    return { header: { ...header, keyId, mac, authentic: secret !== undefined }, body };
  } catch {
    return undefined;
  }
}

/** The lines that hold `needle`, so that a search parses no others. */
export function* linesOf(body: Buffer, needle = ''): Generator<string> {
  const wanted = Buffer.from(needle);
  for (let found = body.indexOf(wanted); found >= 0 && found < body.length; ) {
    const start = found === 0 ? 0 : body.lastIndexOf('\n', found - 1) + 1;
    const end = body.indexOf('\n', found);
    if (end < 0) return;
    yield body.toString('utf8', start, end);
    found = body.indexOf(wanted, end + 1);
  }
}
