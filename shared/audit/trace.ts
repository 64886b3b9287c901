import { stopTime } from '../cloud/invocation.js';
import type { TracePage, TraceRequest } from '../contract/audit.js';
import type { AuditRecord } from '../contract/audit-record.js';
import { MAX_PAGE_SIZE } from '../contract/limits.js';
import type { Services } from '../services.js';
import { type Clue, clueIn } from './clue.js';
import { readPage } from './query.js';
import type { Search } from './scan.js';
import { coverageOf } from './uses/coverage.js';

const TIME_SHARE = 0.75;
const LOOK_UP_SHARE = 0.35;
/** Under V1, URLs that are signed alike in one second have one signature, but each has its own id. */
const MOST_TWINS = 100;

const isUse = ({ action }: AuditRecord) => action === 'url.used';

/** The records with the fingerprint, and the uses of the URL with this id. */
function searchFor({ fingerprint, start, end }: Clue, urlId?: string): Search {
  const terms = urlId ? [fingerprint, urlId] : [fingerprint];
  const matches = (record: AuditRecord) =>
    record.fingerprints?.includes(fingerprint) || (isUse(record) && record.urlId === urlId);
  return { start, end, needles: terms, terms, matches };
}

/**
 * The id comes from the record that issued the URL, because the pasted marker may be cut off or be another
 * URL's. A link needs none: the uses of its URLs carry its token's fingerprint.
 */
async function findUrlId(services: Services, clue: Clue): Promise<{ urlId?: string; isMarked?: boolean }> {
  if (clue.isLink || !(services.config.accessLogs || clue.urlId)) return {};
  const bounds = { limit: MOST_TWINS, stopAt: stopTime(services, LOOK_UP_SHARE) };
  const { records, cursor } = await readPage(services, searchFor(clue), bounds);
  const ids = records.flatMap(({ urlId }) => urlId ?? []);
  const mayBeIssued = clue.urlId && (ids.includes(clue.urlId) || (cursor !== null && ids.length === 0));
  const urlId = mayBeIssued ? clue.urlId : ids[0];
  if (urlId) return { urlId, isMarked: true };
  return records.length > 0 ? { isMarked: false } : {};
}

/** A use can seem to be older than its URL, since OSS and the function each have their own clock. */
function issuedFirst(records: AuditRecord[]): AuditRecord[] {
  const issued = records.find((record) => !isUse(record));
  return issued ? [issued, ...records.filter((record) => record !== issued)] : records;
}

export async function traceUrl(services: Services, { url, cursor, limit }: TraceRequest): Promise<TracePage> {
  const clue = clueIn(url);
  const bounds = { limit: limit ?? MAX_PAGE_SIZE, stopAt: stopTime(services, TIME_SHARE) };
  const { urlId, isMarked } = await findUrlId(services, clue);
  // Before the search, so that the reply never claims a log whose uses the search came too early to see.
  const accessLogs = await coverageOf(services, isMarked);
  const page = await readPage(services, searchFor({ ...clue, start: cursor ?? clue.start }, urlId), bounds);
  return {
    ...page,
    records: cursor ? page.records : issuedFirst(page.records),
    ...(accessLogs && { accessLogs }),
  };
}
