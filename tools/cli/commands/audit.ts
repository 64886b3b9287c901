import { type Command, InvalidArgumentError, Option } from 'commander';
import type { AuditFilter } from '../../../shared/client/types.js';
import type { AuditVerification, TracePage } from '../../../shared/contract/audit.js';
import { AUDIT_ACTIONS, type AuditAction, type AuditRecord } from '../../../shared/contract/audit-record.js';
import { describeUse, NO_ACCESS_LOGS } from '../../describe-use.js';
import { type ApiOptions, openClient } from '../api.js';
import { addConnectionOptions } from '../connection.js';
import { addSaveOptions } from '../download/options.js';
import type { SaveOptions, Source } from '../download/save.js';
import { CliError, EXIT_FAILURE, reportFailure, UsageError } from '../failure.js';
import { addListOptions, type Columns, type ListOptions, pageSize, printList } from '../listing.js';
import { examples, formatTime, printFields, printJson, printLine, printNote, toJson } from '../output.js';
import { readUrlArgument } from '../pasted-url.js';
import { timeParser } from '../values.js';

interface FilterOptions extends ApiOptions {
  from?: Date;
  to?: Date;
  subject?: string;
  action?: AuditAction;
  fileId?: string;
  linkId?: string;
  key?: string;
}

interface ExportOptions extends FilterOptions, SaveOptions {
  format?: 'jsonl' | 'csv';
}

const COLUMNS: Columns<AuditRecord> = {
  noun: 'records',
  titles: ['TIME', 'ACTION', 'OUTCOME', 'SUBJECT', 'ADDRESS', 'ABOUT'],
  cells: (record) => [
    formatTime(record.time),
    record.action,
    record.code ?? record.outcome,
    record.subject,
    record.sourceIp,
    [record.linkId ?? record.fileId ?? record.key, describeUse(record, formatTime)]
      .filter(Boolean)
      .join('  ') || undefined,
  ],
};

const TIMES_HELP = `
Times: 2h or "3 days ago", now, today, yesterday, 2025-03-04, "2025-03-04 09:30"
or 2025-03-04T09:30+08:00. Without an offset they are local. A day given to --to
is included.`;

export function registerAudit(program: Command): void {
  const audit = program
    .command('audit')
    .description('search, trace, verify and export the audit log')
    .addHelpText('afterAll', TIMES_HELP)
    .addHelpText(
      'afterAll',
      examples(
        'osslink audit list --from 2h --subject user-1',
        'osslink audit trace "$leaked_url"',
        'osslink audit verify --from 2025-03-01 --to 2025-03-31',
        'osslink audit export --from 7d -o week.csv',
      ),
    );

  addListOptions(addFilters(audit.command('list', { isDefault: true }).alias('ls')))
    .description('list records, oldest first (the default)')
    .action(list);
  audit
    .command('trace')
    .description('find who was given a presigned URL or a link, and when and from where it was used')
    .argument('<url>', 'the URL, in quotes, or - to read it from standard input')
    .option('--json', 'print one JSON object a line')
    .action(trace);
  addRange(audit.command('verify'))
    .description('check that no sealed record was changed or removed')
    .option(
      '--anchor <anchor>',
      'an anchor from an earlier check, to detect that the newest records were removed',
    )
    .option('--json', 'print the result as JSON')
    .action(verify);
  const format = new Option('--format <format>', 'csv if the output ends in .csv, else jsonl').choices([
    'jsonl',
    'csv',
  ]);
  addSaveOptions(addFilters(audit.command('export')).addOption(format))
    .description('save records as JSON Lines or CSV')
    .action(exportRecords);
  audit.commands.forEach(addConnectionOptions);
}

function addRange(command: Command): Command {
  return command
    .option('--from <time>', 'the start', timeParser('start'))
    .option('--to <time>', 'the end (default: now)', timeParser('end'));
}

function addFilters(command: Command): Command {
  return addRange(command)
    .option('--subject <subject>', "only this caller's records")
    .option('--action <action>', 'only this action, such as download.signed', parseAction)
    .option('--file-id <id>', 'only records about this file')
    .option('--link-id <id>', 'only records about this link')
    .option('--key <key>', 'only records about this object key');
}

