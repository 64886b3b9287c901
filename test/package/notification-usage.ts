// Compiled by notification-types.test.ts, and never run.
import { type AuditNotification, verifyNotification } from '../../shared/server/index.js';

/** An app that has not asked for `audit.tampered` may expect a file or a link in every event. */
export function idOf(body: string): string {
  const event = verifyNotification(body, {}, 'secret');
  const same: ReturnType<typeof verifyNotification> = event;
  if (same.type !== 'link.rotated') return same.data.file.id;
  return event.type === 'link.rotated' ? event.data.link.id : event.data.file.id;
}

export function damagedSegments(body: string): number[] {
  const event = verifyNotification<AuditNotification>(body, {}, 'secret');
  // @ts-expect-error: the event may have no file.
  if (event.type !== 'link.rotated') event.data.file;
  return event.type === 'audit.tampered' ? event.data.problems.map(({ segment }) => segment) : [];
}
