import type { AuditTrail } from '../audit/trail.js';
import { ServiceError } from '../oss/errors.js';
import { isoTime } from '../platform/clock.js';
import { together } from '../platform/concurrency.js';
import { backgroundActor, type Invocation } from '../platform/invocation.js';
import { errorFields } from '../platform/log.js';
import { retryOf, type Task } from '../work/queue.js';
import { invokeAppFunction } from './app-function.js';
import type { NotifyConfig } from './config.js';
import { ALL_CHANNELS, type Notice, noticeTask, readNoticeTask } from './notice.js';
import { type Message, postWebhook } from './webhook.js';

/** With the pauses between them, these attempts span about a day. */
const MAX_ATTEMPTS = 15;
const LONGEST_PAUSE_MS = 4 * 60 * 60_000;
const SEND_TIMEOUT_MS = 10_000;

export interface NotifyServices extends Invocation {
  trail: AuditTrail;
  notify: NotifyConfig;
}

export interface NoticeContent {
  owner: string;
  data: Record<string, unknown>;
}

export const hasListeners = ({ webhook, functionPath }: NotifyConfig): boolean =>
  Boolean(webhook || functionPath);

function channelsOf(services: NotifyServices): Map<string, (message: Message) => Promise<void>> {
  const { webhook, functionPath, computeEndpoint } = services.notify;
  const channels = new Map<string, (message: Message) => Promise<void>>();
  if (webhook) channels.set('webhook', (message) => postWebhook(webhook.url, webhook.keys, message));
  if (functionPath) {
    channels.set('function', (message) =>
      invokeAppFunction(services, functionPath, computeEndpoint, message),
    );
  }
  return channels;
}

/** Sends a notice once on each channel that it is meant for, and returns the retries of those that failed. */
export async function deliverNotice(
  services: NotifyServices,
  task: Task,
  contentOf: (notice: Notice) => Promise<NoticeContent>,
): Promise<Task[]> {
  const { clock, log, trail } = services;
  const { channel: wanted, notice } = readNoticeTask(task);
  const channels = [...channelsOf(services)].filter(([name]) => wanted === ALL_CHANNELS || wanted === name);
  if (channels.length === 0) return [];
  const { id, type } = notice;
  const { owner, data } = await contentOf(notice);
  const body = JSON.stringify({ id, type, timestamp: isoTime(notice.time), data });

  async function afterFailure(channel: string, error: ServiceError): Promise<Task[]> {
    const attempts = task.failures + 1;
    log('warn', 'notification.failed', { id, channel, attempts, ...errorFields(error) });
    if (attempts < MAX_ATTEMPTS) {
      return [retryOf({ ...task, words: noticeTask(notice, channel).words }, clock(), LONGEST_PAUSE_MS)];
    }
    const concerns = { [type === 'link.rotated' ? 'linkId' : 'fileId']: notice.recordId };
    const actor = backgroundActor(services, owner);
    const failure = { code: error.code, reason: error.message, details: { id, type, channel, attempts } };
    await trail.recordOnce(
      { action: 'notification.abandoned', outcome: 'failed', ...actor, ...concerns, ...failure },
      { id: `${id}-${channel}`, time: new Date(task.dueAt) },
    );
    return [];
  }

  const retries = channels.map(async ([channel, send]) => {
    const now = clock();
    try {
      await send({
        id,
        body,
        now,
        timeoutMs: Math.max(1, Math.min(SEND_TIMEOUT_MS, services.deadline - now)),
      });
      return [];
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      return afterFailure(channel, error);
    }
  });
  return (await together(retries)).flat();
}
