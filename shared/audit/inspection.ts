import type { AuditProblemKind } from '../contract/audit.js';
import { type Chain, MAX_READ_AHEAD } from './chain.js';
import type { Finding } from './findings.js';
import { decodeSegment, type Sealed } from './segment.js';

/** Checks segments against their seals and against each other, from the newest down. */
export class Inspection {
  readonly findings: Finding[] = [];
  readonly checked = { segments: 0, records: 0 };
  readonly #chain: Chain;
  readonly #secrets: string[];

  constructor(chain: Chain, secrets: string[]) {
    this.#chain = chain;
    this.#secrets = secrets;
  }

  /**
   * Returns the next segment to check, or undefined when all are done. `mustStop` is asked before each stored
   * segment but the first, and is told how many were read.
   */
  async walk(
    { newest, oldest }: { newest: number; oldest: number },
    lastNumber: number,
    mustStop: (read: number) => boolean,
  ): Promise<number | undefined> {
    if (newest < oldest) return undefined;
    let expected = newest;
    let read = 0;
    let newer = newest < lastNumber ? (await this.#chain.read(newest + 1))?.header : undefined;
    for await (const page of this.#chain.numbers(Math.min(1000, newest - oldest + 1), newest)) {
      const numbers = page.filter((number) => number >= oldest);
      for (const [index, number] of numbers.entries()) {
        if (read > 0 && mustStop(read)) return expected;
        this.#report('removed', number + 1, expected);
        await this.#chain.readAhead(numbers.slice(index, index + MAX_READ_AHEAD));
        const header = await this.#inspect(number);
        this.#checkLink(header, newer);
        newer = header;
        expected = number - 1;
        read++;
      }
      if (expected < oldest || numbers.length < page.length) break;
    }
    this.#report('removed', oldest, expected);
    if (oldest > 1) this.#checkLink((await this.#chain.read(oldest - 1))?.header, newer);
    return undefined;
  }

  /** The header, if the segment is intact. */
  async #inspect(number: number): Promise<Sealed | undefined> {
    const bytes = await this.#chain.fetch(number);
    const header = bytes && decodeSegment(bytes, this.#secrets)?.header;
    if (!bytes) this.#report('removed', number);
    else if (!header) this.#report('changed', number);
    else if (!header.authentic) this.#report('unknown-key', number);
    else if (header.number !== number) this.#report('reordered', number);
    else {
      this.checked.segments++;
      this.checked.records += header.count;
      return header;
    }
    return undefined;
  }

  #checkLink(older: Sealed | undefined, newer: Sealed | undefined): void {
    if (!older || newer?.number !== older.number + 1 || newer.previous === older.mac) return;
    this.#report('unlinked', older.number);
  }

  #report(kind: AuditProblemKind, first: number, last = first): void {
    if (first <= last) this.findings.push({ kind, first, last });
  }
}
