import type { OssBucket } from '../cloud/oss/bucket.js';
import type { Services } from '../services.js';
import { growingPages } from './growing-pages.js';
import { FORMAT_VERSION } from './journal.js';
import {
  folderOf,
  parseTaskKey,
  TASKS_PREFIX,
  type Task,
  taskKey,
  timeInKey,
  turnOf,
  USAGE_LANE,
} from './task.js';

/**
 * Longer than a signing function may run. A task that is added before a write, with this delay, runs only
 * after that write.
 */
export const AFTER_THE_WRITE_MS = 60_000;

export interface DueTasks {
  tasks: Task[];
  /** False when the listing stopped at its limit. */
  isComplete: boolean;
}

/**
 * Work for the timer. Within a folder the keys sort by due time, so a listing reads what is due and
 * stops. Adding a task twice makes one object.
 */
export class DueQueue {
  readonly #bucket: OssBucket;

  constructor(bucket: OssBucket) {
    this.#bucket = bucket;
  }

  add(task: Task): Promise<void> {
    return this.#bucket.put(taskKey(task), JSON.stringify({ v: FORMAT_VERSION }));
  }

  remove(task: Task): Promise<void> {
    return this.#bucket.delete(taskKey(task));
  }

  /** Adds the successors first. A crash in between then repeats work, and does not lose it. */
  async replace(task: Task, successors: readonly Task[]): Promise<void> {
    for (const successor of successors) await this.add(successor);
    if (!successors.some((successor) => taskKey(successor) === taskKey(task))) await this.remove(task);
  }

  /** The folders that hold anything, such as `due/7-links/`. */
  async folders(): Promise<string[]> {
    const folders = [];
    for await (const { prefixes } of this.#bucket.pages({ prefix: TASKS_PREFIX, delimiter: '/' })) {
      folders.push(...prefixes);
    }
    return folders;
  }

  /** The owner's tasks in the usage lane, due or not, among the first `most` of their folder. */
  async usageTasks(owner: string, most: number): Promise<Task[]> {
    const turn = turnOf(owner);
    const folder = folderOf({ lane: USAGE_LANE, turn, words: [] });
    const { tasks } = await this.due(folder, { to: Number.POSITIVE_INFINITY }, most);
    return tasks.filter((task) => task.turn?.ownerHash === turn.ownerHash);
  }

  /** Up to `most` tasks that fell due between two times, oldest first. Objects that are no tasks are left alone. */
  async due(folder: string, range: { from?: number; to: number }, most: number): Promise<DueTasks> {
    const startAfter = range.from === undefined ? undefined : folder + timeInKey(range.from);
    const tasks: Task[] = [];
    const sizes = { first: 10, factor: 10, wanted: () => most - tasks.length };
    for await (const page of growingPages(this.#bucket, { prefix: folder, startAfter }, sizes)) {
      const listed = page.objects.flatMap(({ key }) => parseTaskKey(key) ?? []);
      const due = listed.filter(({ dueAt }) => dueAt <= range.to);
      tasks.push(...due);
      if (!page.continuation || due.length < listed.length) return { tasks, isComplete: true };
    }
    return { tasks, isComplete: false };
  }
}

export const taskQueue = ({ buckets }: Services): DueQueue => new DueQueue(buckets.state);
