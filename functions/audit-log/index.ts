import { exportAudit } from '../../shared/audit/export.js';
import { queryAudit } from '../../shared/audit/query.js';
import { isReadOrder, readForSealer } from '../../shared/audit/readers.js';
import type { SealReport } from '../../shared/audit/seal.js';
import { traceUrl } from '../../shared/audit/trace.js';
import { verifyChain } from '../../shared/audit/verify.js';
import { type Handler, type HttpResult, isHttpEvent, type TimerEvent } from '../../shared/cloud/events.js';
import { parseEvent } from '../../shared/cloud/parse-event.js';
import type { AuditRecord } from '../../shared/contract/audit-record.js';
import { AUDIT_ROUTES } from '../../shared/contract/routes.js';
import { acknowledgeProblems } from '../../shared/health/check-record.js';
import { readStatus } from '../../shared/health/status.js';
import type { RouteHandlers } from '../../shared/http/api.js';
import { serve, servicesOf } from '../wiring.js';
import { isFailureReport, recordFailure } from './failures.js';
import { runTick } from './tick.js';

const handlers: RouteHandlers<typeof AUDIT_ROUTES> = {
  listAudit: (services, { query }) => queryAudit(services, query),
  traceUrl: (services, { body }) => traceUrl(services, body),
  exportAudit: (services, { actor, body }) => exportAudit(services, actor, body),
  verifyAudit: (services, { query }) => verifyChain(services, query),
  getStatus: readStatus,
  acknowledgeProblems: (services, { actor, body }) => acknowledgeProblems(services, actor, body.problems),
};

const servicesFor = servicesOf('audit-log');
const answer = serve(servicesFor, AUDIT_ROUTES, handlers);

const isTimerEvent = (event: unknown) =>
  typeof (event as Partial<TimerEvent> | null)?.triggerTime === 'string';

export const handler: Handler<HttpResult | SealReport | AuditRecord[][] | { recorded: true }> = async (
  buffer,
  context,
) => {
  const event = parseEvent(buffer);
  // HTTP is checked first, so that a caller's request can never pass as a timer event or a failure report.
  if (isHttpEvent(event)) return answer(event, context);
  if (isTimerEvent(event)) return runTick(servicesFor(context), context.function.name);
  if (isReadOrder(event)) return readForSealer(servicesFor(context), event);
  if (!isFailureReport(event)) {
    throw new Error('audit-log takes HTTP and timer events, and reports of failed asynchronous invocations.');
  }
  await recordFailure(servicesFor(context), event);
  return { recorded: true };
};
