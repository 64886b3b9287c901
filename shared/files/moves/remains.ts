// What can still arrive after a move: an upload to the first key, or a second copy from a slow call.
import { listVersions } from '../../cloud/oss/versions.js';
import type { Services } from '../../services.js';
import { removeExtraVersions } from '../extra-versions.js';
import type { FileRecord } from '../record.js';
import { emptyOtherKeys, lastArrivalAt } from '../removal.js';
import { hasMoved } from './keys.js';

/** A version from a later time than this after the move was written by the bucket's owner, and must stay. */
const SLOWEST_COPY_MS = 15 * 60_000;

/** The file as it was before its first move. Its upload URL or form still writes to that key. */
export const atFirstKey = (file: FileRecord): FileRecord =>
  file.moves
    ? { ...file, key: file.moves.firstKey, versionId: file.moves.firstVersionId, lost: undefined }
    : file;

/** Like `emptyOtherKeys`, but first audits the versions that a reused upload URL or form added. */
export async function auditAndEmptyOtherKeys(services: Services, file: FileRecord): Promise<void> {
  if (hasMoved(file) && !file.deletedAt) await removeExtraVersions(services, atFirstKey(file));
  await emptyOtherKeys(services, file);
}

/** A versioned bucket ignores forbid-overwrite, so a repeated copy adds a version. */
async function removeSecondCopies({ buckets }: Services, file: FileRecord): Promise<void> {
  if (!hasMoved(file) || !file.versionId || file.lost) return;
  const latest = (file.moves?.endedAt ?? 0) + SLOWEST_COPY_MS;
  const { versions } = await listVersions(buckets.files, file.key);
  for (const { versionId, size, modifiedAt } of versions) {
    if (versionId !== file.versionId && size === file.size && modifiedAt <= latest)
      await buckets.files.delete(file.key, versionId);
  }
}

/** For a downloadable file. Returns when to look again, if ever. */
export async function removeRemainsOfMoves(
  services: Services,
  file: FileRecord,
): Promise<number | undefined> {
  if (!file.moves) return undefined;
  const now = services.clock();
  await auditAndEmptyOtherKeys(services, file);
  await removeSecondCopies(services, file);
  return now < lastArrivalAt(file) ? lastArrivalAt(file) : undefined;
}
