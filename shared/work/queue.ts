import type { OssBucket } from '../oss/bucket.js';
import { FORMAT_VERSION } from './journal.js';

/** Longer than a signing function may run, so a task added before a write is not taken up until after it. */
export const AFTER_THE_WRITE_MS = 60_000;

export interface Task {
  /** Rounded up to a whole second. */
  dueAt: number;
  /** How many times the task has failed. */
  failures: number;
  /** Words that say what to do, such as `['link', id]`. None may hold `~` or `/`. */
  words: readonly string[];
}

const TIME_DIGITS = 11;
const TASK_NAME = /^(\d{11})~(\d{1,6})~([^/]+)$/;

export function taskName({ dueAt, failures, words }: Task): string {
  return [String(Math.ceil(dueAt / 1000)).padStart(TIME_DIGITS, '0'), failures, ...words].join('~');
}

export function parseTaskName(name: string): Task | undefined {
  const [, seconds, failures, words] = TASK_NAME.exec(name) ?? [];
  const task = words && {
    dueAt: Number(seconds) * 1000,
    failures: Number(failures),
    words: words.split('~'),
  };
  return task && taskName(task) === name ? task : undefined;
}

/**
 * Work for the timer, as objects named by due time. OSS lists by name, so a tick reads what is due and
 * stops. Adding a task twice makes one object.
 */
export class DueQueue {
  readonly #bucket: OssBucket;
  readonly #prefix: string;

  constructor(bucket: OssBucket, lane: 'records' | 'notices') {
    this.#bucket = bucket;
    this.#prefix = `due/${lane}/`;
  }

  add(task: Task): Promise<void> {
    return this.#bucket.put(this.#prefix + taskName(task), JSON.stringify({ v: FORMAT_VERSION }));
  }

  remove(task: Task): Promise<void> {
    return this.#bucket.delete(this.#prefix + taskName(task));
  }

  /** The successors come first, so that dying in between repeats work rather than loses it. */
  async replace(task: Task, successors: readonly Task[]): Promise<void> {
    for (const successor of successors) await this.add(successor);
    if (!successors.some((successor) => taskName(successor) === taskName(task))) await this.remove(task);
  }

  /** Pages of the tasks due by `now`, oldest first. Objects that are no tasks are left alone. */
  async *due(now: number): AsyncGenerator<Task[]> {
    for await (const { objects } of this.#bucket.pages({ prefix: this.#prefix })) {
      const tasks = objects.flatMap(({ key }) => parseTaskName(key.slice(this.#prefix.length)) ?? []);
      const due = tasks.filter((task) => task.dueAt <= now);
      yield due;
      if (due.length < tasks.length) return;
    }
  }
}

/** The task again, after a pause that doubles from 30 s. Rounding lets overlapping ticks agree on it. */
export function retryOf(task: Task, now: number, longestPauseMs: number): Task {
  const pause = Math.min(30_000 * 2 ** task.failures, longestPauseMs);
  return { ...task, dueAt: Math.ceil((now + pause) / 10_000) * 10_000, failures: task.failures + 1 };
}
