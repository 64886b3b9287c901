import * as v from 'valibot';
import { AUDIT_ACTIONS, auditRecord } from './audit-record.js';
import * as field from './fields.js';
import { FieldProblem, matching, optional, text } from './fields.js';
import { MAX_PAGE_SIZE } from './limits.js';
import * as reply from './replies.js';
import { described, whole } from './replies.js';
import type { RouteTable } from './route.js';
import { parseTime, TimeError } from './times.js';

const MAX_TRACED_LENGTH = 32_768;
const NOT_A_CURSOR = 'must be the cursor that the previous reply returned';

/**
 * The value stays text here. A time such as `2h` can be resolved only in the handler, which has the clock.
 */
function time(description: string) {
  return text(`${description} Such as 2h (ago), a date or ISO 8601; UTC by default.`, (input) => {
    try {
      parseTime(input);
      return input;
    } catch (error) {
      throw error instanceof TimeError ? new FieldProblem(error.message) : error;
    }
  });
}

const id = (description: string) =>
  text(description, (input) =>
    matching(/^[0-9a-z]{26}$/, 'must be an id of 26 letters and digits')(input.toLowerCase()),
  );

function readTraced(input: string): string {
  if (input.length > MAX_TRACED_LENGTH)
    throw new FieldProblem(`must be at most ${MAX_TRACED_LENGTH} characters`);
  return input;
}

/**
 * An empty value means no filter, as in a query string. Used as a filter it would match nothing, and the log
 * would look empty.
 */
const readExact = (input: string) => field.checkPlainText(input) || undefined;

const range = {
  from: optional(time('Records at or after this time.')),
  to: optional(time('Records before this time; a date includes its whole day.')),
};

const filters = {
  ...range,
  subject: optional(
    text('The `sub` of the caller, or of the owner for whom a timer or trigger acted.', readExact),
  ),
  action: optional(field.choice('Only this action.', AUDIT_ACTIONS)),
  fileId: optional(id('Only records of this file.')),
  linkId: optional(id('Only records of this link.')),
  key: optional(text('Only records of this object key.', readExact)),
};

const cursor = optional(
  text('The cursor of the previous reply.', matching(/^\d{8}T\d{9}Z[0-9a-z.-]{0,32}$/, NOT_A_CURSOR)),
);

export const auditQuery = v.strictObject({ ...filters, limit: optional(field.pageSize), cursor });

export const traceRequest = v.strictObject({
  url: text('A presigned URL or a link, as it was found.', readTraced),
  limit: optional(field.integer('Records per page; 1,000 by default.', 1, MAX_PAGE_SIZE)),
  cursor,
});

export const exportRequest = v.strictObject({
  ...filters,
  format: optional(field.choice('jsonl by default.', ['jsonl', 'csv'])),
  expiresIn: optional(field.integer('Seconds until the URL expires; 900 by default.', 1, 3600)),
  restrict: optional(field.restrict),
  cursor,
});

export const verifyQuery = v.strictObject({
  ...range,
  anchor: optional(
    text(
      'An anchor from the log or an earlier check, which the chain must still hold.',
      matching(/^[1-9]\d{0,9}:[0-9a-f]{64}$/, "must be a segment's number, a colon and 64 hex digits"),
    ),
  ),
  cursor: optional(
    text('The cursor of the previous reply.', matching(/^\d{1,10}(-\d{1,10}){2}$/, NOT_A_CURSOR)),
  ),
});

const damaged = v.exactOptional(
  described(v.array(whole), 'Sealed segments that were changed or missing. The records may be incomplete.'),
);

const unindexed = v.exactOptional(
  described(
    whole,
    'How many segments had to be read whole, because their index is missing or changed. No record is left out.',
  ),
);

const auditPage = v.object({ records: v.array(auditRecord), cursor: reply.cursor, damaged, unindexed });

