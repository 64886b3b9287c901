// What the timer does for a file or link. Files are here too, because erasing one also changes its links.

import { errorFields } from '../cloud/errors.js';
import { isSettled } from '../files/first-check.js';
import { moveTask } from '../files/moves/move.js';
import { reconcileFile } from '../files/reconcile.js';
import { type FileRecord, fileJournal, fileTask } from '../files/record.js';
import { mapLimited } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import type { Stored } from '../store/journal.js';
import type { Task } from '../store/task.js';
import { visit } from '../store/visit.js';
import { eraseFileAndLinks, eraseIfOrphaned } from './erasure.js';
import { type LinkRecord, linkJournal, linkTask } from './record.js';
import { tendLink } from './rotation.js';
import { tendMove } from './tend-move.js';

const BATCH_FILES_AT_ONCE = 5;

/** A deleted file is erased once nothing else is left to do for it. */
async function tendFile(services: Services, stored: Stored<FileRecord>): Promise<number | undefined> {
  const again = stored.record.keyHash ? undefined : await reconcileFile(services, stored);
  return again ?? (stored.record.deletedAt ? eraseFileAndLinks(services, stored) : undefined);
}

async function tendOrEraseLink(services: Services, stored: Stored<LinkRecord>): Promise<number | undefined> {
  const again = await tendLink(services, stored);
  return (await eraseIfOrphaned(services, stored)) ?? again;
}

export const runFileTask = (services: Services, task: Task): Promise<Task[]> =>
  visit(services, task, fileJournal(services), tendFile, fileTask);

export const runMoveTask = (services: Services, task: Task): Promise<Task[]> =>
  visit(services, task, fileJournal(services), tendMove, moveTask);

export const runLinkTask = (services: Services, task: Task): Promise<Task[]> =>
  visit(services, task, linkJournal(services), tendOrEraseLink, linkTask);

/**
 * The first check of a batch of uploads. A file that needs more work, or whose check fails, gets its own
 * task.
 */
export async function runBatchTask(services: Services, task: Task): Promise<Task[]> {
  const tend = async (_: Services, stored: Stored<FileRecord>) =>
    isSettled(stored.record) ? undefined : tendFile(services, stored);
  const successors = await mapLimited(task.words.slice(1), BATCH_FILES_AT_ONCE, (id) => {
    const ownTask = { ...task, words: ['file', id] };
    return visit(services, ownTask, fileJournal(services), tend, fileTask).catch((error) => {
      services.log('warn', 'first-check.deferred', { fileId: id, ...errorFields(error) });
      return [ownTask];
    });
  });
  return successors.flat();
}
