import { errorFields, ServiceError } from '../cloud/errors.js';
import { backgroundActor } from '../cloud/invocation.js';
import { isoTime } from '../runtime/clock.js';
import type { Services } from '../services.js';
import type { NotifyConfig } from '../settings/notices.js';
import { retryOf, type Task } from '../store/task.js';
import { connectAppFunction } from './app-function.js';
import { CHANNELS, type Channel, type Notice, readNotice } from './notice.js';
import { postWebhook, type Send } from './webhook.js';

/** With the pauses between them, these attempts span about a day. */
const MAX_ATTEMPTS = 15;
const LONGEST_PAUSE_MS = 4 * 60 * 60_000;
const SEND_TIMEOUT_MS = 10_000;

export interface NoticeContent {
  /** Empty for a notice about the deployment itself. */
  owner: string;
  data: Record<string, unknown>;
}

export function channelsOf({ webhook, functionPath }: NotifyConfig): Channel[] {
  const settings = { webhook, function: functionPath };
  return CHANNELS.filter((channel) => settings[channel]);
}

/** Undefined when the channel is not set. */
export async function senderFor(services: Services, channel: string): Promise<Send | undefined> {
  const { webhook, functionPath } = services.config.notify;
  if (channel === 'webhook' && webhook) return (message) => postWebhook(webhook.url, webhook.keys, message);
  if (channel === 'function' && functionPath) return connectAppFunction(services, functionPath);
  return undefined;
}

function concernOf({ type, recordId }: Notice): { linkId?: string; fileId?: string } {
  if (type === 'audit.tampered') return {};
  return type === 'link.rotated' ? { linkId: recordId } : { fileId: recordId };
}

/** Sends a notice once on the channel of its task. Returns the retry, if it needs one. */
export async function deliverNotice(
  services: Services,
  task: Task,
  send: Send,
  contentOf: (notice: Notice) => Promise<NoticeContent>,
): Promise<Task[]> {
  const { clock, log, trail } = services;
  const notice = readNotice(task.words);
  const { id, type } = notice;
  const { owner, data } = await contentOf(notice);
  const body = JSON.stringify({ id, type, timestamp: isoTime(notice.time), data });
  const now = clock();
  try {
    await send({ id, body, now, timeoutMs: Math.max(1, Math.min(SEND_TIMEOUT_MS, services.deadline - now)) });
  } catch (error) {
    if (!(error instanceof ServiceError)) throw error;
    const channel = task.lane;
    const attempts = task.failures + 1;
    log('warn', 'notification.failed', { id, channel, attempts, ...errorFields(error) });
    if (attempts < MAX_ATTEMPTS) return [retryOf(task, clock(), LONGEST_PAUSE_MS)];

    const actor = backgroundActor(services, owner || null);
    const failure = { code: error.code, reason: error.message, details: { id, type, channel, attempts } };
    await trail.recordOnce(
      { action: 'notification.abandoned', outcome: 'failed', ...actor, ...concernOf(notice), ...failure },
      { id: `${id}-${channel}`, time: new Date(task.dueAt) },
    );
  }
  return [];
}
