import { stopTime } from '../cloud/invocation.js';
import type { Services } from '../services.js';
import { Chain } from './chain.js';
import { extendIndex } from './index-writer.js';
import { earlier, justAfter, LATE_AFTER_MS, later, stampOf, timeAt } from './layout.js';
import { batchesOf, isBusy, listLate, listRaw, type RawObject, readRaw } from './raw.js';
import { createReader, type Reader } from './readers.js';
import { headOf, Overtaken, SegmentWriter } from './segment-writer.js';

/** A period closes this long after its end. Any record that is acknowledged later has a pointer. */
const CLOSES_AFTER_MS = 2 * LATE_AFTER_MS;
/**
 * After this long a time is "settled": no write for it can still arrive. It allows for a write that arrives
 * after its sender timed out, from an instance whose clock is 15 minutes slow, the most that OSS accepts.
 */
const SETTLES_AFTER_MS = 20 * 60_000;
/** With the default timeout this is under a minute, so a run ends before the next tick. */
const TIME_SHARE = 0.4;
/** The index gets time of its own, so that a backlog of records cannot starve it. */
const TIME_SHARE_WITH_INDEX = 0.48;
/** Below this many objects, listing them again on each tick is cheaper than an empty segment to save the marks. */
const WORTH_SAVING = 1000;

export interface SealReport {
  segments: number;
  records: number;
  /** False when work is left for another run. */
  finished: boolean;
}

const periodEndAfter = (name: string, periodMs: number) =>
  (Math.floor(timeAt(name) / periodMs) + 1) * periodMs;

/** When the period of this raw object closes, so that it can be sealed. */
export const closingTime = (name: string, periodMs: number): number =>
  periodEndAfter(name, periodMs) + CLOSES_AFTER_MS;

export const endOfClosedPeriods = (now: number, periodMs: number): string =>
  stampOf(Math.floor((now - CLOSES_AFTER_MS) / periodMs) * periodMs);

class OutOfTime extends Error {}

class SealRun {
  readonly #chain: Chain;
  readonly #writer: SegmentWriter;
  readonly #periodMs: number;
  readonly #isOutOfTime: () => boolean;
  /** Everything before this position is settled. */
  readonly #horizon: string;
  readonly #closed: string;
  /** Before this, a busy period is sealed although it is still open. */
  readonly #ripe: string;
  readonly #read: Reader;

  constructor(
    chain: Chain,
    writer: SegmentWriter,
    read: Reader,
    periodMs: number,
    now: number,
    isOutOfTime: () => boolean,
  ) {
    this.#chain = chain;
    this.#writer = writer;
    this.#read = read;
    this.#ripe = stampOf(now - CLOSES_AFTER_MS);
    this.#periodMs = periodMs;
    this.#isOutOfTime = isOutOfTime;
    this.#horizon = stampOf(now - SETTLES_AFTER_MS);
    this.#closed = endOfClosedPeriods(now, periodMs);
  }

  /** Whether it finished. */
  async run(): Promise<boolean> {
    const writer = this.#writer;
    try {
      const pointed = await this.#sealLate();
      const { relisted, added } = await this.#sealListed();
      if (writer.hasUnsaved && added === 0 && (relisted >= WORTH_SAVING || pointed)) await writer.write();
      return true;
    } catch (error) {
      if (!(error instanceof OutOfTime)) throw error;
      if (writer.hasUnsaved) await writer.write();
      return false;
    }
  }

