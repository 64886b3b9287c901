// A link reads its file's key on every request, so it follows a move. A direct URL is stored, and must be
// replaced.
import type { Actor } from '../contract/audit-record.js';
import { flushOutbox } from '../notices/publish.js';
import type { Services } from '../services.js';
import type { Stored } from '../store/journal.js';
import { withEvent } from '../store/outbox.js';
import { AFTER_THE_WRITE_MS, taskQueue } from '../store/queue.js';
import { withDirectUrl } from './direct.js';
import {
  addressOf,
  type LinkRecord,
  type LinkState,
  linkJournal,
  linkTask,
  readLinkState,
  withCurrentFile,
} from './record.js';

const hasDeadUrl = (link: LinkRecord, state: LinkState): boolean =>
  link.direct !== undefined &&
  state.status === 'active' &&
  addressOf(withCurrentFile(link, state)) !== addressOf(link);

/** Gives the link a new direct URL if its file has moved, and tells the app as a rotation does. */
export async function followMove(
  services: Services,
  from: Stored<LinkRecord>,
  state: LinkState,
  actor: Actor,
): Promise<Stored<LinkRecord>> {
  if (!hasDeadUrl(from.record, state)) return from;
  await taskQueue(services).add(linkTask(from.record, services.clock() + AFTER_THE_WRITE_MS));
  const updated = await linkJournal(services).update(from, async (link) => {
    // Read again, since the link may be newer than `state`.
    const current = await readLinkState(services, link);
    if (!hasDeadUrl(link, current)) return undefined;
    const next = await withDirectUrl(services, withCurrentFile(link, current), actor);
    const { fileId, key } = next.target;
    const time = services.clock();
    const id = `${link.id}-moved-${time}`;
    const entry = { action: 'link.moved', outcome: 'ok', ...actor, linkId: link.id, fileId, key } as const;
    return withEvent(next, {
      id,
      time,
      entry,
      notice: { type: 'link.rotated', id, recordId: link.id, time },
    });
  });
  return flushOutbox(services, linkJournal(services), updated);
}
