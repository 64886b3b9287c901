import type { Services } from '../services.js';
import type { Chain } from './chain.js';
import { lastPiece, openPiece } from './index-piece.js';

/** A range that needs more pieces is split first, so that a search of a huge log can stop with a cursor. */
const MOST_PIECES_AT_ONCE = 24;

/** Asks the index which segments may hold one of the terms. If its piece is missing or changed, a segment is always read. */
export class IndexLookup {
  /** Segments that are searched without the index. */
  unindexed = 0;
  readonly #services: Services;
  readonly #chain: Chain;
  readonly #terms: string[];
  readonly #known: { from: number; to: number; hits: number[] }[] = [];
  /** The MACs of segments, taken from newer pieces. This saves reading those segments. */
  readonly #macs = new Map<number, string | null>();
  #lastPiece = Number.POSITIVE_INFINITY;

  constructor(services: Services, chain: Chain, terms: string[]) {
    this.#services = services;
    this.#chain = chain;
    this.#terms = terms;
  }

  /** Undefined when the range needs too many pieces. */
  async candidates(from: number, to: number): Promise<number[] | undefined> {
    const found: number[] = [];
    for (let number = to, reads = 0; number >= from; ) {
      let piece = this.#known.findLast((known) => known.from <= number && number <= known.to);
      if (!piece) {
        if (++reads > MOST_PIECES_AT_ONCE) return undefined;
        piece = await this.#read(number);
        this.#known.push(piece);
      }
      found.push(...piece.hits.filter((hit) => hit >= from && hit <= number));
      number = piece.from - 1;
    }
    return found;
  }

  /** Undefined when the piece was changed. */
  async #hitsIn(piece: { segmentsWith(term: string): Promise<number[] | undefined> }) {
    const hits = new Set<number>();
    for (const term of this.#terms) {
      const found = await piece.segmentsWith(term);
      if (!found) return undefined;
      for (const number of found) hits.add(number);
    }
    return [...hits];
  }

  async #read(to: number) {
    if (to <= this.#lastPiece) {
      const mac = this.#macs.get(to) ?? (await this.#chain.read(to))?.header.mac;
      const piece = mac ? await openPiece(this.#services, to, mac) : undefined;
      const hits = piece && (await this.#hitsIn(piece));
      if (piece && hits) {
        this.#macs.set(piece.from - 1, piece.previous);
        return { from: piece.from, to, hits };
      }
      if (this.unindexed === 0) {
        this.#services.log('warn', 'audit.unindexed', { segment: to });
        this.#lastPiece = await lastPiece(this.#services, Math.max(to, this.#chain.lastNumber));
      }
    }
    this.unindexed++;
    return { from: to, to, hits: [to] };
  }
}
