import { type AnyNotificationType, NOTIFICATION_TYPES } from '../contract/notifications.js';
import type { Services } from '../services.js';
import { type Task, turnOf } from '../store/task.js';

/** The verifier sends its notices at once, and the timer should not send them again meanwhile. */
const VERIFIER_HEAD_START_MS = 15_000;

/** Each channel has a lane of tasks with the same name, so a dead channel's backlog delays no other. */
export const CHANNELS = ['webhook', 'function'] as const;
export type Channel = (typeof CHANNELS)[number];

/** The lane for a function that does not know which channels are set. The timer sorts it into theirs. */
export const UNSORTED = 'notices';

/** What to tell the app. The data is read when it is sent, so no link's URL waits in storage. */
export interface Notice {
  type: AnyNotificationType;
  /** The same on every attempt and channel. */
  id: string;
  /** The file or link. For `audit.tampered`, the ids of the problems. */
  recordId: string;
  time: number;
}

/** The notice, unless NOTIFY_EVENTS leaves its type out. */
export const ifWanted = ({ config }: Services, notice: Notice): Notice | undefined =>
  config.events.includes(notice.type) ? notice : undefined;

export function noticeTask({ type, id, recordId, time }: Notice, owner: string, lane: string): Task {
  // After a rotation the app's old URL soon stops working.
  const isUrgent = type === 'link.rotated';
  const isVerdict = type === 'upload.verified' || type === 'upload.rejected';
  const dueAt = isVerdict ? time + VERIFIER_HEAD_START_MS : time - (time % 1000);
  return {
    lane,
    dueAt,
    failures: 0,
    turn: turnOf(owner, isUrgent),
    words: [type, id, recordId, String(time)],
  };
}

export function readNotice(words: readonly string[]): Notice {
  const [typeWord, id, recordId, time] = words;
  const type = NOTIFICATION_TYPES.find((known) => known === typeWord);
  if (!type || !id || !recordId || !/^\d{1,15}$/.test(time ?? '')) throw new Error('Unknown kind of notice.');
  return { type, id, recordId, time: Number(time) };
}

/** Turns a task of the UNSORTED lane into one task for each channel that should get it. */
export function sortNotice(task: Task, channels: readonly Channel[]): Task[] {
  // Version 0.1.0 wrote no owner, and put a channel or `all` before the other words.
  const [wanted, ...words] = task.turn ? ['all', ...task.words] : task.words;
  const { type } = readNotice(words);
  const turn = task.turn ?? turnOf('', type === 'link.rotated');
  return channels
    .filter((channel) => wanted === 'all' || wanted === channel)
    .map((lane) => ({ ...task, lane, turn, words }));
}
