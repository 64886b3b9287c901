import { stopTime } from '../cloud/invocation.js';
import type { AuditPage, AuditQuery } from '../contract/audit.js';
import type { AuditRecord } from '../contract/audit-record.js';
import { ApiError } from '../contract/errors.js';
import { DEFAULT_PAGE_SIZE, MIB } from '../contract/limits.js';
import { parseTime } from '../contract/times.js';
import type { Services } from '../services.js';
import { BEGINNING, END, justAfter, stampOf } from './layout.js';
import type { Range } from './raw.js';
import { Scan, type Search } from './scan.js';
import { INDEXED_FIELDS } from './terms.js';

/** Someone is waiting for a page, so a query returns a cursor early. */
const TIME_SHARE = 0.25;
/** A record of 1,000 parts is 30 KB. */
const MAX_PAGE_LENGTH = 4 * MIB;

/** The most selective comes first, because the first given filter chooses which lines are parsed. */
const FILTERS = ['fileId', 'linkId', 'key', 'subject', 'action'] as const;

export function rangeOf({ from, to }: Pick<AuditQuery, 'from' | 'to'>, now: number): Range {
  const start = from === undefined ? BEGINNING : stampOf(parseTime(from, { now }));
  const end = to === undefined ? END : stampOf(parseTime(to, { now, end: true }));
  if (start > end) throw new ApiError('InvalidRequest', 'from is later than to; swap them.');
  return { start, end };
}

export function searchOf(query: Omit<AuditQuery, 'limit'>, now: number): Search {
  // The cursor replaces `from`, which moves between pages when it is a time such as 2h.
  const { start, end } = rangeOf(query.cursor ? { to: query.to } : query, now);
  const given = FILTERS.filter((name) => query[name] !== undefined);
  return {
    start: query.cursor ?? start,
    end,
    needles: [given[0] ? JSON.stringify(query[given[0]]) : ''],
    terms: INDEXED_FIELDS.flatMap((name) => query[name] ?? []).slice(0, 1),
    matches: (record) => given.every((name) => record[name] === query[name]),
  };
}

export async function readPage(
  services: Services,
  search: Search,
  { limit, stopAt }: { limit: number; stopAt: number },
): Promise<AuditPage> {
  const scan = new Scan(services, search);
  const records: AuditRecord[] = [];
  const page = (cursor: string | null) => ({ records, cursor, ...scan.warnings });
  let length = 0;
  for await (const progress of scan.run()) {
    for (const record of progress.records) {
      const last = records.at(-1);
      if (last && (records.length >= limit || length >= MAX_PAGE_LENGTH)) return page(justAfter(last.id));
      records.push(record);
      length += JSON.stringify(record).length;
    }
    if (services.clock() >= stopAt) return page(progress.next);
  }
  return page(null);
}

export function queryAudit(services: Services, query: AuditQuery): Promise<AuditPage> {
  const bounds = { limit: query.limit ?? DEFAULT_PAGE_SIZE, stopAt: stopTime(services, TIME_SHARE) };
  return readPage(services, searchOf(query, services.clock()), bounds);
}
