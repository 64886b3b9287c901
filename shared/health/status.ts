import { accessLogLag } from '../audit/uses/progress.js';
import type { Status, StatusAlert } from '../contract/status.js';
import { isoOrNull, isoTime, secondsSince } from '../runtime/clock.js';
import { together } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import { queueStatus, sealerStatus } from './backlogs.js';
import { readCheck, showCheck } from './check-record.js';
import { timersStatus } from './heartbeats.js';

type Facts = Omit<Status, 'healthy' | 'alerts'>;

/** OSS may deliver logs two days late, and none for an idle bucket. So only a log that has arrived can lag. */
async function accessLogsStatus(services: Services): Promise<Status['accessLogs']> {
  const lag = await accessLogLag(services);
  if (!lag) return null;
  return {
    readThrough: isoOrNull(lag.readThrough),
    oldestUnreadAt: isoOrNull(lag.oldestUnreadAt),
    lagSeconds: secondsSince(lag.oldestUnreadAt, services.clock()),
    unreadableLines: lag.unreadableLines,
  };
}

function alertsOf({ timers, tasks, notices, sealer, accessLogs, check }: Facts): StatusAlert[] {
  // biome-ignore format: a table
  const lags = [
    ['timers', timers.rotateLinks, 5, 'The timer of rotate-links has not completed a run'],
    ['timers', timers.auditLog, 5, 'The timer of audit-log has not completed a run'],
    ['tasks', tasks, 5, 'A task has been due'],
    ['notices', notices, 15, 'A notification has been waiting'],
    ['sealer', sealer, 10, 'Audit records have been waiting for the sealer'],
    ['accessLogs', accessLogs, 30, 'An access log has been unread'],
  ] as const;
  const alerts = lags.flatMap(([part, work, allowedMinutes, what]): StatusAlert[] => {
    const minutes = (work?.lagSeconds ?? 0) / 60;
    return minutes > allowedMinutes ? [{ part, message: `${what} for ${Math.floor(minutes)} minutes.` }] : [];
  });
  if (tasks.failing > 0) {
    alerts.push({ part: 'tasks', message: 'A task keeps failing. The log has the cause under task.failed.' });
  }
  if (check.problems.some(({ acknowledgedAt }) => acknowledgedAt === null)) {
    alerts.push({ part: 'check', message: 'The audit chain has a problem that nobody has acknowledged.' });
  }
  return alerts;
}

/** If any part cannot be read, this throws. A status that left it out could look healthy. */
export async function readStatus(services: Services): Promise<Status> {
  const [timers, queues, sealer, accessLogs, { record }] = await together([
    timersStatus(services),
    queueStatus(services),
    sealerStatus(services),
    accessLogsStatus(services),
    readCheck(services),
  ]);
  const time = isoTime(services.clock());
  const facts = { time, timers, ...queues, sealer, accessLogs, check: showCheck(record) };
  const alerts = alertsOf(facts);
  return { healthy: alerts.length === 0, alerts, ...facts };
}
