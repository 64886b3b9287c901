import { hasCode } from '../cloud/errors.js';
import type { OssBucket } from '../cloud/oss/bucket.js';
import type { AuditRecord } from '../contract/audit-record.js';
import { together } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import { BEGINNING, earlier, nameAt } from './layout.js';
import { firstSpreadName, type RawObject } from './raw.js';
import {
  decodeSegment,
  linesOf,
  MAX_CONTENT_BYTES,
  type Marks,
  numberOfKey,
  SEGMENTS,
  type Sealed,
  type Segment,
  type Span,
  segmentKey,
} from './segment.js';
import { spansOf } from './spans.js';

export const MAX_READ_AHEAD = 8;
/** Compressed, so a few megabytes at most. Half are for reading ahead, and half for the segments that split spans. */
const SEGMENTS_KEPT = 2 * MAX_READ_AHEAD;

export interface Head {
  /** The newest segment that can be read. */
  header: Sealed | undefined;
  /** The highest number that is taken, also by a damaged segment. */
  lastNumber: number;
  marks: Marks;
  spans: Span[];
}

/** Reads the sealed segments. Create one for each invocation: a longer-lived cache could hide tampering. */
export class Chain {
  /** Segments that were needed and could not be used. */
  readonly damaged = new Set<number>();
  readonly bucket: OssBucket;
  /** The highest number that `head` found. */
  lastNumber = 0;
  readonly #services: Services;
  readonly #isCheck: boolean;
  readonly #kept = new Map<number, Promise<Buffer | undefined>>();

  /**
   * With `isCheck`, an archived segment counts as changed, so that it cannot stop a check. Other readers fail
   * on it: the sealer must not replace a segment that can still be restored.
   */
  constructor(services: Services, { isCheck = false } = {}) {
    this.#services = services;
    this.#isCheck = isCheck;
    this.bucket = services.buckets.audit;
  }

  /** The stored segments from `newest` down, in pages. */
  async *listed(limit: number, newest?: number): AsyncGenerator<{ number: number; etag: string }[]> {
    const startAfter = newest === undefined ? undefined : segmentKey(newest).slice(0, -1);
    for await (const { objects } of this.bucket.pages({ prefix: SEGMENTS, limit, startAfter })) {
      yield objects.flatMap(({ key, etag }) => {
        const number = numberOfKey(key);
        return number ? { number, etag } : [];
      });
    }
  }

  async *numbers(limit: number, newest?: number): AsyncGenerator<number[]> {
    for await (const page of this.listed(limit, newest)) yield page.map(({ number }) => number);
  }

  /** Skips damaged segments at the end of the chain. Their records count as unsealed, and are sealed again. */
  async head(): Promise<Head> {
    let lastNumber = 0;
    for await (const numbers of this.numbers(MAX_READ_AHEAD)) {
      for (const number of numbers) {
        lastNumber ||= number;
        this.lastNumber = lastNumber;
        const { header } = (await this.read(number)) ?? {};
        if (header) return { header, lastNumber, marks: await this.#marksOf(header), spans: spansOf(header) };
      }
    }
    const marks = { sealed: BEGINNING, settled: BEGINNING, late: BEGINNING };
    return { header: undefined, lastNumber, marks, spans: [] };
  }

  /** Version 0.1.0 moves its marks past spread objects without seeing them, so those are not settled. */
  async #marksOf({ marks, spread }: Sealed): Promise<Marks> {
    if (spread) return marks;
    return { ...marks, settled: earlier(marks.settled, await firstSpreadName(this.bucket)) };
  }

  /** The stored bytes, whatever they are. */
  fetch(number: number): Promise<Buffer | undefined> {
    const bytes = this.#kept.get(number) ?? this.#download(number);
    // A Map keeps the order of insertion, so its first entry is the one longest unused.
    this.#kept.delete(number);
    this.#kept.set(number, bytes);
    const [oldest = number] = this.#kept.keys();
    if (this.#kept.size > SEGMENTS_KEPT) this.#kept.delete(oldest);
    return bytes;
  }

  /** Only as much as a segment can have, so that a huge object in its place is reported and exhausts no memory. */
  async #download(number: number): Promise<Buffer | undefined> {
    try {
      return (await this.bucket.get(segmentKey(number), `0-${MAX_CONTENT_BYTES - 1}`))?.body;
    } catch (error) {
      // An empty object has no range to read, and a symlink to a symlink has no content.
      if (hasCode(error, 'InvalidRange', 'InvalidTargetType')) return Buffer.alloc(0);
      if (this.#isCheck && hasCode(error, 'InvalidObjectState')) return Buffer.alloc(0);
      throw error;
    }
  }

  /** Fetches all of them in parallel, unless the first is already cached. */
  async readAhead(numbers: number[]): Promise<void> {
    if (!this.#kept.has(numbers[0] ?? 0)) await together(numbers.map((number) => this.fetch(number)));
  }

  /** Undefined when the segment is missing, was changed, or is stored under the wrong number. */
  async read(number: number): Promise<Segment | undefined> {
    const bytes = await this.fetch(number);
    const segment = bytes && decodeSegment(bytes, this.#services.config.audit.secrets);
    if (segment?.header.number === number) return segment;
    if (!this.damaged.has(number)) this.#services.log('error', 'audit.damaged', { segment: number });
    this.damaged.add(number);
    return undefined;
  }

  /** Those of `objects` that no segment within `spans` holds. */
  async unsealed(spans: Span[], objects: RawObject[]): Promise<RawObject[]> {
    const missing = new Set(objects.map(({ name }) => name));
    const toVisit = [...spans];
    for (let span = toVisit.pop(); span; span = toVisit.pop()) {
      const { extent } = span;
      if (!extent || ![...missing].some((name) => name >= extent[0] && name <= extent[1])) continue;
      const segment = await this.read(span.to);
      if (!segment) continue;
      if (span.from < span.to) toVisit.push(...spansOf(segment.header, span.from));
      else for (const { id } of recordsOf(segment)) missing.delete(nameAt(id));
    }
    return objects.filter(({ name }) => missing.has(name));
  }
}

export function* recordsOf({ body }: Segment, needle?: string): Generator<AuditRecord> {
  for (const line of linesOf(body, needle)) yield JSON.parse(line);
}
