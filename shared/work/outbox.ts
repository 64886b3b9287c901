import type { AuditEntry } from '../api/types.js';
import type { AuditTrail } from '../audit/trail.js';
import { type Notice, noticeTask } from '../notify/notice.js';
import { together } from '../platform/concurrency.js';
import type { Journal, Stored } from './journal.js';
import type { DueQueue } from './queue.js';

/**
 * Something that happened to a record. It is stored in the same write as the change, and taken out once
 * it is audited and its notification queued, so a function may die at any point in between.
 */
export interface PendingEvent {
  id: string;
  time: number;
  entry: AuditEntry;
  notice?: Notice;
}

export interface WithOutbox {
  id: string;
  outbox: PendingEvent[];
}

export interface OutboxServices {
  trail: AuditTrail;
  /** Absent when it is known that nobody listens. */
  notices: DueQueue | undefined;
}

export function withEvent<Value extends WithOutbox>(record: Value, event: PendingEvent): Value {
  return { ...record, outbox: [...record.outbox, event] };
}

export async function auditPendingEvents(trail: AuditTrail, { outbox }: WithOutbox): Promise<void> {
  await together(outbox.map(({ entry, id, time }) => trail.recordOnce(entry, { id, time: new Date(time) })));
}

/** Safe to repeat, and to run in several places at once. */
export async function flushOutbox<Value extends WithOutbox>(
  { trail, notices }: OutboxServices,
  journal: Journal<Value>,
  stored: Stored<Value>,
): Promise<Stored<Value>> {
  const { outbox } = stored.record;
  if (outbox.length === 0) return stored;
  // A notification must not announce what the audit log does not hold yet.
  await auditPendingEvents(trail, stored.record);
  await together(outbox.map(({ notice }) => notice && notices?.add(noticeTask(notice))));
  const flushed = new Set(outbox.map(({ id }) => id));
  return journal.update(stored, (record) => {
    const left = record.outbox.filter(({ id }) => !flushed.has(id));
    return left.length < record.outbox.length ? { ...record, outbox: left } : undefined;
  });
}
