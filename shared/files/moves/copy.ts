// Copies a file's object to its new key, in as many calls as that takes. OSS's list of parts is the progress.
import { hasCode } from '../../cloud/errors.js';
import type { ObjectInfo } from '../../cloud/oss/bucket.js';
import { type CopySource, copyObject, copyPart, headersToKeep } from '../../cloud/oss/copy.js';
import {
  abortMultipart,
  completeMultipart,
  initiateMultipart,
  listParts,
} from '../../cloud/oss/multipart.js';
import { MAX_PARTS, MIB } from '../../contract/limits.js';
import { mapLimited } from '../../runtime/concurrency.js';
import type { Services } from '../../services.js';
import type { Stored } from '../../store/journal.js';
import { type FileRecord, fileJournal } from '../record.js';
import { copyKeyOf } from './keys.js';

/** OSS allows far more in one call, but does not say how long that may take. */
const MOST_BYTES_IN_A_CALL = 128 * MIB;
const PARTS_AT_ONCE = 8;

export interface Copy {
  source: CopySource;
  key: string;
  /** No part starts after this time. */
  stopAt: number;
}

/** A multipart upload is copied in the parts that it came in, unless those are too large. */
function partSizeOf({ size, multipart }: FileRecord): number {
  const largest = Math.max(MOST_BYTES_IN_A_CALL, Math.ceil(size / MAX_PARTS));
  return Math.min(multipart?.partSize ?? largest, largest);
}

/** Returns the id that is in the record afterwards, which another call may have put there first. */
async function startParts(services: Services, from: Stored<FileRecord>, { source, key }: Copy) {
  const { files } = services.buckets;
  const uploadId = await initiateMultipart(files, key, from.record.contentType, headersToKeep(source.object));
  const isWanted = (file: FileRecord) => !file.deletedAt && copyKeyOf(file) === key;
  const { record, changed } = await fileJournal(services).update(from, (file) => {
    const { moves } = file;
    if (!moves?.copy || !isWanted(file) || moves.copy.uploadId !== from.record.moves?.copy?.uploadId)
      return undefined;
    return { ...file, moves: { ...moves, copy: { ...moves.copy, uploadId } } };
  });
  if (!changed) await abortMultipart(files, { key, uploadId });
  return isWanted(record) ? record.moves?.copy?.uploadId : undefined;
}

async function copyInParts(services: Services, stored: Stored<FileRecord>, copy: Copy): Promise<void> {
  const { files } = services.buckets;
  const { source, key, stopAt } = copy;
  let uploadId = stored.record.moves?.copy?.uploadId;
  const listed = uploadId ? await listParts(files, { key, uploadId }) : undefined;
  if (!listed) {
    // The parts were joined just now, or a lifecycle rule has aborted the upload.
    if (uploadId && (await files.head(key))) return;
    uploadId = await startParts(services, stored, copy);
  }
  if (!uploadId) return;

  const target = { key, uploadId };
  const done = new Map(listed?.map((part) => [part.number, part]));
  const partSize = partSizeOf(stored.record);
  const numbers = Array.from({ length: Math.ceil(source.object.size / partSize) }, (_, index) => index + 1);
  const parts = await mapLimited(numbers, PARTS_AT_ONCE, async (number) => {
    if (done.has(number) || services.clock() >= stopAt) return done.get(number);
    return copyPart(files, source, target, { number, partSize });
  });
  if (parts.every((part) => part !== undefined)) await completeMultipart(files, target, parts);
}

/** The object at the new key, or undefined if there is more to copy. Safe to repeat, and to run twice at once. */
export async function continueCopy(
  services: Services,
  stored: Stored<FileRecord>,
  copy: Copy,
): Promise<ObjectInfo | undefined> {
  const { files } = services.buckets;
  const existing = await files.head(copy.key);
  if (existing) return existing;
  try {
    if (stored.record.size <= partSizeOf(stored.record)) await copyObject(files, copy.source, copy.key);
    else await copyInParts(services, stored, copy);
  } catch (error) {
    // Another call came first, or an attempt whose reply was lost.
    if (!hasCode(error, 'FileAlreadyExists', 'NoSuchUpload', 'InvalidPart')) throw error;
  }
  return files.head(copy.key);
}
