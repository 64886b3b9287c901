import { sha256Hex } from '../signer/digest.js';

/** A task is an object whose key says everything, so the timer can order tasks from a listing alone. */
export interface Task {
  /** One word of letters. Each lane is listed apart, so a backlog in one lane hides no task of another. */
  lane: string;
  /** Rounded up to a whole second. */
  dueAt: number;
  /** How many times the task has failed. */
  failures: number;
  /** Absent in tasks from version 0.1.0, whose keys have no shard, owner or urgency. */
  turn?: Turn;
  /** Words that say what to do, such as `['link', id]`. None may hold `~` or `/`. */
  words: readonly string[];
}

/** Decides the order of tasks when more are due than the timer can do. */
export interface Turn {
  ownerHash: string;
  /** Something stops working if the task waits. */
  isUrgent: boolean;
}

export const TASKS_PREFIX = 'due/';
/**
 * The lane for records that a counter may not have caught up with. An owner's tasks here share one shard, so
 * one listing finds them all.
 */
export const USAGE_LANE = 'usage';
const FOLDER = /^due\/(?:[0-9a-f]-)?([a-z]+)\/$/;
const KEY = /^due\/(?:[0-9a-f]-)?([a-z]+)\/(\d{11})~(\d{1,6})~(?:([0-9a-f]{16})~(urgent|normal)~)?([^/]+)$/;

const hashOf = (text: string, digits: number) => sha256Hex(text).slice(0, digits);

export const turnOf = (owner: string, isUrgent = false): Turn => ({ ownerHash: hashOf(owner, 16), isUrgent });

/** The part of a task's key that follows its folder. It sorts by time. */
export const timeInKey = (time: number): string => String(Math.ceil(time / 1000)).padStart(11, '0');

/** In other lanes the shard does not depend on the owner, so even one owner's tasks spread over 16 key ranges. */
export function folderOf({ lane, turn, words }: Pick<Task, 'lane' | 'turn' | 'words'>): string {
  const shard = turn && hashOf(lane === USAGE_LANE ? turn.ownerHash : words.join('~'), 1);
  return `${TASKS_PREFIX}${shard ? `${shard}-` : ''}${lane}/`;
}

/** For example `due/7-links/01797847260~0~9f86d081884c7d65~urgent~link~<id>`. */
export function taskKey({ lane, dueAt, failures, turn, words }: Task): string {
  const place = turn ? [turn.ownerHash, turn.isUrgent ? 'urgent' : 'normal'] : [];
  return folderOf({ lane, turn, words }) + [timeInKey(dueAt), failures, ...place, ...words].join('~');
}

export function parseTaskKey(key: string): Task | undefined {
  const [, lane, seconds, failures, ownerHash, urgency, words] = KEY.exec(key) ?? [];
  if (!lane || !words) return undefined;
  const task = {
    lane,
    dueAt: Number(seconds) * 1000,
    failures: Number(failures),
    ...(ownerHash && { turn: { ownerHash, isUrgent: urgency === 'urgent' } }),
    words: words.split('~'),
  };
  return taskKey(task) === key ? task : undefined;
}

/** `links` for `due/7-links/`. Undefined when the text names no folder of tasks. */
export const laneOf = (folder: string): string | undefined => FOLDER.exec(folder)?.[1];

/**
 * A retry of the task. The pause starts at 30 s and doubles. The time is rounded, so that two overlapping
 * ticks write the same key.
 */
export function retryOf(task: Task, now: number, longestPauseMs: number): Task {
  const pause = Math.min(30_000 * 2 ** task.failures, longestPauseMs);
  return { ...task, dueAt: Math.ceil((now + pause) / 10_000) * 10_000, failures: task.failures + 1 };
}

const urgentThenOldest = (a: Task, b: Task) =>
  Number(b.turn?.isUrgent ?? false) - Number(a.turn?.isUrgent ?? false) || a.dueAt - b.dueAt;

/**
 * Every owner's first task, then every owner's second, and so on. Urgent tasks come first among an
 * owner's own and within each round. Tasks without an owner count as one owner's.
 */
export function inFairOrder(tasks: readonly Task[]): Task[] {
  const counts = new Map<string | undefined, number>();
  const rounds: Task[][] = [];
  for (const task of [...tasks].sort(urgentThenOldest)) {
    const round = counts.get(task.turn?.ownerHash) ?? 0;
    counts.set(task.turn?.ownerHash, round + 1);
    rounds[round] ??= [];
    rounds[round].push(task);
  }
  return rounds.flat();
}
