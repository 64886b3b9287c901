// Each timer rewrites an object after a good run. Without it, a dead timer would look like an idle one.
import { errorFields } from '../cloud/errors.js';
import type { Status } from '../contract/status.js';
import { isoOrNull, secondsSince } from '../runtime/clock.js';
import type { Services } from '../services.js';
import { FORMAT_VERSION } from '../store/journal.js';

type Timer = 'rotate-links' | 'audit-log';

const FOLDER = 'heartbeats/';
const FIRST_STATUS = 'first-status';
const BODY = JSON.stringify({ v: FORMAT_VERSION });

/** The run's work is done, so a failure here does not fail it. */
export async function writeHeartbeat({ buckets, log }: Services, timer: Timer): Promise<void> {
  await buckets.state
    .put(FOLDER + timer, BODY)
    .catch((error) => log('warn', 'heartbeat.failed', errorFields(error)));
}

export async function timersStatus({ buckets, clock }: Services): Promise<Status['timers']> {
  const times = new Map<string, number>();
  for await (const { objects } of buckets.state.pages({ prefix: FOLDER })) {
    for (const { key, modifiedAt } of objects) times.set(key.slice(FOLDER.length), modifiedAt);
  }
  // A new deployment's timers have not run yet. We note when we first saw that, in case they never do.
  const isNew = !times.has('rotate-links') || !times.has('audit-log');
  if (isNew && !times.has(FIRST_STATUS)) await buckets.state.put(FOLDER + FIRST_STATUS, BODY);
  const statusOf = (timer: Timer) => {
    const ranAt = times.get(timer);
    return {
      lastRunAt: isoOrNull(ranAt),
      lagSeconds: secondsSince(ranAt ?? times.get(FIRST_STATUS), clock()),
    };
  };
  return { rotateLinks: statusOf('rotate-links'), auditLog: statusOf('audit-log') };
}
