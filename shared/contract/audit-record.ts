// One entry of the audit log. Every resource writes these, so they are not in the file of the audit routes.
import * as v from 'valibot';
import { described, text, time } from './replies.js';

export const AUDIT_ACTIONS = [
  'upload.signed',
  'upload.completed',
  'upload.verified',
  'upload.rejected',
  'upload.expired',
  'upload.removed',
  'upload.unknown',
  'upload.replayed',
  'upload.refused',
  'file.updated',
  'file.moved',
  'file.deleted',
  'file.lost',
  'file.returned',
  'file.refused',
  'download.signed',
  'download.refused',
  'link.created',
  'link.used',
  'link.shown',
  'link.signed',
  'link.rotated',
  'link.moved',
  'link.revoked',
  'link.refused',
  'url.used',
  'notification.abandoned',
  'invocation.failed',
  'audit.exported',
  'audit.acknowledged',
  'audit.unreadable',
  'audit.refused',
] as const;

export type AuditAction = (typeof AUDIT_ACTIONS)[number];
export type Json = string | number | boolean | null | Json[] | { [name: string]: Json | undefined };

const details: v.GenericSchema<Record<string, Json | undefined>> = v.record(v.string(), v.any());

export const auditRecord = v.object({
  id: text,
  time,
  action: v.picklist(AUDIT_ACTIONS),
  outcome: v.picklist(['ok', 'refused', 'failed']),
  subject: v.nullable(text),
  sourceIp: v.nullable(text),
  requestId: text,
  fileId: v.exactOptional(text),
  key: v.exactOptional(text),
  linkId: v.exactOptional(text),
  expiresAt: v.exactOptional(described(time, 'When the URLs of this record expire.')),
  fingerprints: v.exactOptional(described(v.array(text), 'One for each URL, form or link token.')),
  urlId: v.exactOptional(
    described(text, 'With ACCESS_LOGS: joins a `url.used` to the record that issued its URL.'),
  ),
  code: v.exactOptional(described(text, 'The error code of a refusal or failure.')),
  reason: v.exactOptional(text),
  details: v.exactOptional(details),
});

export type AuditRecord = v.InferOutput<typeof auditRecord>;

/** A record before the log has given it an id and a time. */
export type AuditEntry = Omit<AuditRecord, 'id' | 'time'>;

/** Who caused a record. A timer or trigger has no address, and acts for the owner of a file or link. */
export type Actor = Pick<AuditRecord, 'subject' | 'sourceIp' | 'requestId' | 'linkId'>;
