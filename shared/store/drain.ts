import { errorFields } from '../cloud/errors.js';
import { mapLimited, together } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import type { DueQueue, DueTasks } from './queue.js';
import { taskQueue } from './queue.js';
import { inFairOrder, retryOf, type Task } from './task.js';

const TASKS_AT_ONCE = 32;
export const LONGEST_PAUSE_MS = 15 * 60_000;
/** A folder with more tasks due than this gets an invocation of its own. */
const BUSY_FOLDER_TASKS = 100;
/** Bounds the time and memory that one listing takes. */
const MOST_LISTED = 10_000;
/** A task that fell due within two ticks is listed even when older tasks fill the listing. */
const RECENT_MS = 120_000;

/** Asks another invocation to drain the folder, and says whether it will. */
export type HandOver = (folder: string) => Promise<boolean>;

export type DrainReport = {
  done: number;
  failed: number;
  /** How many folders were left to other invocations, which report on their own. */
  handedOver: number;
  /** False when tasks that this invocation was to do are still due. */
  finished: boolean;
  /** How long the oldest task had been due. */
  lagSeconds: number;
};

/** Undefined when the folder was handed over. */
async function listFolder(
  queue: DueQueue,
  folder: string,
  now: number,
  handOver: HandOver | undefined,
): Promise<DueTasks | undefined> {
  if (handOver) {
    const few = await queue.due(folder, { to: now }, BUSY_FOLDER_TASKS);
    if (few.isComplete) return few;
    if (await handOver(folder)) return undefined;
  }
  const oldest = await queue.due(folder, { to: now }, MOST_LISTED);
  if (oldest.isComplete) return oldest;
  // One owner's backlog may fill the listing. What has just fallen due for the others must still be seen.
  const from = Math.max(now - RECENT_MS, (oldest.tasks.at(-1)?.dueAt ?? 0) + 1);
  const recent = await queue.due(folder, { from, to: now }, MOST_LISTED);
  return { tasks: [...oldest.tasks, ...recent.tasks], isComplete: false };
}

/**
 * Runs the folders' due tasks in a fair order, and starts none after `stopAt`. `run` returns the tasks that
 * follow from a task. A task that throws is retried later.
 */
export async function drain(
  services: Services,
  { folders, handOver }: { folders: readonly string[]; handOver: HandOver | undefined },
  stopAt: number,
  run: (task: Task) => Promise<Task[]>,
): Promise<DrainReport> {
  const { clock, log } = services;
  const queue = taskQueue(services);
  const startedAt = clock();
  const listings = await together(
    folders.map((folder) =>
      // One throttled key range must not stop the work in the others.
      listFolder(queue, folder, startedAt, handOver).catch((error): DueTasks => {
        log('error', 'listing.failed', { folder, ...errorFields(error) });
        return { tasks: [], isComplete: false };
      }),
    ),
  );
  const own = listings.filter((listing) => listing !== undefined);
  const report = {
    done: 0,
    failed: 0,
    handedOver: listings.length - own.length,
    finished: own.every(({ isComplete }) => isComplete),
    lagSeconds: 0,
  };

  await mapLimited(inFairOrder(own.flatMap(({ tasks }) => tasks)), TASKS_AT_ONCE, async (task) => {
    report.lagSeconds = Math.max(report.lagSeconds, Math.floor((startedAt - task.dueAt) / 1000));
    if (clock() >= stopAt) {
      report.finished = false;
      return;
    }
    try {
      await queue.replace(task, await run(task));
      report.done++;
    } catch (error) {
      report.failed++;
      log('error', 'task.failed', {
        task: task.words.join(' '),
        failures: task.failures + 1,
        ...errorFields(error),
      });
      // If even this fails, the task is still there for the next tick.
      await queue.replace(task, [retryOf(task, clock(), LONGEST_PAUSE_MS)]).catch(() => {});
    }
  });
  return report;
}

export function sumOfReports(reports: readonly DrainReport[]): DrainReport {
  const total = (field: 'done' | 'failed' | 'handedOver') =>
    reports.reduce((sum, report) => sum + report[field], 0);
  return {
    done: total('done'),
    failed: total('failed'),
    handedOver: total('handedOver'),
    finished: reports.every(({ finished }) => finished),
    lagSeconds: Math.max(0, ...reports.map(({ lagSeconds }) => lagSeconds)),
  };
}
