import { invokeLater } from '../cloud/compute.js';
import { backgroundActor } from '../cloud/invocation.js';
import type { ObjectInfo } from '../cloud/oss/bucket.js';
import { listParts } from '../cloud/oss/multipart.js';
import { deleteAllVersions } from '../cloud/oss/versions.js';
import type { AuditAction } from '../contract/audit-record.js';
import { MIB } from '../contract/limits.js';
import { ifWanted } from '../notices/notice.js';
import { flushOutbox } from '../notices/publish.js';
import type { Services } from '../services.js';
import type { Stored } from '../store/journal.js';
import { withEvent } from '../store/outbox.js';
import { removeExtraVersions } from './extra-versions.js';
import { deletionDueAt, hasRunOut } from './keep-for.js';
import { unlistFile } from './listing.js';
import { removeRemainsOfMoves } from './moves/remains.js';
import { checkObject, guardEmptiedKey } from './outside-changes.js';
import { settleUsage } from './quota.js';
import { type FileRecord, fileJournal, isAwaitingBytes, isDownloadable } from './record.js';
import { abortParts, emptyOtherKeys, lastArrivalAt, removeObject, withDeletion } from './removal.js';
import { bytesToRead, decide, needsContentCheck } from './verdict.js';

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
const MOST_BYTES_IN_A_TICK = 4 * MIB;
/** The slowest hashing that the default size limit allows for. */
const SLOWEST_BYTES_PER_MS = (23 * MIB) / 1000;

/** The file's state after a step, and when to look again. */
type Step = { stored: Stored<FileRecord>; again?: number };

/**
 * After 1, 2, 4 … minutes and then hourly. The times count from `createdAt`, so that overlapping ticks choose
 * the same one.
 */
function nextCheck({ createdAt }: FileRecord, now: number): number {
  const age = Math.max(now - createdAt, MINUTE_MS);
  const doubled = MINUTE_MS * 2 ** (Math.floor(Math.log2(age / MINUTE_MS)) + 1);
  return createdAt + Math.min(doubled, (Math.floor(age / HOUR_MS) + 1) * HOUR_MS);
}

/** Minutes after the last URL was signed. Most bytes arrive early, and each look costs four requests. */
const LOOKS_FOR_BYTES = [2, 4, 16, 64, 256];

/** Undefined once no more bytes can arrive. Completing a multipart upload adds a task of its own. */
function nextLookForBytes(file: FileRecord, now: number): number | undefined {
  const signedAt = Math.max(file.createdAt, file.urlsEndAt - file.expiresIn * 1000);
  const last = lastArrivalAt(file);
  const looks = LOOKS_FOR_BYTES.map((minutes) => signedAt + minutes * MINUTE_MS);
  return [...looks.filter((time) => time < last), last].find((time) => time > now);
}

function withTimerEvent(services: Services, file: FileRecord, action: AuditAction, time: number): FileRecord {
  const { id: fileId, key, owner } = file;
  const entry = { action, outcome: 'ok', ...backgroundActor(services, owner), fileId, key } as const;
  const id = `${fileId}-${action.replace('upload.', '')}-${time}`;
  const notice =
    action === 'upload.expired'
      ? ifWanted(services, { type: action, id, recordId: fileId, time })
      : undefined;
  return withEvent(file, { id, time, entry, notice });
}

async function checkArrived(
  services: Services,
  stored: Stored<FileRecord>,
  object: ObjectInfo,
): Promise<Step> {
  const bytes = bytesToRead(stored.record, object);
  // A read that failed before may be slow, and would take the tick's time from other files.
  const mostBytes = stored.record.failedReads ? 0 : MOST_BYTES_IN_A_TICK;
  const needsVerifier = bytes > mostBytes || needsContentCheck(services, stored.record, object);
  if (!needsVerifier) return { stored: await decide(services, stored, object) };
  const now = services.clock();
  // Wait before invoking the verifier: the event may have arrived, and the verifier may still be hashing.
  const patience = MINUTE_MS + bytes / SLOWEST_BYTES_PER_MS;
  if (now < object.modifiedAt + patience) return { stored, again: object.modifiedAt + patience };
  await invokeLater(services, services.config.timer.verifierFunction, { fileId: stored.record.id });
  return { stored, again: nextCheck(stored.record, now + patience) };
}

async function lastSignOfLife(
  { buckets }: Services,
  { key, multipart, urlsEndAt }: FileRecord,
): Promise<number> {
  const parts = multipart && (await listParts(buckets.files, { key, uploadId: multipart.uploadId }));
  return Math.max(urlsEndAt, ...(parts ?? []).map((part) => part.modifiedAt));
}

async function checkPending(services: Services, stored: Stored<FileRecord>): Promise<Step> {
  const { record: file } = stored;
  const { abandonAfterMs } = services.config.timer;
  const object = await services.buckets.files.head(file.key);
  if (object) return checkArrived(services, stored, object);

  const now = services.clock();
  let abandonedAt = file.urlsEndAt + abandonAfterMs;
  if (now >= abandonedAt) abandonedAt = (await lastSignOfLife(services, file)) + abandonAfterMs;
  if (now < abandonedAt)
    return { stored, again: Math.min(abandonedAt, nextLookForBytes(file, now) ?? abandonedAt) };

  return abandon(services, stored, now);
}

