import type { Services } from '../services.js';
import { folderIndex } from '../store/folder-tree.js';
import { Index, ownerIndex } from '../store/indexes.js';
import { type LinkRecord, linkJournal } from './record.js';

/**
 * The links to a file. For a file in a folder, where many people can create links, it holds them all. For any
 * other file it holds only the direct and the revoked ones.
 */
export const linksOfFile = ({ buckets }: Services, fileId: string): Index =>
  new Index(buckets.state, `folders/links/by-file/${fileId}/`);

/** The indexes that a new link is added to. */
export function indexesOfLink(services: Services, { owner, folder, target, direct }: LinkRecord): Index[] {
  const journal = linkJournal(services);
  const indexes = [ownerIndex(journal, owner)];
  if (folder) indexes.push(folderIndex(journal, folder));
  if ((folder || direct) && target.fileId) indexes.push(linksOfFile(services, target.fileId));
  return indexes;
}
