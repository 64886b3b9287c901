import type { Command } from 'commander';
import type { ChainCheck, Status } from '../../../shared/contract/status.js';
import { type ApiOptions, openClient } from '../api.js';
import { addConnectionOptions } from '../connection.js';
import { examples, formatDuration, formatTime, printFields, printJson, printLine } from '../output.js';

/** Not 1, which every command uses for a failed call. A monitor can then tell "unhealthy" from "unknown". */
const EXIT_UNHEALTHY = 3;

const EXIT_HELP = `
Exit status: 0 healthy, ${EXIT_UNHEALTHY} unhealthy, 1 the status could not be read, 2 wrong usage.`;

export function registerStatus(program: Command): void {
  addConnectionOptions(
    program
      .command('status')
      .description('show whether the timers keep up and the audit chain is intact')
      .option('--acknowledge <id...>', 'accept these problems of the audit chain as known')
      .option('--json', 'print the status as JSON')
      .addHelpText('after', EXIT_HELP)
      .addHelpText('after', examples('osslink status', 'osslink status --acknowledge changed-7 anchor-12'))
      .action(showStatus),
  );
}

async function showStatus(options: ApiOptions & { acknowledge?: string[] }): Promise<void> {
  const client = await openClient(options, ['audit']);
  const ids = options.acknowledge?.flatMap((text) => text.split(/[\s,，]+/).filter(Boolean));
  if (ids) await client.acknowledgeProblems(ids);
  const status = await client.getStatus();
  if (!status.healthy) process.exitCode = EXIT_UNHEALTHY;
  if (options.json) printJson(status);
  else printStatus(status);
}

const lastRun = ({ lastRunAt, lagSeconds }: Status['timers']['auditLog']) =>
  lastRunAt ? `ran ${formatDuration(lagSeconds)} ago` : 'has not run yet';

const waiting = (since: string | null, lagSeconds: number) =>
  since ? `${formatDuration(lagSeconds)}, since ${formatTime(since)}` : 'none';

const lagOf = (lagSeconds: number, done: string, through: string | null) =>
  `${lagSeconds > 0 ? formatDuration(lagSeconds) : 'none'}; ${through ? `${done} through ${formatTime(through)}` : `nothing ${done} yet`}`;

function printStatus({ healthy, alerts, timers, tasks, notices, sealer, accessLogs, check }: Status): void {
  const { lastFull, running } = check;
  printLine(healthy ? 'Healthy.' : 'NOT healthy.');
  for (const { message } of alerts) printLine(`- ${message}`);
  printLine();
  printFields({
    'rotate-links timer': lastRun(timers.rotateLinks),
    'audit-log timer': lastRun(timers.auditLog),
    'Oldest due task': waiting(tasks.oldestDueAt, tasks.lagSeconds),
    'Oldest unsent notice': waiting(notices.oldestUnsentAt, notices.lagSeconds),
    "Sealer's lag": lagOf(sealer.lagSeconds, 'sealed', sealer.sealedThrough),
    "Access logs' lag": accessLogs
      ? lagOf(accessLogs.lagSeconds, 'read', accessLogs.readThrough)
      : 'ACCESS_LOGS is off',
    'Unreadable log lines': accessLogs?.unreadableLines || undefined,
    'Last full check': lastFull
      ? `${formatTime(lastFull.finishedAt)}; intact segments: ${lastFull.segments}`
      : 'none yet',
    'Running check':
      running && `since ${formatTime(running.startedAt)}; segments left: ${running.segmentsLeft}`,
    Anchor: check.anchor,
  });
  printProblems(check);
}

function printProblems({ problems }: ChainCheck): void {
  if (problems.length > 0) printLine();
  for (const { id, message, foundAt, acknowledgedAt } of problems) {
    const state = acknowledgedAt
      ? `acknowledged ${formatTime(acknowledgedAt)}`
      : `found ${formatTime(foundAt)}`;
    printLine(`${id}: ${message} (${state})`);
  }
  const open = problems.filter(({ acknowledgedAt }) => !acknowledgedAt).map(({ id }) => id);
  if (open.length === 0) return;
  printLine(`If you know the cause and cannot repair it: osslink status --acknowledge ${open.join(' ')}`);
}
