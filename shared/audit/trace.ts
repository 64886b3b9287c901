import { stopTime } from '../cloud/invocation.js';
import type { TracePage, TraceRequest } from '../contract/audit.js';
import type { AuditRecord } from '../contract/audit-record.js';
import { MAX_PAGE_SIZE } from '../contract/limits.js';
import type { Services } from '../services.js';
import { type Clue, clueIn } from './clue.js';
import { readPage } from './query.js';
import type { Search } from './scan.js';
import { coverageOf, logsReadThrough } from './uses/coverage.js';

const TIME_SHARE = 0.75;
const LOOK_UP_SHARE = 0.35;
/** Under V1, URLs that are signed alike in one second have one signature, but each has its own id. */
const MOST_TWINS = 100;

const isUse = ({ action }: AuditRecord) => action === 'url.used';

/** The records with the fingerprint, and the uses of the URLs with these ids. */
function searchFor({ fingerprint, start, end }: Clue, urlIds: string[] = []): Search {
  const terms = [fingerprint, ...urlIds];
  const matches = (record: AuditRecord) =>
    record.fingerprints?.includes(fingerprint) || (isUse(record) && urlIds.includes(record.urlId ?? ''));
  return { start, end, needles: terms, terms, matches };
}

/**
 * The ids come from the records that issued the URL, because the pasted marker may be cut off or be another
 * URL's. A link needs none: the uses of its URLs carry its token's fingerprint.
 */
async function findUrlIds(services: Services, clue: Clue): Promise<{ urlIds: string[]; unmarked: boolean }> {
  if (clue.isLink || !(services.config.accessLogs || clue.urlId)) return { urlIds: [], unmarked: false };
  const bounds = { limit: MOST_TWINS, stopAt: stopTime(services, LOOK_UP_SHARE) };
  const { records, cursor } = await readPage(services, searchFor(clue), bounds);
  const ids = [...new Set(records.flatMap(({ urlId }) => urlId ?? []))];
  // With a cursor, the record that issued the pasted id may be still to come.
  if (clue.urlId && (ids.includes(clue.urlId) || (cursor !== null && ids.length === 0)))
    return { urlIds: [clue.urlId], unmarked: false };
  return { urlIds: ids, unmarked: records.length > 0 && ids.length === 0 };
}

/** A use can seem to be older than its URL, since OSS and the function each have their own clock. */
function issuedFirst(records: AuditRecord[]): AuditRecord[] {
  const issued = records.find((record) => !isUse(record));
  return issued ? [issued, ...records.filter((record) => record !== issued)] : records;
}

export async function traceUrl(services: Services, { url, cursor, limit }: TraceRequest): Promise<TracePage> {
  const clue = clueIn(url);
  const bounds = { limit: limit ?? MAX_PAGE_SIZE, stopAt: stopTime(services, TIME_SHARE) };
  const { urlIds, unmarked } = await findUrlIds(services, clue);
  // Before the search, so that the reply never claims a log whose uses the search came too early to see.
  const readThrough = await logsReadThrough(services);
  const page = await readPage(services, searchFor({ ...clue, start: cursor ?? clue.start }, urlIds), bounds);
  const accessLogs = coverageOf(services, readThrough, {
    marked: urlIds.length > 0 || page.records.some(({ urlId }) => urlId),
    unmarked: unmarked || page.records.some(({ action, urlId }) => action === 'link.used' && !urlId),
    isLink: clue.isLink,
  });
  return {
    ...page,
    records: cursor ? page.records : issuedFirst(page.records),
    ...(accessLogs && { accessLogs }),
  };
}