function parseAction(text: string): AuditAction {
  const action = AUDIT_ACTIONS.find((known) => known === text.trim().toLowerCase());
  if (!action) throw new InvalidArgumentError(`Use one of ${AUDIT_ACTIONS.join(', ')}.`);
  return action;
}

function filterOf({ from, to, subject, action, fileId, linkId, key }: FilterOptions): AuditFilter {
  if (from && to && from >= to) {
    throw new UsageError(`--from (${formatTime(from)}) must be before --to (${formatTime(to)}).`);
  }
  return { from, to, subject, action, fileId, linkId, key };
}

/** Each warning is printed once, however many pages repeat it. */
function searchWarnings({ json }: ApiOptions) {
  const isReported = { damaged: false, unindexed: false };
  return {
    /** A damaged segment does not stop a search, but records may be missing from the result. */
    onDamaged(segments: number[]): void {
      if (isReported.damaged) return;
      isReported.damaged = true;
      const message = `Records may be missing: segment ${segments.join(', ')} is damaged. Run \`osslink audit verify\`.`;
      reportFailure(new CliError('Damaged', message), json);
    },
    onUnindexed(): void {
      if (isReported.unindexed) return;
      isReported.unindexed = true;
      const message =
        'Part of the audit index is missing or changed. That makes the search slower, but hides no record.';
      printNote(json ? toJson({ warning: { code: 'Unindexed', message } }) : message);
    },
  };
}

async function list(options: FilterOptions & ListOptions): Promise<void> {
  const query = { ...filterOf(options), limit: pageSize(options) };
  const client = await openClient(options, ['audit']);
  await printList(client.auditRecords(query, searchWarnings(options)), COLUMNS, options);
}

async function trace(argument: string, options: ApiOptions): Promise<void> {
  const url = await readUrlArgument(argument);
  const client = await openClient(options, ['audit']);
  let accessLogs: TracePage['accessLogs'];
  const records = await client.traceUrl(url, {
    ...searchWarnings(options),
    onAccessLogs(reply) {
      accessLogs = reply;
    },
  });
  if (records.length === 0) throw new CliError('NotFound', 'The audit log has no record of that URL.');
  await printList(records, COLUMNS, { ...options, all: true });
  // On standard error, so that every line of standard output is still a record.
  if (!options.json) printNote(accessLogs?.note ?? NO_ACCESS_LOGS);
  else if (accessLogs) printNote(toJson({ accessLogs }));
}

async function verify(options: FilterOptions & { anchor?: string }): Promise<void> {
  const { from, to } = filterOf(options);
  const client = await openClient(options, ['audit']);
  const result = await client.verifyAudit({ from, to, anchor: options.anchor });
  if (!result.ok) process.exitCode = EXIT_FAILURE;
  if (options.json) printJson(result);
  else printVerification(result);
}

function printVerification({ ok, problems, checked, head }: AuditVerification): void {
  if (!ok) printLine('The sealed records are NOT intact.');
  else printLine(checked.segments > 0 ? 'The sealed records are intact.' : 'No sealed records to check.');
  for (const { kind, key, message } of problems) printLine(`${kind}: ${message} (${key})`);
  printFields({
    'Intact segments': checked.segments,
    'Their records': checked.records,
    'Sealed through': head && formatTime(head.sealedThrough),
    Anchor: head?.anchor,
  });
}

async function exportRecords(options: ExportOptions): Promise<void> {
  const format = options.format ?? (/\.csv$/i.test(options.output ?? '') ? 'csv' : 'jsonl');
  const request = { ...filterOf(options), format };
  const client = await openClient(options, ['audit']);
  const warnings = searchWarnings(options);

  // If an export takes longer than the function's timeout, it comes in pieces. This joins them.
  async function piece(signal: AbortSignal, cursor?: string): Promise<Source> {
    const {
      url,
      cursor: rest,
      damaged,
      unindexed,
    } = await client.exportAudit({ ...request, cursor }, { signal });
    if (damaged?.length) warnings.onDamaged(damaged);
    if (unindexed) warnings.onUnindexed();
    return {
      url,
      name: `audit-${formatTime(new Date()).replace(/[-:]/g, '')}.${format}`,
      skipFirstLine: format === 'csv' && cursor !== undefined,
      next: rest ? () => piece(signal, rest) : undefined,
    };
  }
  const { save } = await import('../download/save.js');
  await save(piece, options);
}
