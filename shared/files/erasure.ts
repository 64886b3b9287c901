// A deleted file keeps its record, so that a late upload to its key is recognised. Its name, metadata and
// digests are erased from the record.

import type { Services } from '../services.js';
import { sha256Hex } from '../signer/digest.js';
import type { Stored } from '../store/journal.js';
import { uploadKey } from './keys.js';
import { type FileRecord, fileJournal } from './record.js';

const HOUR_MS = 60 * 60_000;

/** A notification is built from the record when it is sent, and its retries last about a day. */
export const erasureDelay = ({ config }: Services): number =>
  config.events.includes('file.deleted') ? 30 * HOUR_MS : HOUR_MS;

export const keyWithoutName = ({ storage }: Services, id: string): string =>
  uploadKey(storage.uploadsPrefix, id, '');

export function erasedFile(services: Services, file: FileRecord): FileRecord | undefined {
  if (file.keyHash) return undefined;
  const {
    metadata,
    context,
    md5,
    sha256,
    etag,
    mismatches,
    restrict,
    moves,
    ...kept
  }: FileRecord & { sha256?: unknown } = file;
  // A late upload goes to the first key.
  const keyHash = sha256Hex(moves?.firstKey ?? file.key);
  return { ...kept, name: '', key: keyWithoutName(services, file.id), keyHash };
}

/** If one of `keys` is the erased key, puts it back, so that the timer can remove the object and erase it again. */
export function restoreKey(
  services: Services,
  stored: Stored<FileRecord>,
  keys: string[],
): Promise<Stored<FileRecord>> {
  return fileJournal(services).update(stored, ({ keyHash, ...file }) => {
    const key = keyHash && keys.find((candidate) => sha256Hex(candidate) === keyHash);
    return key ? { ...file, key } : undefined;
  });
}
