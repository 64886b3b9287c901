// OSS cannot revoke a URL, but every URL names a key. So a file's URLs end when its object moves to a new key.
import { randomBytes } from 'node:crypto';
import type { Caller } from '../../auth/caller.js';
import { errorFields, ServiceError } from '../../cloud/errors.js';
import { stopTime } from '../../cloud/invocation.js';
import type { Actor } from '../../contract/audit-record.js';
import { ApiError } from '../../contract/errors.js';
import type { FileInfo } from '../../contract/files.js';
import type { Services } from '../../services.js';
import type { Stored } from '../../store/journal.js';
import { AFTER_THE_WRITE_MS, taskQueue } from '../../store/queue.js';
import {
  type FileRecord,
  fileInfo,
  fileJournal,
  isGone,
  noSuchFile,
  readFileFor,
  statusError,
} from '../record.js';
import { isMoving } from './keys.js';
import { continueMove, findSource, isRefusal, moveTask } from './move.js';

/** The caller is waiting, so the timer does whatever takes longer than this share of the call's time. */
const TIME_SHARE = 0.25;

function cannotMove({ id: fileId, key }: FileRecord, why: string): ApiError {
  const message = `The URLs were not revoked. ${why} Deleting the file also ends them.`;
  return new ApiError('WrongState', message, { concerns: { fileId, key } });
}

/** Joins a move away from `key` if there is one: it ends the same URLs. */
function startMove(services: Services, from: Stored<FileRecord>, key: string, actor: Actor) {
  return fileJournal(services).update(from, (file) => {
    if (isGone(file, services.clock())) throw noSuchFile();
    if (file.key !== key || isMoving(file)) return undefined;
    const moves = file.moves ?? {
      firstKey: key,
      firstVersionId: file.versionId,
      salt: randomBytes(16).toString('hex'),
      count: 0,
    };
    return { ...file, moves: { ...moves, count: moves.count + 1, copy: { actor } } };
  });
}

function explainRefusal(error: unknown): never {
  if (!isRefusal(error)) throw error;
  const message = `The URLs may still work. ${error.message}. The timer retries until OSS allows that.`;
  throw new ApiError('Unavailable', message);
}

/** The move is in the record, so if OSS fails for a moment, the timer finishes it. */
async function tryToFinish(services: Services, stored: Stored<FileRecord>, stopAt: number) {
  try {
    return await continueMove(services, stored, stopAt);
  } catch (error) {
    if (!(error instanceof ServiceError) || isRefusal(error)) throw error;
    services.log('warn', 'move.deferred', { fileId: stored.record.id, ...errorFields(error) });
    return stored;
  }
}

/** Unless the result has `revoking`, every URL that was signed before this call is dead. */
export async function revokeUrls(
  services: Services,
  caller: Caller,
  actor: Actor,
  id: string,
): Promise<FileInfo> {
  const stopAt = stopTime(services, TIME_SHARE);
  let stored = await readFileFor(services, caller, 'change', id);
  const { record: found } = stored;
  if (found.status !== 'verified') throw statusError(found);
  const { failure } = await findSource(services, found);
  if (failure) {
    // Another call may have moved the object just now.
    stored = await fileJournal(services).reread(stored);
    if (stored.record.key === found.key && !stored.record.deletedAt) throw cannotMove(found, failure);
  }

  const afterCrash = moveTask(found, services.clock() + AFTER_THE_WRITE_MS);
  await taskQueue(services).add(afterCrash);
  // An earlier move must end first. URLs may have been signed for its new key, so that key has to go too.
  if (stored.record.moves?.leftover)
    stored = await continueMove(services, stored, stopAt).catch(explainRefusal);
  stored = await startMove(services, stored, found.key, actor);
  const { record: file } = await tryToFinish(services, stored, stopAt).catch(explainRefusal);
  if (file.deletedAt) throw noSuchFile();
  if (file.key === found.key && !file.moves?.copy)
    throw cannotMove(file, 'The object could not be copied; the audit record file.moved says why.');

  // The next tick goes on with the copy, or renews the file's direct links. If this fails, a later tick does.
  const now = services.clock();
  await taskQueue(services)
    .add(moveTask(file, now - (now % 1000)))
    .catch((error) => services.log('warn', 'move.deferred', { fileId: id, ...errorFields(error) }));
  return fileInfo(file);
}
