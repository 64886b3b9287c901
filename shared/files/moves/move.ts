// The steps of a move: copy the object, switch the record to the copy, and remove the old object. The record
// says which step is next, so any call can take over from one that crashed.
import { errorFields, ServiceError } from '../../cloud/errors.js';
import type { ObjectInfo } from '../../cloud/oss/bucket.js';
import { isSameContent } from '../../cloud/oss/copy.js';
import { ifWanted } from '../../notices/notice.js';
import { flushOutbox } from '../../notices/publish.js';
import type { Services } from '../../services.js';
import type { Stored } from '../../store/journal.js';
import { withEvent } from '../../store/outbox.js';
import { type Task, turnOf } from '../../store/task.js';
import { lossOf } from '../availability.js';
import { type FileRecord, fileJournal, fileTask } from '../record.js';
import { continueCopy } from './copy.js';
import { copyKeyOf } from './keys.js';
import { auditAndEmptyOtherKeys } from './remains.js';

/** What OSS answers when the source is no longer the object that was examined. */
const SOURCE_CHANGED = ['PreconditionFailed', 'NoSuchKey', 'NoSuchVersion', 'InvalidObjectState'];

/** An answer such as AccessDenied, which a retry would get again. */
export const isRefusal = (error: unknown): error is ServiceError =>
  error instanceof ServiceError && !error.transient && (error.status ?? 0) >= 400;

/** It is urgent, because leaked URLs work until it is done. */
export const moveTask = (file: FileRecord, dueAt: number): Task => ({
  ...fileTask(file, dueAt),
  turn: turnOf(file.owner, true),
  words: ['move', file.id],
});

type Outcome = { copy: ObjectInfo } | { failure: string };

/** The verified object, or why it cannot be copied. */
export async function findSource(services: Services, file: FileRecord) {
  const object = await services.buckets.files.head(file.key, file.versionId);
  const loss = await lossOf(services, file, object);
  return object && !loss ? { object } : { failure: loss?.message ?? '' };
}

/** Undefined if there is more to copy. */
async function copyAndCompare(
  services: Services,
  stored: Stored<FileRecord>,
  key: string,
  stopAt: number,
): Promise<Outcome | undefined> {
  try {
    const { object, failure } = await findSource(services, stored.record);
    if (!object) return { failure };
    const source = { key: stored.record.key, object };
    const copy = await continueCopy(services, stored, { source, key, stopAt });
    if (!copy) return undefined;
    return isSameContent(object, copy) ? { copy } : { failure: 'The copy differs from the verified object.' };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const hasChanged = SOURCE_CHANGED.includes(error.code);
    return {
      failure: hasChanged
        ? 'The object was changed outside osslink while it was being copied.'
        : error.message,
    };
  }
}

/** Ends the copy to `newKey`, unless another call has. One of the two keys is then left over. */
function withOutcome(services: Services, file: FileRecord, newKey: string, outcome: Outcome) {
  const { id: fileId, key, moves } = file;
  if (file.deletedAt || !moves?.copy || copyKeyOf(file) !== newKey) return undefined;
  const { actor, uploadId } = moves.copy;
  const time = services.clock();
  const type = 'file.moved';
  const id = `${fileId}-moved-${moves.count}`;
  const entry = { action: type, ...actor, fileId, key } as const;
  const ended = { ...moves, copy: undefined, endedAt: time };
  if ('failure' in outcome) {
    const kept: FileRecord = { ...file, moves: { ...ended, leftover: { key: newKey, uploadId } } };
    return withEvent(kept, { id, time, entry: { ...entry, outcome: 'failed', reason: outcome.failure } });
  }
  const { etag, versionId } = outcome.copy;
  const moved: FileRecord = {
    ...file,
    ...{ key: newKey, etag, versionId, lost: undefined },
    moves: { ...ended, leftover: { key, uploadId } },
  };
  const notice = ifWanted(services, { type, id, recordId: fileId, time });
  return withEvent(moved, { id, time, entry: { ...entry, outcome: 'ok', details: { newKey } }, notice });
}

/** A refusal here does not end the move: the old URLs work until a retry removes the object. */
async function removeLeftover(services: Services, file: FileRecord): Promise<void> {
  try {
    await auditAndEmptyOtherKeys(services, file);
  } catch (error) {
    if (isRefusal(error)) services.log('error', 'move.failed', { fileId: file.id, ...errorFields(error) });
    throw error;
  }
}

/** Takes a move as far as it gets by `stopAt`. Does nothing if no move is under way. */
export async function continueMove(
  services: Services,
  from: Stored<FileRecord>,
  stopAt: number,
): Promise<Stored<FileRecord>> {
  const journal = fileJournal(services);
  const newKey = from.record.deletedAt ? undefined : copyKeyOf(from.record);
  let stored = from;
  if (newKey) {
    const outcome = await copyAndCompare(services, from, newKey, stopAt);
    stored = await journal.reread(from);
    if (outcome) {
      const ended = await journal.update(stored, (file) => withOutcome(services, file, newKey, outcome));
      if (ended.changed && 'failure' in outcome)
        services.log('error', 'move.failed', { fileId: from.record.id, error: outcome.failure });
      stored = ended;
    }
  }
  const { moves, deletedAt } = stored.record;
  // A copy may have arrived after the deletion emptied its key.
  if (moves?.leftover || deletedAt) await removeLeftover(services, stored.record);
  if (moves?.leftover) {
    stored = await journal.update(stored, (file) =>
      file.moves?.leftover && file.moves.count === moves.count
        ? { ...file, moves: { ...file.moves, leftover: undefined } }
        : undefined,
    );
  }
  return flushOutbox(services, journal, stored);
}
