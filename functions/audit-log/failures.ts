// Audits the reports of asynchronous invocations that failed on their last retry. Their payloads can hold
// anything, so only fields of a known shape are kept.

import { readingsOfKey } from '../../shared/cloud/oss/reported-key.js';
import type { AuditEntry } from '../../shared/contract/audit-record.js';
import { idInKey, isId } from '../../shared/contract/ids.js';
import { DAY } from '../../shared/contract/limits.js';
import type { Services } from '../../shared/services.js';
import { MAX_KEY_BYTES } from '../../shared/signer/names.js';

const WORD = /^[\w.-]{1,128}$/;
/** The start of a ServiceError's message, which holds nothing of the request. */
const SERVICE_FAILURE = /^\w{1,32} \w{1,64} failed: [\w.]{1,64}/;
/** If a report's time is further from now than this, it is probably in another unit, so it is ignored. */
const PLAUSIBLE_AGE_MS = 30 * DAY * 1000;

export interface FailureReport {
  timestamp?: unknown;
  requestContext: { functionArn: string; [name: string]: unknown };
  requestPayload?: unknown;
  responsePayload?: unknown;
}

export function isFailureReport(event: unknown): event is FailureReport {
  return typeof (event as Partial<FailureReport> | null)?.requestContext?.functionArn === 'string';
}

const fitting = (value: unknown, pattern: RegExp) =>
  typeof value === 'string' ? pattern.exec(value)?.[0] : undefined;

/** A payload may be JSON text or parsed already, and need not be JSON at all. */
function fieldIn(payload: unknown, ...path: string[]): unknown {
  try {
    const root = typeof payload === 'string' ? JSON.parse(payload) : payload;
    return path.reduce((value, name) => value?.[name], root);
  } catch {
    return undefined;
  }
}

function concernOf(payload: unknown, uploadsPrefix: string): Pick<AuditEntry, 'fileId' | 'key'> {
  const fileId = fieldIn(payload, 'fileId');
  if (typeof fileId === 'string' && isId(fileId)) return { fileId };
  const eventKey = fieldIn(payload, 'events', '0', 'oss', 'object', 'key');
  const readings = typeof eventKey === 'string' ? readingsOfKey(eventKey) : [];
  const key = readings.find(
    (one) => one.startsWith(uploadsPrefix) && Buffer.byteLength(one) <= MAX_KEY_BYTES,
  );
  return key ? { fileId: idInKey(uploadsPrefix, key), key } : {};
}

export async function recordFailure(services: Services, report: FailureReport): Promise<void> {
  const { trail, storage, clock } = services;
  const { timestamp, requestContext: context, requestPayload, responsePayload } = report;
  const requestId = fitting(context.requestId, WORD);
  const attempts = context.approximateInvokeCount;
  const entry: AuditEntry = {
    action: 'invocation.failed',
    outcome: 'failed',
    subject: null,
    sourceIp: null,
    requestId: requestId ?? services.requestId,
    ...concernOf(requestPayload, storage.uploadsPrefix),
    code: fitting(context.condition, WORD),
    reason:
      fitting(fieldIn(responsePayload, 'errorMessage'), SERVICE_FAILURE) ??
      "The function's log has the cause under this request id.",
    details: {
      function: /functions\/([\w-]{1,128})/.exec(context.functionArn)?.[1],
      attempts: typeof attempts === 'number' ? attempts : undefined,
      errorType: fitting(fieldIn(responsePayload, 'errorType'), WORD),
    },
  };
  // A report can be delivered twice. With its own id and time, the copies give one audit record.
  const time = typeof timestamp === 'number' ? timestamp : Date.parse(fitting(timestamp, /.*/) ?? '');
  if (requestId && Math.abs(clock() - time) < PLAUSIBLE_AGE_MS) {
    await trail.recordOnce(entry, { id: `${requestId}-failed`, time: new Date(time) });
  } else {
    await trail.record([entry]);
  }
}
