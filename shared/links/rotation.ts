import { backgroundActor } from '../cloud/invocation.js';
import type { Actor } from '../contract/audit-record.js';
import { ApiError } from '../contract/errors.js';
import { flushOutbox } from '../notices/publish.js';
import type { Services } from '../services.js';
import type { Stored } from '../store/journal.js';
import { withEvent } from '../store/outbox.js';
import { withDirectUrl } from './direct.js';
import { followMove } from './moved-file.js';
import { endedStatus, type LinkRecord, linkJournal, readLinkState, withCurrentFile } from './record.js';
import { nextVisit } from './schedule.js';
import { handOutEntry } from './show.js';
import { hashOf, registerToken } from './tokens.js';

/** Keeps the record small. Only rotating by hand, faster than the grace, can push a token out early. */
const MAX_RETIRED = 64;
const MAX_PERIODS_OF_GRACE = 30;
/** Lets a link fall due just before a tick rather than just after it. */
const TICK_SLACK_MS = 5000;
const SOONEST_REVISIT_MS = 30_000;
/** Seconds between looks at a link that cannot rotate now, unless its period is shorter. */
const LONGEST_REVISIT = 300;

export function checkGrace(grace: number, rotateEvery: number | undefined): void {
  if (rotateEvery === undefined || grace <= rotateEvery * MAX_PERIODS_OF_GRACE) return;
  throw new ApiError('InvalidRequest', `grace must be at most ${MAX_PERIODS_OF_GRACE} times rotateEvery.`);
}

/** One period after `from`, unless the link has ended by then. */
export function rotationAfter(
  from: number,
  link: Pick<LinkRecord, 'rotateEvery' | 'expiresAt'>,
): number | undefined {
  const time = link.rotateEvery && from + link.rotateEvery * 1000;
  return time && time < link.expiresAt ? time : undefined;
}

/**
 * Prepares a manual rotation. Its grace applies to older tokens too, so that after a leak a grace of 0 ends
 * them all. It also makes room in `retired` for the current token.
 */
export function withGraceCut(link: LinkRecord, until: number): LinkRecord {
  const retired = link.retired.map((earlier) => ({ ...earlier, until: Math.min(earlier.until, until) }));
  return { ...link, retired: retired.slice(1 - MAX_RETIRED) };
}

/** The link with its next token. `periodStart` is where the new period is counted from. */
export async function rotated(
  services: Services,
  link: LinkRecord,
  actor: Actor,
  { periodStart, grace }: { periodStart: number; grace: number },
): Promise<LinkRecord> {
  const generation = link.generation + 1;
  const token = await registerToken(services, { ...link, generation });
  const time = services.clock();
  const until = time + grace * 1000;
  const retired = [...link.retired, { generation: link.generation, until }].filter(
    (earlier) => earlier.until > time,
  );
  let next: LinkRecord = {
    ...link,
    generation,
    tokenHash: hashOf(token),
    retired,
    rotatesAt: rotationAfter(periodStart, link),
  };
  if (link.direct) next = await withDirectUrl(services, next, actor);
  const id = `${link.id}-rotated-${generation}`;
  const entry = handOutEntry(services, 'link.rotated', actor, next);
  return withEvent(next, { id, time, entry, notice: { type: 'link.rotated', id, recordId: link.id, time } });
}

function doWhatIsDue(services: Services, link: LinkRecord): Promise<LinkRecord> | undefined {
  const now = services.clock();
  if (endedStatus(link, now) || now < (nextVisit(link) ?? Number.POSITIVE_INFINITY)) return undefined;
  const actor = backgroundActor(services, link.owner);
  const { rotatesAt, rotateEvery = 0, grace } = link;
  if (rotatesAt === undefined || now < rotatesAt) return withDirectUrl(services, link, actor);
  // A rotation that is on time keeps the schedule, so that it does not drift. After missed ticks the period
  // starts now, or the next rotation could follow within seconds.
  const isOnTime = now - rotatesAt < (rotateEvery * 1000) / 2;
  return rotated(services, link, actor, { periodStart: isOnTime ? rotatesAt : now - TICK_SLACK_MS, grace });
}

/** The timer's visit. The record says what is due, so a repeated visit does nothing. Returns the next one's time. */
export async function tendLink(services: Services, from: Stored<LinkRecord>): Promise<number | undefined> {
  const stored = await flushOutbox(services, linkJournal(services), from);
  const now = services.clock();
  const dueAt = nextVisit(stored.record);
  if (dueAt === undefined || endedStatus(stored.record, now)) return undefined;
  if (now < dueAt) return dueAt;

  const state = await readLinkState(services, stored.record);
  const { status, loss } = state;
  if (status === 'file-deleted' && !loss) return undefined;
  if (status !== 'active') {
    // An object can come back and a use can be refunded, and the link must then rotate soon.
    const { expiresAt, rotateEvery = LONGEST_REVISIT } = stored.record;
    return Math.min(expiresAt, now + Math.min(rotateEvery, LONGEST_REVISIT) * 1000 - TICK_SLACK_MS);
  }

  const followed = await followMove(services, stored, state, backgroundActor(services, stored.record.owner));
  const updated = await linkJournal(services).update(followed, (link) =>
    doWhatIsDue(services, withCurrentFile(link, state)),
  );
  const { record: link } = await flushOutbox(services, linkJournal(services), updated);
  const next = nextVisit(link);
  return next && (next > now ? next : now + SOONEST_REVISIT_MS);
}
