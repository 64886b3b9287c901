// A sum over records, such as the bytes of an account's files. It stays exact, although a record and the sum
// cannot change in one write.
//
// 1. The counter changes the sum, and in the same write adds a note about the record to `open`.
// 2. A later review copies the note to the record's `isCounted` (the mark), and only then drops the note.
//
// So the note, or else the mark, always says whether the sum includes the record. A review reads the counter
// before the records, and its append fails if the counter has changed since. That is why no record is added
// or subtracted twice.

import { timeOfId } from '../contract/ids.js';
import type { Clock } from '../runtime/clock.js';
import { mapLimited } from '../runtime/concurrency.js';
import { sha256Hex } from '../signer/digest.js';
import type { Index } from './indexes.js';
import { Journal, READS_AT_ONCE, type Stored, unwritten } from './journal.js';
import { AFTER_THE_WRITE_MS } from './queue.js';

/** How many unknown ids one review takes from the index. */
const MOST_SCANNED = 500;
/** With more notes than this, even a writer that has lost a race must review them. */
const MOST_OPEN = 200;
const MOST_SEEN = 5000;
const FIRST_LISTING = 10;

export interface Countable {
  id: string;
  isCounted?: true | undefined;
}

export interface Tally {
  id: string;
  name: string;
  total: number;
  count: number;
  /** Records whose mark may be out of date: the amount that the sum holds for each, or null for none. */
  open: Record<string, number | null>;
  /** The index's entries from before this time have been reviewed. */
  since: number;
  /** Later entries that have been reviewed too. This only saves reading them again. */
  seen: string[];
  /** A walk through the index, from the newest entry back to `since`, that is not finished. */
  walk?: { startedAt: number; after: string } | undefined;
}

export interface CounterSource<Item extends Countable> {
  journal: Journal<Item>;
  /** Holds the records that are created without telling the counter. It may hold other counters' too. */
  index: Index;
  belongs(item: Item): boolean;
  /** Once this is false for a record, it must stay false. */
  isLive(item: Item): boolean;
  amountOf(item: Item): number;
}

export const counterJournal = ({ bucket }: { bucket: Journal<Tally>['bucket'] }) =>
  new Journal<Tally>(bucket, 'counters');

/** Hashed, since a name may hold any character. */
export const counterId = (name: string): string => sha256Hex(name).slice(0, 26);

/** Reserves `amount` for a record that is about to be created. If it never is, a review frees the amount. */
export function withReserved(tally: Tally, id: string, amount: number): Tally {
  const { total, count, open } = tally;
  return { ...tally, total: total + amount, count: count + 1, open: { ...open, [id]: amount } };
}

export class Counter<Item extends Countable> {
  readonly #name: string;
  readonly #source: CounterSource<Item>;
  readonly #clock: Clock;
  readonly #tallies: Journal<Tally>;

  constructor(name: string, source: CounterSource<Item>, clock: Clock) {
    this.#name = name;
    this.#source = source;
    this.#clock = clock;
    this.#tallies = counterJournal(source.journal);
  }

  /** Adds the record to the sum or subtracts it, as its state requires. Safe to repeat. */
  async settle(id: string): Promise<void> {
    await this.#tallies.update(await this.#read(), async (tally) => (await this.#review(tally, [id])).tally);
  }

