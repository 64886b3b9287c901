import { mapLimited } from '../platform/concurrency.js';
import type { Invocation } from '../platform/invocation.js';
import { errorFields } from '../platform/log.js';
import { type DueQueue, retryOf, type Task } from './queue.js';

const TASKS_AT_ONCE = 32;
const LONGEST_PAUSE_MS = 15 * 60_000;

export type DrainReport = {
  done: number;
  failed: number;
  /** False when time ran out while tasks were still due. */
  finished: boolean;
  /** How long the oldest task had been due. */
  lagSeconds: number;
};

/** Runs due tasks until `stopAt`. `run` returns a task's successors; one that throws is put off, not lost. */
export async function drain(
  { clock, log }: Invocation,
  queue: DueQueue,
  stopAt: number,
  run: (task: Task) => Promise<Task[]>,
): Promise<DrainReport> {
  const startedAt = clock();
  const report = { done: 0, failed: 0, finished: true, lagSeconds: 0 };
  for await (const tasks of queue.due(startedAt)) {
    await mapLimited(tasks, TASKS_AT_ONCE, async (task) => {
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
    if (!report.finished) break;
  }
  return report;
}