  /** Returns whether it moved the mark past a pointer, so that saving the marks would save work. */
  async #sealLate(): Promise<boolean> {
    const { marks } = this.#writer;
    let pointed = false;
    for await (const { objects, firstArrival, through } of listLate(this.#chain.bucket, marks.late)) {
      // Later objects will be listed with their period.
      await this.#sealMissing(objects.filter(({ name }) => name < marks.sealed));
      marks.late = later(marks.late, earlier(through, this.#horizon));
      pointed ||= firstArrival !== undefined && firstArrival < marks.late;
      if (objects.length > 0) this.#stopIfOutOfTime();
    }
    return pointed;
  }

  /** Late records get their own segments. Mixed with new ones, they would stretch a segment's time range. */
  async #sealMissing(objects: RawObject[]): Promise<void> {
    const writer = this.#writer;
    const batches = batchesOf(await this.#chain.unsealed(writer.spans, objects));
    for (const [index, batch] of batches.entries()) {
      if (index > 0) this.#stopIfOutOfTime();
      for (const records of await readRaw(this.#chain.bucket, batch)) {
        if (writer.isFull) await writer.flush();
        writer.add(records);
      }
    }
    await writer.flush();
  }

  /**
   * Lists the sealed objects a second time once they have settled, to find writes that landed after the seal.
   * Then lists and seals the new ones. A listing skips to the next object, so an idle gap costs nothing.
   */
  async #sealListed(): Promise<{ relisted: number; added: number }> {
    const { marks } = this.#writer;
    const old = { start: marks.settled, end: earlier(marks.sealed, this.#horizon) };
    const fresh = { start: marks.sealed, end: later(marks.sealed, await this.#endOfWork()) };
    // In an idle log the two ranges touch, and one listing of the folders serves both.
    const ranges = old.end === fresh.start ? [{ start: old.start, end: fresh.end }] : [old, fresh];
    const counts = { relisted: 0, added: 0 };
    for (const range of ranges) {
      for await (const { objects, through } of listRaw(this.#chain.bucket, range)) {
        const relisted = objects.filter(({ name }) => name < fresh.start);
        if (marks.settled < old.end) {
          await this.#sealMissing(relisted);
          marks.settled = earlier(through, old.end);
          if (through < old.end) this.#stopIfOutOfTime();
        }
        await this.#sealNew(objects.slice(relisted.length));
        counts.relisted += relisted.length;
        counts.added += objects.length - relisted.length;
      }
    }
    this.#markSealed(fresh.end);
    await this.#writer.flush();
    return counts;
  }

  /** This run seals the closed periods, and also the open one if that is busy. */
  async #endOfWork(): Promise<string> {
    const open = { start: later(this.#writer.marks.sealed, this.#closed), end: this.#ripe };
    return (await isBusy(this.#chain.bucket, open)) ? this.#ripe : this.#closed;
  }

  async #sealNew(objects: RawObject[]): Promise<void> {
    const writer = this.#writer;
    for await (const [batch, contents] of this.#read(objects)) {
      for (const [index, { name }] of batch.entries()) {
        const periodEnd = this.#endOfPeriod(writer.firstWaiting ?? name);
        if (name >= periodEnd) this.#markSealed(periodEnd);
        if (name >= periodEnd || writer.isFull) {
          await writer.flush();
          this.#stopIfOutOfTime();
        }
        writer.add(contents[index] ?? []);
        this.#markSealed(justAfter(name));
      }
      this.#stopIfOutOfTime();
    }
  }

  #markSealed(position: string): void {
    const { marks } = this.#writer;
    const wasSettled = marks.settled >= marks.sealed;
    marks.sealed = later(marks.sealed, position);
    if (wasSettled) marks.settled = later(marks.settled, earlier(marks.sealed, this.#horizon));
  }

  #endOfPeriod(name: string): string {
    return stampOf(periodEndAfter(name, this.#periodMs));
  }

  #stopIfOutOfTime(): void {
    if (this.#isOutOfTime()) throw new OutOfTime();
  }
}

/** The newest segment says what is left to do, so repeated, overlapping and missed runs need no special care. */
export async function seal(services: Services, functionName: string): Promise<SealReport> {
  const { clock, log, config } = services;
  const startedAt = clock();
  const stopAt = stopTime(services, TIME_SHARE);
  const stopIndexingAt = stopTime(services, TIME_SHARE_WITH_INDEX);
  const read = createReader(services, functionName);
  const chain = new Chain(services);
  const writer = new SegmentWriter(services, await chain.head());
  const run = new SealRun(chain, writer, read, config.audit.sealPeriodMs, startedAt, () => clock() >= stopAt);
  const isSealed = await run.run().catch((error) => {
    if (error instanceof Overtaken) return false;
    throw error;
  });
  const isIndexed = await extendIndex(
    services,
    writer.header?.number ?? 0,
    writer.written.segments,
    stopIndexingAt,
  );
  const report = { ...writer.written, finished: isSealed && isIndexed };
  // Every tick logs the head, because a run can die after it writes a segment and before it logs that.
  log('info', 'seal', {
    ...report,
    head: writer.header && headOf(writer.header),
    durationMs: clock() - startedAt,
  });
  return report;
}
