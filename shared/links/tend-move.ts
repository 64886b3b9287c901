// The timer's part of revoking a file's URLs.
import { backgroundActor, stopTime } from '../cloud/invocation.js';
import { hasMoved, isMoving } from '../files/moves/keys.js';
import { continueMove } from '../files/moves/move.js';
import { checkFileSoon, type FileRecord } from '../files/record.js';
import { mapLimited } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import { READS_AT_ONCE, type Stored } from '../store/journal.js';
import { AFTER_THE_WRITE_MS } from '../store/queue.js';
import { idsOfLinksTo } from './erasure.js';
import { followMove } from './moved-file.js';
import { linkJournal, readLinkState } from './record.js';

/** Leaves the rest of the tick to other tasks and to notifications. */
const TIME_SHARE = 0.5;
/** The next visit's time is rounded up to this, so that several tasks for one move become one. */
const STEP_MS = 10_000;

async function renewDirectLinks(services: Services, file: FileRecord): Promise<void> {
  await mapLimited(await idsOfLinksTo(services, file), READS_AT_ONCE, async (id) => {
    const stored = await linkJournal(services).read(id);
    if (!stored?.record.direct || stored.record.target.fileId !== file.id) return;
    const actor = backgroundActor(services, stored.record.owner);
    await followMove(services, stored, await readLinkState(services, stored.record), actor);
  });
}

/** Returns when to come back, if ever. */
export async function tendMove(services: Services, from: Stored<FileRecord>): Promise<number | undefined> {
  const { record: file } = await continueMove(services, from, stopTime(services, TIME_SHARE));
  if (!file.moves || file.deletedAt) return undefined;
  const now = services.clock();
  if (isMoving(file)) return now - (now % STEP_MS) + STEP_MS;
  if (hasMoved(file)) await renewDirectLinks(services, file);
  // A link that was being created during the move may not have been stored yet.
  const lastLookAt = (file.moves.endedAt ?? 0) + AFTER_THE_WRITE_MS;
  if (now < lastLookAt) return lastLookAt;
  // The file's own task removes what arrives late, and in the end the tombstone.
  await checkFileSoon(services, file);
  return undefined;
}
