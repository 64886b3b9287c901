import type { Clock } from '../clock.js';
import type { DirectStore } from '../storage/direct.js';
import type { BucketLogging } from '../storage/types.js';
import { inChina } from './log-line.js';

/** More than this is delivered without waiting for a tick, which bounds the memory. */
const MAX_PENDING_BYTES = 4 * 1024 * 1024;

interface Batch {
  target: string;
  /** The start of the log object's key. */
  stem: string;
  lines: string[];
}

/** Collects the lines of the buckets that have logging on, until they are delivered as objects. */
export class AccessLogs {
  readonly #pending = new Map<string, Batch>();
  #pendingBytes = 0;

  constructor(
    private readonly store: DirectStore,
    private readonly clock: Clock,
  ) {}

  add(bucket: string, { TargetBucket: target, TargetPrefix = '' }: BucketLogging, line: string): void {
    const stem = `${TargetPrefix}${bucket}`;
    const batch = this.#pending.get(`${target}/${stem}`) ?? { target, stem, lines: [] };
    this.#pending.set(`${target}/${stem}`, batch);
    batch.lines.push(line);
    this.#pendingBytes += line.length;
    if (this.#pendingBytes > MAX_PENDING_BYTES) this.deliver();
  }

  /** Writes one object for each bucket that had requests. */
  deliver(): void {
    for (const { target, stem, lines } of this.#takeBatches()) {
      try {
        const body = Buffer.from(`${lines.join('\n')}\n`, 'latin1');
        this.store.put(target, this.#freeKey(target, stem), body, { contentType: 'text/plain' });
      } catch (error) {
        // A delivery that fails loses its lines, but must not stop a request or a timer.
        process.emitWarning(`The local OSS could not deliver access logs to ${target}: ${error}`);
      }
    }
  }

  /** Returns the lines that wait for delivery, and forgets them. */
  take(): string[] {
    return this.#takeBatches().flatMap(({ lines }) =>
      lines.map((line) => Buffer.from(line, 'latin1').toString()),
    );
  }

  #takeBatches(): Batch[] {
    const batches = [...this.#pending.values()];
    this.#pending.clear();
    this.#pendingBytes = 0;
    return batches;
  }

  /** Such as access/demo2026-01-02-11-04-05-0001. */
  #freeKey(target: string, stem: string): string {
    const time = inChina(this.clock.now()).toISOString().slice(0, 19).replace(/[T:]/g, '-');
    for (let number = 1; ; number++) {
      const key = `${stem}${time}-${String(number).padStart(4, '0')}`;
      if (!this.store.head(target, key)) return key;
    }
  }
}
