// Merges segments, late records and the unsealed tail into one stream in time order.
import type { AuditPage } from '../contract/audit.js';
import type { AuditRecord } from '../contract/audit-record.js';
import type { Services } from '../services.js';
import { Chain, type Head, MAX_READ_AHEAD, recordsOf } from './chain.js';
import { IndexLookup } from './index-lookup.js';
import { compare, earlier, justAfter, later, nameAt } from './layout.js';
import { batchesOf, type Listing, listLate, listRaw, type Range, type RawObject, readRaw } from './raw.js';
import type { Segment } from './segment.js';
import { type FilledSpan, overlapping, spansOf } from './spans.js';
import { mayHold } from './terms.js';

/** After each such number of segments we read one more ahead. A short search therefore wastes no request. */
const SEGMENTS_PER_WIDENING = 6;
/** Up to this many segments of a span are read without splitting the span first. */
const FEW_SEGMENTS = 4;

export interface Search extends Range {
  matches(record: AuditRecord): boolean;
  /** The JSON of every match holds one of these texts. An empty text is in every record. */
  needles: string[];
  /** Every match has one of these indexed values. Without any, the index is not used. */
  terms: string[];
}

export interface Progress {
  records: AuditRecord[];
  /** Where a later search would continue; null at the end. */
  next: string | null;
}

/** One read. Neither it nor the steps that it adds give a record before `from`. */
interface Step {
  from: string;
  segment?: number;
  run(): Promise<void>;
}

export class Scan {
  readonly #chain: Chain;
  readonly #search: Search;
  readonly #index: IndexLookup | undefined;
  #steps: Step[] = [];
  /** Matches that wait until no step can give an earlier one. */
  #found: AuditRecord[] = [];
  #segmentsRead = 0;

  constructor(services: Services, search: Search) {
    this.#chain = new Chain(services);
    this.#search = search;
    this.#index = search.terms.length > 0 ? new IndexLookup(services, this.#chain, search.terms) : undefined;
  }

  /** What the reply must say about how the records were found. */
  get warnings(): Pick<AuditPage, 'damaged' | 'unindexed'> {
    const damaged = [...this.#chain.damaged].sort((a, b) => a - b);
    const unindexed = this.#index?.unindexed ?? 0;
    return { ...(damaged.length > 0 && { damaged }), ...(unindexed > 0 && { unindexed }) };
  }

  /** Yields whenever it has moved on, with or without records, so that the caller can stop in time. */
  async *run(): AsyncGenerator<Progress> {
    await this.#plan(await this.#chain.head());
    let position = this.#search.start;
    for (;;) {
      const [step] = this.#steps.sort((a, b) => compare(a.from, b.from));
      if (!step) break;
      if (step.from > position) {
        position = step.from;
        yield { records: this.#takeBefore(position), next: position };
      }
      await this.#readAhead(step);
      this.#steps.shift();
      await step.run();
    }
    yield { records: this.#takeBefore(this.#search.end), next: null };
  }

  /** The whole search uses one head of the chain, so a seal during the search cannot hide a record. */
  async #plan(head: Head): Promise<void> {
    const { start, end } = this.#search;
    const { settled, late } = head.marks;
    const spans = overlapping(head.spans, this.#search);
    // Asking for all spans at once needs the fewest pieces. The steps below then reuse the answers.
    await this.#index?.candidates(spans[0]?.from ?? 1, spans.at(-1)?.to ?? 0);
    for (const span of spans) this.#addSpan(span);
    const unsealed = (objects: RawObject[]) => this.#chain.unsealed(head.spans, objects);
    this.#addListing({ start: later(nameAt(start), settled), end }, unsealed);

    if (nameAt(start) >= settled) return;
    for await (const page of listLate(this.#chain.bucket, late)) {
      const objects = this.#worthReading(page.objects).filter(
        ({ name }) => name >= nameAt(start) && name < earlier(end, settled),
      );
      for (const batch of batchesOf(objects)) {
        this.#steps.push({ from: batch[0].name, run: async () => this.#addObjects(await unsealed(batch)) });
      }
    }
  }

  #addSpan({ from, to, extent: [first, last] }: FilledSpan): void {
    const { start, end } = this.#search;
    const run = async () => {
      if (await this.#searchByIndex(from, to)) return;
      const segment = await this.#chain.read(to);
      if (!segment) {
        this.#addListing({ start: later(first, nameAt(start)), end: earlier(justAfter(last), end) });
      } else if (from < to) {
        for (const span of overlapping(spansOf(segment.header, from), this.#search)) this.#addSpan(span);
      } else {
        this.#segmentsRead++;
        this.#searchSegment(segment);
      }
    };
    this.#steps.push({ from: first, run, ...(from === to && { segment: to }) });
  }

  /** False when the span must be searched without it. */
  async #searchByIndex(from: number, to: number): Promise<boolean> {
    const numbers = await this.#index?.candidates(from, to);
    if (!numbers || numbers.length > FEW_SEGMENTS) return false;
    for (const number of numbers) {
      const segment = await this.#chain.read(number);
      if (!segment) return false;
      this.#searchSegment(segment);
    }
    return true;
  }

  #searchSegment(segment: Segment): void {
    for (const needle of this.#search.needles) this.#keepMatches(recordsOf(segment, needle));
  }

  #addListing(range: Range, choose = async (objects: RawObject[]) => objects): void {
    const pages = listRaw(this.#chain.bucket, range);
    const addPage = (from: string) => {
      if (from >= range.end) return;
      const run = async () => {
        const page: Listing | undefined = (await pages.next()).value ?? undefined;
        if (!page) return;
        this.#addObjects(await choose(this.#worthReading(page.objects)));
        addPage(page.through);
      };
      this.#steps.push({ from, run });
    };
    addPage(range.start);
  }

  #worthReading(objects: RawObject[]): RawObject[] {
    const { terms } = this.#search;
    return terms.length > 0 ? mayHold(objects, terms) : objects;
  }

  #addObjects(objects: RawObject[]): void {
    for (const batch of batchesOf(objects)) {
      const run = async () => this.#keepMatches((await readRaw(this.#chain.bucket, batch)).flat());
      this.#steps.push({ from: batch[0].name, run });
    }
  }

  async #readAhead(step: Step): Promise<void> {
    if (step.segment === undefined || (this.#index && !this.#index.unindexed)) return;
    const width = Math.min(MAX_READ_AHEAD, 1 + Math.floor(this.#segmentsRead / SEGMENTS_PER_WIDENING));
    await this.#chain.readAhead(this.#steps.slice(0, width).flatMap(({ segment }) => segment ?? []));
  }

  #keepMatches(records: Iterable<AuditRecord>): void {
    const { start, end, matches } = this.#search;
    for (const record of records) {
      if (record.id >= start && record.id < end && matches(record)) this.#found.push(record);
    }
  }

  #takeBefore(position: string): AuditRecord[] {
    const found = this.#found.sort((a, b) => compare(a.id, b.id));
    this.#found = found.filter(({ id }) => id >= position);
    // Two needles, two pointers, or a segment and the raw objects read for a damaged one, can give the same record.
    return found.filter(({ id }, index) => id < position && id !== found[index - 1]?.id);
  }
}
