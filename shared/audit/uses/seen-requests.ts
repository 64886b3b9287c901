// OSS may deliver a line twice, in any two log objects. Both copies have the same time, so the requests that
// are recorded are remembered by their minute, in `log-seen/requests/<minute>`. Each batch appends one line there.
import { createHash } from 'node:crypto';
import type { OssBucket } from '../../cloud/oss/bucket.js';
import { mapLimited } from '../../runtime/concurrency.js';
import type { Use } from './use.js';

const REQUESTS_AT_ONCE = 16;

interface Minute {
  /** Hashes of the requests that other batches recorded, sorted. They take 8 bytes each. */
  earlier: BigUint64Array;
  added: Set<bigint>;
  /** Where this batch's line goes. Undefined if an earlier attempt has written it. */
  position: number | undefined;
}

const keyOf = (time: number) => `log-seen/requests/${Math.floor(time / 60_000)}`;

function includes(sorted: BigUint64Array, wanted: bigint): boolean {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle] as bigint) < wanted) low = middle + 1;
    else high = middle;
  }
  return sorted[low] === wanted;
}

/** For one batch. It ignores what that same batch stored before a crash, so a second attempt finds the same uses. */
export class SeenRequests {
  readonly #state: OssBucket;
  readonly #batch: string;
  readonly #minutes = new Map<string, Minute>();

  constructor(state: OssBucket, batch: string) {
    this.#state = state;
    this.#batch = batch;
  }

  /** Those of the uses that were not seen before. */
  async keepNew(uses: Use[]): Promise<Use[]> {
    const missing = [...new Set(uses.map(({ time }) => keyOf(time)))].filter(
      (key) => !this.#minutes.has(key),
    );
    await mapLimited(missing, REQUESTS_AT_ONCE, async (key) => this.#minutes.set(key, await this.#read(key)));
    return uses.filter(({ time, requestId }) => {
      const { earlier, added } = this.#minutes.get(keyOf(time)) as Minute;
      const hash = createHash('sha256').update(requestId).digest().readBigUInt64LE();
      if (added.has(hash) || includes(earlier, hash)) return false;
      added.add(hash);
      return true;
    });
  }

  /** Call this only when the batch's records are stored. */
  async save(): Promise<void> {
    const changed = [...this.#minutes].filter(([, { added }]) => added.size > 0);
    await mapLimited(changed, REQUESTS_AT_ONCE, async ([key, minute]) => {
      const requests = Buffer.from(BigUint64Array.from(minute.added).buffer).toString('base64');
      const line = Buffer.from(`${JSON.stringify({ v: 1, batch: this.#batch, requests })}\n`);
      let { position } = minute;
      while (position !== undefined && !(await this.#state.append(key, position, line)))
        ({ position } = await this.#read(key));
    });
  }

  async #read(key: string): Promise<Minute> {
    const stored = await this.#state.get(key);
    const texts = stored?.body.toString().trimEnd().split('\n') ?? [];
    const lines: { batch: string; requests: string }[] = texts.map((text) => JSON.parse(text));
    const others = lines.filter(({ batch }) => batch !== this.#batch);
    const bytes = Buffer.concat(others.map(({ requests }) => Buffer.from(requests, 'base64')));
    return {
      earlier: new BigUint64Array(new Uint8Array(bytes).buffer).sort(),
      added: new Set(),
      position: others.length < lines.length ? undefined : (stored?.size ?? 0),
    };
  }
}
