import { randomBytes } from 'node:crypto';
import { ApiError } from '../api/errors.js';
import type { OssBucket } from '../oss/bucket.js';
import { backOff } from '../oss/retry.js';
import { isId } from '../platform/ids.js';

export const FORMAT_VERSION = 1;

/** No line is longer, so one read of this much always holds the newest. */
const TAIL_BYTES = 64 * 1024;
const MAX_CONFLICTS = 20;

export interface Stored<Value> {
  record: Value;
  /** The journal's length when the record was read, which is where the next state must be appended. */
  length: number;
}

/** Returns the next state, or undefined to leave things alone. It runs again after a conflict. */
export type Change<Value> = (record: Value) => Value | undefined | Promise<Value | undefined>;

function encode(record: object): Buffer {
  // `write` makes each line unique, which is how an append recognises itself after a lost reply.
  const line = Buffer.from(
    `${JSON.stringify({ v: FORMAT_VERSION, write: randomBytes(6).toString('hex'), record })}\n`,
  );
  if (line.length > TAIL_BYTES)
    throw new ApiError('TooLarge', `The record would be over ${TAIL_BYTES} bytes.`);
  return line;
}

export function decodeNewest<Value extends { id: string }>(tail: Buffer, id: string): Value {
  const line = tail.subarray(tail.lastIndexOf('\n', -2) + 1).toString('utf8');
  let entry: { v?: unknown; record?: Value } | null;
  try {
    entry = JSON.parse(line);
  } catch {
    throw new Error(`The record ${id} is damaged.`);
  }
  if (entry?.v !== FORMAT_VERSION)
    throw new Error(`The record ${id} has a format that this version cannot read.`);
  if (entry.record?.id !== id) throw new Error(`The record ${id} is damaged.`);
  return entry.record;
}

/**
 * Records kept as appendable objects, one whole state a line. OSS has no conditional PUT, but an append
 * names its position, so of two writers who read the same state only one succeeds.
 */
export class Journal<Value extends { id: string }> {
  readonly bucket: OssBucket;
  readonly kind: 'files' | 'links';

  constructor(bucket: OssBucket, kind: 'files' | 'links') {
    this.bucket = bucket;
    this.kind = kind;
  }

  async read(id: string): Promise<Stored<Value> | undefined> {
    const tail = isId(id) ? await this.bucket.get(`${this.kind}/${id}`, `-${TAIL_BYTES}`) : undefined;
    return tail && { record: decodeNewest<Value>(tail.body, id), length: tail.size };
  }

  async reread({ record }: Stored<Value>): Promise<Stored<Value>> {
    const stored = await this.read(record.id);
    if (!stored) throw new Error(`The record ${record.id} has vanished from the state bucket.`);
    return stored;
  }

  async create(record: Value): Promise<Stored<Value>> {
    const stored = await this.#append(record, 0);
    if (!stored) throw new Error(`The new id ${record.id} is taken.`);
    return stored;
  }

  /** `changed` says whether this call wrote the returned state. */
  async update(from: Stored<Value>, change: Change<Value>): Promise<Stored<Value> & { changed: boolean }> {
    let current = from;
    for (let conflicts = 1; conflicts <= MAX_CONFLICTS; conflicts++) {
      const next = await change(current.record);
      if (!next) return { ...current, changed: false };
      const stored = await this.#append(next, current.length);
      if (stored) return { ...stored, changed: true };
      await backOff(conflicts, 5, 500);
      current = await this.reread(current);
    }
    throw new ApiError('Unavailable', 'Too many changes to this record at once. Try again shortly.');
  }

  async #append(record: Value, position: number): Promise<Stored<Value> | undefined> {
    const line = encode(record);
    const appended = await this.bucket.append(`${this.kind}/${record.id}`, position, line);
    return appended ? { record, length: position + line.length } : undefined;
  }
}