const accessLogs = v.object({
  state: described(
    v.picklist(['on', 'off', 'unmarked']),
    '`off`: ACCESS_LOGS is no longer on. `unmarked`: the URL was issued while it was off, so its uses cannot be seen.',
  ),
  readThrough: described(
    v.nullable(reply.time),
    'The time of the newest request in the logs that were read.',
  ),
  note: described(reply.text, 'The same in words, for a person.'),
});

const tracePage = v.object({
  ...auditPage.entries,
  accessLogs: v.exactOptional(
    described(accessLogs, 'How far uses are known. Without this field no uses are recorded at all.'),
  ),
});

const auditExport = v.object({
  ...reply.signedUrl.entries,
  count: described(whole, 'How many records the file holds.'),
  cursor: described(v.nullable(reply.text), 'Not null if time ran out. Send it to get the next file.'),
  damaged,
  unindexed,
});

export const PROBLEM_KINDS = [
  'changed',
  'removed',
  'reordered',
  'unlinked',
  'unknown-key',
  'anchor',
] as const;

export const auditProblem = v.object({
  kind: v.picklist(PROBLEM_KINDS),
  segment: described(whole, "The segment's number. If several in a row were removed, the first."),
  key: described(reply.text, "The segment's key in the audit bucket."),
  message: reply.text,
});

const verification = v.object({
  ok: described(v.boolean(), 'True only when the check is finished and found no problem.'),
  problems: v.array(auditProblem),
  checked: v.object({ segments: whole, records: whole }),
  head: described(
    v.nullable(v.object({ segment: whole, anchor: reply.text, sealedThrough: reply.time })),
    'The newest intact segment. Keep its anchor, and send it with a later check.',
  ),
  cursor: described(v.nullable(reply.text), 'Not null if time ran out. Send it to continue the check.'),
});

export type AuditQuery = v.InferOutput<typeof auditQuery>;
export type TraceRequest = v.InferOutput<typeof traceRequest>;
export type ExportRequest = v.InferOutput<typeof exportRequest>;
export type ExportFormat = NonNullable<ExportRequest['format']>;
export type VerifyQuery = v.InferOutput<typeof verifyQuery>;
export type AuditPage = v.InferOutput<typeof auditPage>;
export type TracePage = v.InferOutput<typeof tracePage>;
export type AuditExport = v.InferOutput<typeof auditExport>;
export type AuditProblem = v.InferOutput<typeof auditProblem>;
export type AuditProblemKind = AuditProblem['kind'];
export type AuditVerification = v.InferOutput<typeof verification>;

export const AUDIT_MODELS = {
  AuditRecord: auditRecord,
  AuditPage: auditPage,
  TracePage: tracePage,
  AuditExport: auditExport,
  AuditVerification: verification,
};

/** The `admin` scope is not enough here, because the log also records what admins do. */
export const auditing = { scopes: ['audit'], refusal: 'audit.refused' } as const;

export const auditRoutes = {
  listAudit: {
    ...auditing,
    method: 'GET',
    path: '/audit',
    summary: 'List audit records, oldest first',
    query: auditQuery,
    reply: { status: 200, description: 'One page.', body: auditPage },
  },
  traceUrl: {
    ...auditing,
    method: 'POST',
    path: '/audit/trace',
    summary: 'Find who was given a URL or a link, and who used it',
    body: traceRequest,
    reply: { status: 200, description: 'The records that issued the URL, and its uses.', body: tracePage },
  },
  exportAudit: {
    ...auditing,
    method: 'POST',
    path: '/audit/export',
    summary: 'Export audit records as JSON Lines or CSV',
    body: exportRequest,
    reply: { status: 200, description: 'The download of the export.', body: auditExport },
  },
  verifyAudit: {
    ...auditing,
    method: 'GET',
    path: '/audit/verify',
    summary: 'Check that no sealed segment was changed, removed or reordered',
    query: verifyQuery,
    reply: { status: 200, description: 'What the check found.', body: verification },
  },
} as const satisfies RouteTable;
