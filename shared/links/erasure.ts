// A link's record holds its file's name and key, so they are erased with the file's.

import { timeOfId } from '../contract/ids.js';
import { erasedFile, erasureDelay, keyWithoutName } from '../files/erasure.js';
import { type FileRecord, fileJournal } from '../files/record.js';
import { flushOutbox } from '../notices/publish.js';
import { mapLimited } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import { ownerIndex } from '../store/indexes.js';
import { READS_AT_ONCE, type Stored } from '../store/journal.js';
import { linksOfFile } from './indexes.js';
import { type LinkRecord, linkJournal } from './record.js';
import { eraseVisits } from './visits.js';

/**
 * Most active links outside folders have no index by file, which would cost a write for each link. Instead, this
 * many of the owner's newest links are searched.
 */
const MOST_LINKS_SEARCHED = 200;

/** False when another writer got in the way, such as a second task for the same file. */
async function eraseLink(services: Services, from: Stored<LinkRecord>, fileId: string): Promise<boolean> {
  const journal = linkJournal(services);
  const stored = await flushOutbox(services, journal, from);
  if (!(await eraseVisits(services, stored.record))) return false;
  const target = { fileId, name: '', key: keyWithoutName(services, fileId) };
  return journal.erase(stored, (link) =>
    link.target.key === target.key ? undefined : { ...link, target, direct: undefined },
  );
}

/** Some of the ids belong to links to other files. */
export async function idsOfLinksTo(services: Services, file: FileRecord): Promise<string[]> {
  const ids = new Set<string>();
  if (!file.folder) {
    for await (const id of ownerIndex(linkJournal(services), file.owner).ids(undefined, READS_AT_ONCE)) {
      if (timeOfId(id) < file.createdAt || ids.size === MOST_LINKS_SEARCHED) break;
      ids.add(id);
    }
  }
  for await (const id of linksOfFile(services, file.id).ids()) ids.add(id);
  return [...ids];
}

async function eraseLinksTo(services: Services, file: FileRecord): Promise<boolean> {
  const journal = linkJournal(services);
  const ids = await idsOfLinksTo(services, file);
  const results = await mapLimited(ids, READS_AT_ONCE, async (id) => {
    const stored = await journal.read(id);
    return stored?.record.target.fileId !== file.id || eraseLink(services, stored, file.id);
  });
  return results.every(Boolean);
}

/** The last step for a deleted file, once its object is gone. Returns when to come back, if it is not done. */
export async function eraseFileAndLinks(
  services: Services,
  from: Stored<FileRecord>,
): Promise<number | undefined> {
  const dueAt = (from.record.deletedAt ?? Number.POSITIVE_INFINITY) + erasureDelay(services);
  if (services.clock() < dueAt) return dueAt;
  const journal = fileJournal(services);
  const stored = await flushOutbox(services, journal, await journal.reread(from));
  const { record: file } = stored;
  // The key was put back for a late upload, whose object must be removed first.
  if (from.record.keyHash && !file.keyHash) return services.clock();
  const mayHaveLinks = !file.keyHash && file.status === 'verified';
  if (mayHaveLinks && !(await eraseLinksTo(services, file))) return services.clock();
  const isErased = await journal.erase(stored, (current) => erasedFile(services, current));
  return isErased ? undefined : services.clock();
}

/**
 * A revoked link is erased with its file, or now if the file is deleted. That covers links that the search
 * misses. Returns when to come back, if it is not done.
 */
export async function eraseIfOrphaned(
  services: Services,
  stored: Stored<LinkRecord>,
): Promise<number | undefined> {
  const { id, revokedAt, folder, target } = stored.record;
  if (!revokedAt || !target.fileId) return undefined;
  // Before the file is read, so that either this sees the deletion, or the erasure sees the entry.
  if (!folder) await linksOfFile(services, target.fileId).add(id);
  const file = (await fileJournal(services).read(target.fileId))?.record;
  if (!file?.deletedAt) return undefined;
  const isErased = await eraseLink(services, await linkJournal(services).reread(stored), file.id);
  return isErased ? undefined : services.clock();
}
