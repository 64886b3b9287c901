import { timingSafeEqual } from 'node:crypto';
import type { AuditNotification, Notification } from '../contract/notifications.js';
import { readWebhookKeys, signWebhook } from '../contract/webhook-signature.js';
import { cleanValue } from '../settings/settings.js';

/** Limits how long a recorded request can be sent again. */
const TOLERANCE_SECONDS = 300;

/** Node's `request.headers`, or the Fetch API's `Headers`. */
export type NotificationHeaders =
  Record<string, string | string[] | undefined> | { get(name: string): string | null };

type SignedRequest = [body: string | Uint8Array | ArrayBuffer, headers: NotificationHeaders, secret: string];

/** The request is not a fresh notification from your deployment. Answer it with 400. */
export class NotificationError extends Error {
  override readonly name = 'NotificationError';
}

function headerOf(headers: NotificationHeaders, name: string): string {
  const value =
    typeof headers.get === 'function'
      ? headers.get(name)
      : Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
  if (!value) throw new NotificationError(`The request has no ${name} header.`);
  return [value].flat().join(' ');
}

function textOf(body: string | Uint8Array | ArrayBuffer): string {
  if (typeof body === 'string') return body;
  try {
    // Without the fallback, a missing body would be read as an empty one.
    return new TextDecoder().decode(body ?? {});
  } catch {
    throw new TypeError(
      "The body must be the request's raw text or bytes, not parsed JSON. In Express, use express.raw({ type: 'application/json' }).",
    );
  }
}

function keysOf(secret: string): Buffer[] {
  try {
    return readWebhookKeys(cleanValue(secret));
  } catch (error) {
    throw new TypeError(`The secret is WEBHOOK_SECRET, which ${(error as Error).message}.`);
  }
}

function isSame(given: string, expected: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}

/**
 * Checks a webhook request and returns its event. Throws a NotificationError if the signature is wrong, or
 * more than five minutes old.
 *
 * @example
 * const event = verifyNotification(request.body, request.headers, secret);
 * if (event.type === 'upload.verified') console.log(event.data.file.name);
 *
 * @example
 * // With `audit.tampered` in NOTIFY_EVENTS:
 * const event = verifyNotification<AuditNotification>(request.body, request.headers, secret);
 * if (event.type === 'audit.tampered') console.log(event.data.problems);
 */
export function verifyNotification<Also extends AuditNotification = never>(
  ...request: SignedRequest
): Notification | NoInfer<Also>;
// `ReturnType<typeof verifyNotification>` takes the last overload.
export function verifyNotification(...request: SignedRequest): Notification;
export function verifyNotification(
  ...[body, headers, secret]: SignedRequest
): Notification | AuditNotification {
  const keys = keysOf(secret);
  const text = textOf(body);
  const id = headerOf(headers, 'webhook-id');
  const timestamp = headerOf(headers, 'webhook-timestamp');
  const given = headerOf(headers, 'webhook-signature').split(' ');

  const expected = keys.map((key) => signWebhook(key, id, timestamp, text));
  if (!given.some((signature) => expected.some((own) => isSame(signature, own)))) {
    throw new NotificationError(
      'The signature does not match. Check the secret, and pass the body unchanged.',
    );
  }
  if (!(Math.abs(Date.now() / 1000 - Number(timestamp)) <= TOLERANCE_SECONDS)) {
    throw new NotificationError(
      "The request's time is more than five minutes away from this machine's clock.",
    );
  }
  return JSON.parse(text);
}