async function abandon(services: Services, from: Stored<FileRecord>, now: number): Promise<Step> {
  const { record: file } = from;
  const isUnchanged = (current: FileRecord) =>
    isAwaitingBytes(current) && current.urlsEndAt === file.urlsEndAt;
  let stored = from;
  if (file.multipart) {
    // An abort cannot be undone, so first make sure that no part is being signed.
    stored = await fileJournal(services).update(from, (current) =>
      isUnchanged(current) && !current.abandonedAt ? { ...current, abandonedAt: now } : undefined,
    );
    if (!stored.record.abandonedAt) return { stored };
    // After the abort no completion can succeed, but one may have just before it.
    await abortParts(services, file);
    const joined = await services.buckets.files.head(file.key);
    if (joined) return checkArrived(services, stored, joined);
  }
  const expired = await fileJournal(services).update(stored, (current) => {
    if (!isUnchanged(current)) return undefined;
    return withTimerEvent(services, { ...current, status: 'expired', decidedAt: now }, 'upload.expired', now);
  });
  return { stored: expired };
}

/** For rejected, expired and deleted files, which never become downloadable. */
async function removeRemains(services: Services, from: Stored<FileRecord>): Promise<Step> {
  const { record: file } = from;
  const now = services.clock();
  const keptUntil = (file.decidedAt ?? 0) + services.config.timer.rejectedRetentionMs;
  if (file.status === 'rejected' && !file.deletedAt && now < keptUntil)
    return { stored: from, again: keptUntil };

  await abortParts(services, file);
  const object = await services.buckets.files.head(file.key);
  let stored = from;
  if (object) {
    // Recorded first, since afterwards nothing would show that there was an object.
    stored = await fileJournal(services).update(from, (current) =>
      (current.removedAt ?? 0) >= object.modifiedAt
        ? undefined
        : withTimerEvent(services, { ...current, removedAt: now }, 'upload.removed', now),
    );
  }
  // HEAD shows neither a verified file's tombstone nor the versions behind a delete marker.
  if (object || file.status === 'verified') await removeObject(services, file, now, object);
  // A plain delete would add a marker, which would stay if it landed after the last look.
  else if (file.deletedAt) await deleteAllVersions(services.buckets.files, file.key);
  await emptyOtherKeys(services, file);
  // Until the last upload URL can no longer be used, an object may come back, and a tombstone must stay.
  return now < lastArrivalAt(file) ? { stored, again: lastArrivalAt(file) } : { stored };
}

async function checkVerified(services: Services, from: Stored<FileRecord>): Promise<Step> {
  const stored = await checkObject(services, from, { mayHash: from.record.size <= MOST_BYTES_IN_A_TICK });
  const { record: file } = stored;
  const again = (await guardEmptiedKey(services, file)) ?? (await removeExtraVersions(services, file));
  const afterMoves = await removeRemainsOfMoves(services, file);
  return { stored, again: again ?? afterMoves };
}

/**
 * Audits a completion that is missing because the function crashed after joining the parts. A verdict proves
 * that they were joined.
 */
function recordJoining(services: Services, stored: Stored<FileRecord>) {
  return fileJournal(services).update(stored, (file) => {
    if (!file.multipart || file.joinedAt || !file.etag) return undefined;
    const time = file.decidedAt ?? services.clock();
    return withTimerEvent(services, { ...file, joinedAt: time }, 'upload.completed', time);
  });
}

function deleteIfRunOut(services: Services, stored: Stored<FileRecord>) {
  return fileJournal(services).update(stored, (file) =>
    hasRunOut(file, services.clock())
      ? withDeletion(services, file, backgroundActor(services, file.owner), 'keepFor')
      : undefined,
  );
}

/** Does whatever a lost event or a crashed function left undone. Returns when to look again, if ever. */
export async function reconcileFile(
  services: Services,
  from: Stored<FileRecord>,
): Promise<number | undefined> {
  const deletion = await deleteIfRunOut(services, from);
  let step: Step = { stored: deletion };
  if (isAwaitingBytes(step.stored.record)) step = await checkPending(services, step.stored);
  const { record: file } = step.stored;
  if (isDownloadable(file)) step = await checkVerified(services, step.stored);
  else if (!isAwaitingBytes(file)) step = await removeRemains(services, step.stored);
  const flushed = await flushOutbox(
    services,
    fileJournal(services),
    await recordJoining(services, step.stored),
  );
  await settleUsage(services, step.stored.record);
  // Unlisting moves the journal, so one that is still in its first volume is still listed.
  if (file.deletedAt && (deletion.changed || flushed.volume === 0)) await unlistFile(services, flushed);
  const again = step.again ?? (isAwaitingBytes(file) ? nextCheck(file, services.clock()) : undefined);
  const times = [again, deletionDueAt(step.stored.record)].filter((time) => time !== undefined);
  return times.length > 0 ? Math.min(...times) : undefined;
}
