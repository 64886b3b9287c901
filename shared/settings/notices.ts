import { type AnyNotificationType, NOTIFICATION_TYPES } from '../contract/notifications.js';
import { readWebhookKeys } from '../contract/webhook-signature.js';
import { listOf, matching, oneOf, secureUrl } from './readers.js';
import type { Reader, Settings } from './settings.js';

export interface NotifyConfig {
  webhook: { url: URL; keys: Buffer[] } | undefined;
  /** `service/function`. */
  functionPath: string | undefined;
}

const webhookUrl: Reader<URL> = (text) => {
  const url = secureUrl(text);
  if (url.username || url.password)
    throw new Error('must not contain a user name; check the webhook signature instead');
  return url;
};

export function readNotifyConfig(settings: Settings): NotifyConfig {
  const url = settings.optional('WEBHOOK_URL', webhookUrl);
  return {
    webhook: url && { url, keys: settings.required('WEBHOOK_SECRET', readWebhookKeys) },
    functionPath: settings.optional(
      'NOTIFY_FUNCTION',
      matching(/^[\w-]+\/[\w-]+$/, 'a service and a function, such as my-app/on-upload'),
    ),
  };
}

/** The other types must be turned on, because an existing receiver may not expect them. */
const DEFAULT_EVENTS: AnyNotificationType[] = ['upload.verified', 'upload.rejected', 'link.rotated'];

export const readNotifiedEvents = (settings: Settings): AnyNotificationType[] =>
  settings.optional('NOTIFY_EVENTS', listOf(oneOf(NOTIFICATION_TYPES))) ?? DEFAULT_EVENTS;