  /**
   * Brings the tally up to date with the index and with the records in `suspects`, and applies `change`
   * in the same write. Undefined if the index is too long to finish by `stopAt`; the next call goes on.
   */
  async update(
    { suspects, stopAt }: { suspects: readonly string[]; stopAt: number },
    change: (tally: Tally) => Tally | undefined = () => undefined,
  ): Promise<Tally | undefined> {
    const startedAt = this.#clock();
    let stored = await this.#read();
    do {
      let isComplete = false;
      let wasRight = false;
      stored = await this.#tallies.update(stored, async (before) => {
        // This is a retry after a conflict. Skipping the review makes it faster, and so less likely to
        // conflict again.
        if (wasRight && Object.keys(before.open).length <= MOST_OPEN) return change(before);
        const { ids, ...progress } = await this.#scan(before);
        const review = await this.#review({ ...before, ...progress }, [...suspects, ...ids]);
        isComplete = !progress.walk && progress.since + AFTER_THE_WRITE_MS >= startedAt;
        wasRight = isComplete && !review.hasMoved;
        const changed = isComplete ? change(review.tally) : undefined;
        // Write even if the sum is the same: only a successful append proves that the counter did not change
        // while the records were read.
        return changed ?? (review.hasRead || before.walk ? review.tally : undefined);
      });
      if (isComplete) return stored.record;
    } while (this.#clock() < stopAt);
    return undefined;
  }

  async #read(): Promise<Stored<Tally>> {
    const id = counterId(this.#name);
    const empty = { id, name: this.#name, total: 0, count: 0, open: {}, since: 0, seen: [] };
    return (await this.#tallies.read(id)) ?? unwritten(empty);
  }

  /** The next ids that the tally does not know, and how far the walk is once they are reviewed. */
  async #scan({
    since,
    seen,
    open,
    walk,
  }: Tally): Promise<Pick<Tally, 'since' | 'walk'> & { ids: string[] }> {
    const startedAt = walk?.startedAt ?? this.#clock();
    const known = new Set([...seen, ...Object.keys(open)]);
    const ids: string[] = [];
    for await (const id of this.#source.index.ids(walk?.after, known.size + FIRST_LISTING)) {
      if (timeOfId(id) < since) break;
      if (!known.has(id)) ids.push(id);
      if (ids.length === MOST_SCANNED) return { ids, since, walk: { startedAt, after: id } };
    }
    // Stop short of the present: a newer id may not be in the index yet, or may not have its record yet.
    return { ids, since: Math.max(since, startedAt - AFTER_THE_WRITE_MS), walk: undefined };
  }

  /** Reads the record, and copies the counter's note to its mark. */
  async #readAndMark(id: string, note: number | null | undefined): Promise<Item | undefined> {
    const { journal, isLive } = this.#source;
    const stored = await journal.read(id);
    if (!stored || note === undefined) return stored?.record;
    const isCounted = note === null ? undefined : true;
    // A slow review may hold an old note. It must not mark a record that has been subtracted since.
    const marked = await journal.update(stored, (item) =>
      item.isCounted !== isCounted && isLive(item) === Boolean(isCounted)
        ? { ...item, isCounted }
        : undefined,
    );
    return marked.record;
  }

  async #review(before: Tally, moreIds: readonly string[]) {
    const { belongs, isLive, amountOf } = this.#source;
    const ids = [...new Set([...Object.keys(before.open), ...moreIds])];
    const writtenUpTo = this.#clock() - AFTER_THE_WRITE_MS;
    const items = await mapLimited(ids, READS_AT_ONCE, (id) => this.#readAndMark(id, before.open[id]));

    const tally: Tally = { ...before, open: {} };
    const seen = new Set(before.seen);
    let hasMoved = false;
    const move = (sign: 1 | -1, amount: number) => {
      tally.total += sign * amount;
      tally.count += sign;
      hasMoved = true;
    };
    for (const [index, id] of ids.entries()) {
      const item = items[index];
      const note = before.open[id];
      if (!item) {
        if (typeof note !== 'number') continue;
        // The record does not exist yet. The function that reserved the amount is still running, or has
        // crashed.
        if (timeOfId(id) >= writtenUpTo) tally.open[id] = note;
        else move(-1, note);
        continue;
      }
      seen.add(id);
      const isInSum = note === undefined ? Boolean(item.isCounted) : note !== null;
      if (!belongs(item) || isLive(item) === isInSum) continue;
      move(isInSum ? -1 : 1, amountOf(item));
      tally.open[id] = isInSum ? null : amountOf(item);
    }
    const oldestKept = Math.max(tally.since, writtenUpTo - AFTER_THE_WRITE_MS);
    tally.seen = [...seen].filter((id) => timeOfId(id) >= oldestKept).slice(-MOST_SEEN);
    return { tally, hasMoved, hasRead: ids.length > 0 };
  }
}
