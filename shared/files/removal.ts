import { requireAccess } from '../auth/access.js';
import type { Caller } from '../auth/caller.js';
import { errorFields } from '../cloud/errors.js';
import type { ObjectInfo } from '../cloud/oss/bucket.js';
import { abortMultipart } from '../cloud/oss/multipart.js';
import { blockKey, clearKey } from '../cloud/oss/tombstone.js';
import { deleteAllVersions } from '../cloud/oss/versions.js';
import type { Actor } from '../contract/audit-record.js';
import { ifWanted } from '../notices/notice.js';
import { flushOutbox } from '../notices/publish.js';
import { together } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import { withEvent } from '../store/outbox.js';
import { unlistFile } from './listing.js';
import { copyKeyOf, hasMoved, numberedKey, otherKeys } from './moves/keys.js';
import { checkFileSoon, type FileRecord, fileJournal, readFileFor } from './record.js';

/** A transfer that starts just before its URL ends may still land this much later. */
const LAST_TRANSFER_MS = 60 * 60_000;

export const lastArrivalAt = (file: FileRecord): number => file.urlsEndAt + LAST_TRANSFER_MS;

/**
 * Whether a second upload to the empty key could make old download URLs work again. It cannot if they pin a
 * version, after a multipart upload, whose part URLs stop working at completion, or at a key that the file
 * has moved to, which has no upload URL.
 */
export const needsTombstone = (file: FileRecord): boolean =>
  file.status === 'verified' && file.mode !== 'multipart' && !file.versionId && !hasMoved(file);

export async function abortParts(
  { buckets }: Services,
  { key, multipart, joinedAt }: FileRecord,
): Promise<void> {
  if (multipart && !joinedAt) await abortMultipart(buckets.files, { key, uploadId: multipart.uploadId });
}

/** Removes every version, and leaves a tombstone for as long as one is needed. Safe to repeat. */
export function removeObject(
  { buckets }: Services,
  file: FileRecord,
  now: number,
  seen?: ObjectInfo,
): Promise<void> {
  if (file.versionId ?? seen?.versionId) return deleteAllVersions(buckets.files, file.key);
  const remove = needsTombstone(file) && now < lastArrivalAt(file) ? blockKey : clearKey;
  return remove(buckets.files, file.key);
}

/** Empties the keys that a file has left, and that of a copy which is no longer wanted. Safe to repeat. */
export async function emptyOtherKeys(services: Services, file: FileRecord): Promise<void> {
  const { files } = services.buckets;
  const { moves, deletedAt } = file;
  const copyKey = copyKeyOf(file);
  const uploadId = moves?.leftover?.uploadId ?? (deletedAt ? moves?.copy?.uploadId : undefined);
  if (moves && uploadId)
    await abortMultipart(files, { key: numberedKey(file.id, moves, moves.count), uploadId });
  for (const key of otherKeys(file)) {
    if (key === copyKey && !deletedAt) continue;
    // Only the first key had an upload URL, so only it may need a tombstone.
    if (key === moves?.firstKey) await removeObject(services, { ...file, key }, services.clock());
    else await (file.versionId ? deleteAllVersions : clearKey)(files, key);
  }
}

export function withDeletion(
  services: Services,
  file: FileRecord,
  actor: Actor,
  cause?: 'keepFor',
): FileRecord {
  const { id: fileId, key, owner, status } = file;
  const time = services.clock();
  const type = 'file.deleted';
  const id = `${fileId}-deleted`;
  const entry = {
    action: type,
    outcome: 'ok',
    ...actor,
    fileId,
    key,
    details: { owner, status, cause },
  } as const;
  const notice = ifWanted(services, { type, id, recordId: fileId, time });
  return withEvent({ ...file, deletedAt: time }, { id, time, entry, notice });
}

export async function deleteFile(
  services: Services,
  caller: Caller,
  actor: Actor,
  id: string,
): Promise<void> {
  const stored = await readFileFor(services, caller, 'cancel', id);
  await checkFileSoon(services, stored.record);
  const deleted = await fileJournal(services).update(stored, (file) => {
    if (file.deletedAt) return undefined;
    // Checked here, since the file may have been verified after it was read.
    if (file.status === 'verified') requireAccess(caller, 'change', file);
    return withDeletion(services, file, actor);
  });
  // The file was counted after it was read, so the first task is not in the usage lane. Add one that is.
  if (deleted.record.isCounted && !stored.record.isCounted) await checkFileSoon(services, deleted.record);
  const flushed = await flushOutbox(services, fileJournal(services), deleted);
  const removeBytes = async (file: FileRecord) => {
    await abortParts(services, file);
    await removeObject(services, file, services.clock());
    await emptyOtherKeys(services, file);
  };
  try {
    await together([removeBytes(flushed.record), unlistFile(services, flushed)]);
  } catch (error) {
    // The file is already deleted for every caller. The timer will remove its bytes, and the next listing its
    // index entries.
    services.log('warn', 'removal.deferred', { fileId: id, ...errorFields(error) });
  }
}
