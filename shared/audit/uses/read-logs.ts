// Turns OSS's access logs into `url.used` records, one batch of lines at a time.
//
// A batch stores its records, then which requests it has seen, and last how far it has come. What it stores
// depends only on the log and on earlier batches. So a batch can die at any point, or run twice at once.
import { MIB } from '../../contract/limits.js';
import type { Services } from '../../services.js';
import { Folds } from './folds.js';
import { parseLogLine } from './log-line.js';
import { canRead, type LogObject, markRead, nameOf, readLines, unreadLogs } from './log-objects.js';
import { markerSecret } from './marker-secret.js';
import { type Progress, progressJournal, readProgress } from './progress.js';
import { SeenRequests } from './seen-requests.js';
import { type Use, useIn } from './use.js';

/** A batch ends at either of these, which bounds its memory and its time. */
const BATCH_BYTES = 32 * MIB;
const BATCH_RECORDS = 5000;

const noCounts = () => ({
  lines: 0,
  unreadable: 0,
  unmarked: 0,
  failed: 0,
  mismatched: 0,
  repeated: 0,
  uses: 0,
  records: 0,
});

type Counts = ReturnType<typeof noCounts>;

/** Adds to `counts`. Returns where the next batch starts, and the time of the newest request. */
async function readBatch(services: Services, object: LogObject, from: number, counts: Counts) {
  const secret = await markerSecret(services);
  const batch = `${nameOf(object)}-${from}`;
  const seen = new SeenRequests(services.buckets.state, batch);
  const folds = new Folds();
  let offset = from;
  let newest = 0;
  while (offset < Math.min(object.size, from + BATCH_BYTES) && folds.size < BATCH_RECORDS) {
    const { lines, next } = await readLines(services, object, offset);
    const uses: Use[] = [];
    for (const text of lines) {
      const line = parseLogLine(text);
      const use = line ? useIn(line, secret) : 'unreadable';
      if (typeof use === 'string') counts[use]++;
      else uses.push(use);
      newest = Math.max(newest, line?.time ?? 0);
    }
    const fresh = await seen.keepNew(uses);
    for (const use of fresh) folds.add(use);
    counts.lines += lines.length;
    counts.repeated += uses.length - fresh.length;
    counts.uses += fresh.length;
    offset = next;
  }
  await folds.record(services, batch);
  await seen.save();
  counts.records += folds.size;
  return { offset, newest: Math.min(newest, services.clock()) };
}

/** The progress after one more batch of the log that is being read. */
async function advance(
  services: Services,
  progress: Progress,
  { object, offset: from, newest: newestBefore = 0 }: NonNullable<Progress['reading']>,
  counts: Counts,
): Promise<Progress> {
  const unreadableBefore = counts.unreadable;
  const batch = await readBatch(services, object, from, counts);
  const newest = Math.max(newestBefore, batch.newest);
  const unreadable = counts.unreadable - unreadableBefore;
  // Never the line itself, which may hold a live URL.
  if (unreadable > 0)
    services.log('warn', 'access-log.unreadable', { object: object.key, lines: unreadable });
  const next = { ...progress, unreadableLines: progress.unreadableLines + unreadable };
  // `readThrough` waits for the log's end, because its lines need not be in order.
  if (batch.offset < object.size) return { ...next, reading: { object, offset: batch.offset, newest } };
  await markRead(services, object);
  return {
    ...next,
    reading: undefined,
    readThrough: Math.max(progress.readThrough ?? 0, newest) || undefined,
  };
}

/** Whether it read all there is. */
async function readUntil(services: Services, stopAt: number, counts: Counts): Promise<boolean> {
  let stored = await readProgress(services);
  const begun = stored.record.reading?.object;
  const waiting = (await unreadLogs(services)).filter((object) => !begun || nameOf(object) !== nameOf(begun));
  let isAnyRefused = false;
  for (;;) {
    const { record: before } = stored;
    let after: Progress;
    if (before.reading) after = await advance(services, before, before.reading, counts);
    else {
      // The choice is stored first, so that two runs never read two different logs at once.
      const object = waiting.shift();
      if (!object) return !isAnyRefused;
      if (services.clock() >= stopAt) return false;
      // Once chosen, it would hold up all later logs. It stays unread, so each tick tries it again.
      if (!(await canRead(services, object))) {
        isAnyRefused = true;
        continue;
      }
      const { key, etag, size } = object;
      after = { ...before, reading: { object: { key, etag, size }, offset: 0 } };
    }
    const updated = await progressJournal(services).update(stored, (now) =>
      now === before ? after : undefined,
    );
    // Another run was faster, and carries on.
    if (!updated.changed) return false;
    stored = updated;
    if (after.reading && services.clock() >= stopAt) return false;
  }
}

export async function readAccessLogs(services: Services, stopAt: number): Promise<void> {
  if (!services.config.accessLogs) return;
  const counts = noCounts();
  const finished = await readUntil(services, stopAt, counts);
  if (counts.lines > 0 || !finished) services.log('info', 'access-logs', { ...counts, finished });
}
