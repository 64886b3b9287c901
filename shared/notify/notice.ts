import type { Task } from '../work/queue.js';

const NOTICE_TYPES = ['upload.verified', 'upload.rejected', 'link.rotated'] as const;

/** The verifier sends its notices at once, and the timer should not send them again meanwhile. */
const VERIFIER_HEAD_START_MS = 15_000;

/** What to tell the app. The data is read when it is sent, so no link's URL waits in storage. */
export interface Notice {
  type: (typeof NOTICE_TYPES)[number];
  /** The same on every attempt and channel. */
  id: string;
  recordId: string;
  time: number;
}

export const ALL_CHANNELS = 'all';

export function noticeTask({ type, id, recordId, time }: Notice, channel = ALL_CHANNELS): Task {
  const dueAt = type === 'link.rotated' ? time - (time % 1000) : time + VERIFIER_HEAD_START_MS;
  return { dueAt, failures: 0, words: [channel, type, id, recordId, String(time)] };
}

export function readNoticeTask({ words }: Task): { channel: string; notice: Notice } {
  const [channel, typeWord, id, recordId, time] = words;
  const type = NOTICE_TYPES.find((known) => known === typeWord);
  if (!channel || !type || !id || !recordId || !/^\d{1,15}$/.test(time ?? ''))
    throw new Error('Unknown kind of notice.');
  return { channel, notice: { type, id, recordId, time: Number(time) } };
}
