// How far the timers are behind. Only the start of each listing is read, so a backlog adds no cost.
import { Chain } from '../audit/chain.js';
import { listRaw } from '../audit/raw.js';
import { closingTime, endOfClosedPeriods } from '../audit/seal.js';
import { headOf } from '../audit/segment-writer.js';
import type { Status } from '../contract/status.js';
import { CHANNELS, UNSORTED } from '../notices/notice.js';
import { isoOrNull, secondsSince } from '../runtime/clock.js';
import { mapLimited } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import { LONGEST_PAUSE_MS } from '../store/drain.js';
import { taskQueue } from '../store/queue.js';
import { laneOf, type Task } from '../store/task.js';

const TASKS_PER_FOLDER = 100;
const FOLDERS_AT_ONCE = 16;
const TOLERATED_FAILURES = 5;

const isNoticeLane = (lane: string | undefined) => [UNSORTED, ...CHANNELS].some((name) => name === lane);
const oldest = (times: number[]) => (times.length > 0 ? Math.min(...times) : undefined);
/** A retry changes `dueAt`. The last word stays the time of the event. */
const eventTime = ({ words, dueAt }: Task) => Number(words.at(-1)) || dueAt;

export async function queueStatus(services: Services): Promise<Pick<Status, 'tasks' | 'notices'>> {
  const queue = taskQueue(services);
  const now = services.clock();
  const listings = await mapLimited(await queue.folders(), FOLDERS_AT_ONCE, (folder) => {
    // Work that waits for a retry is due in the future.
    const to = isNoticeLane(laneOf(folder)) ? Number.POSITIVE_INFINITY : now + 2 * LONGEST_PAUSE_MS;
    return queue.due(folder, { to }, TASKS_PER_FOLDER);
  });
  const all = listings.flatMap(({ tasks }) => tasks);
  const tasks = all.filter(({ lane }) => !isNoticeLane(lane));
  const dueAt = oldest(tasks.map((task) => task.dueAt).filter((time) => time <= now));
  const unsentAt = oldest(all.filter(({ lane }) => isNoticeLane(lane)).map(eventTime));
  return {
    tasks: {
      oldestDueAt: isoOrNull(dueAt),
      lagSeconds: secondsSince(dueAt, now),
      failing: tasks.filter(({ failures }) => failures > TOLERATED_FAILURES).length,
    },
    notices: { oldestUnsentAt: isoOrNull(unsentAt), lagSeconds: secondsSince(unsentAt, now) },
  };
}

/** The lag counts from when the oldest unsealed record could first be sealed, so an idle log has none. */
export async function sealerStatus(services: Services): Promise<Status['sealer']> {
  const { clock, config, buckets } = services;
  const periodMs = config.audit.sealPeriodMs;
  const { header, marks } = await new Chain(services).head();
  const sealedThrough = header ? headOf(header).sealedThrough : null;
  const overdue = { start: marks.sealed, end: endOfClosedPeriods(clock(), periodMs) };
  for await (const { objects } of listRaw(buckets.audit, overdue)) {
    const [first] = objects;
    if (!first?.key) continue;
    // A late record can be days older than its object.
    const arrivedAt = (await buckets.audit.head(first.key))?.modifiedAt ?? 0;
    const sealableAt = Math.max(closingTime(first.name, periodMs), arrivedAt);
    return { sealedThrough, lagSeconds: secondsSince(sealableAt, clock()) };
  }
  return { sealedThrough, lagSeconds: 0 };
}
