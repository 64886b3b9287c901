// Lists of record ids, newest first.

import type { OssBucket } from '../cloud/oss/bucket.js';
import { ID_LEADS, isId, newestFirst, splitId } from '../contract/ids.js';
import { together } from '../runtime/concurrency.js';
import { sha256Hex } from '../signer/digest.js';
import { growingPages, LARGEST_PAGE } from './growing-pages.js';
import { FORMAT_VERSION, type Journal, type Stored } from './journal.js';

/** Where a page gets its ids. */
export interface IdSource<Value = unknown> {
  /** The ids that follow `after`. `expected` says about how many the caller will take. */
  ids(after?: string, expected?: number): AsyncGenerator<string>;
  /** Takes out an id whose record has ended, or was never written. */
  remove(id: string, stored?: Stored<Value>): Promise<void>;
}

async function* namesUnder(bucket: OssBucket, prefix: string, after: string | undefined, expected: number) {
  const range = { prefix, startAfter: after && prefix + after };
  for await (const { objects } of growingPages(bucket, range, { first: expected, factor: 2 })) {
    for (const { key } of objects) yield key.slice(prefix.length);
  }
}

/** Moves the id's first digit (its shard) to the end, so that entries sort by time. */
function entryName(id: string): string {
  const { shard, position } = splitId(id);
  return shard ? `${position}~${shard}` : position;
}

/** A set of ids, kept as one small object for each under a prefix. Adding or removing twice does no harm. */
export class Index implements IdSource {
  readonly #bucket: OssBucket;
  readonly #prefix: string;

  constructor(bucket: OssBucket, prefix: string) {
    this.#bucket = bucket;
    this.#prefix = prefix;
  }

  add(id: string): Promise<void> {
    return this.#bucket.put(this.#prefix + entryName(id), JSON.stringify({ v: FORMAT_VERSION }));
  }

  remove(id: string): Promise<void> {
    return this.#bucket.delete(this.#prefix + entryName(id));
  }

  async *ids(after?: string, expected = LARGEST_PAGE): AsyncGenerator<string> {
    for await (const name of namesUnder(this.#bucket, this.#prefix, after && entryName(after), expected)) {
      const id = name.split('~').reverse().join('');
      if (isId(id)) yield id;
    }
  }
}

/** The owner is hashed, since a subject may hold any character. */
export function ownerIndex({ bucket, kind }: { bucket: OssBucket; kind: string }, owner: string): Index {
  const hash = sha256Hex(owner).slice(0, 32);
  return new Index(bucket, `owners/${kind}/${hash}/`);
}

async function* merged(sources: AsyncGenerator<string>[]): AsyncGenerator<string> {
  const advance = async (source: AsyncGenerator<string>) => {
    const { done, value } = await source.next();
    return done ? [] : [{ source, id: value }];
  };
  const heads = (await together(sources.map(advance))).flat();
  for (;;) {
    const newest = heads.sort((a, b) => newestFirst(a.id, b.id)).shift();
    if (!newest) return;
    yield newest.id;
    heads.push(...(await advance(newest.source)));
  }
}

/** Every record of a kind. The folder of the journals serves as the index, so a new record costs no write. */
export function indexOfAll<Value extends { id: string }>(journal: Journal<Value>): IdSource<Value> {
  async function* idsLedBy(lead: string, after: string | undefined, expected: number) {
    const position = after && splitId(after).position;
    // An id from version 0.1.0 has no shard, so `lead` is already part of its position.
    const start = splitId(lead).shard ? position : position?.startsWith(lead) ? position.slice(1) : undefined;
    for await (const name of namesUnder(journal.bucket, `${journal.kind}/${lead}`, start, expected)) {
      if (isId(lead + name)) yield lead + name;
    }
  }
  return {
    ids(after, expected = LARGEST_PAGE) {
      // Ask each shard for twice its average share, so that few shards need a second listing.
      const share = Math.ceil((2 * expected) / ID_LEADS.length) + 1;
      return merged(ID_LEADS.map((lead) => idsLedBy(lead, after, share)));
    },
    remove: async (_id, stored) => stored && journal.retire(stored),
  };
}
