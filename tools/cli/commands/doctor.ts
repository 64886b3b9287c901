import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { origin as readOrigin } from '../../../shared/settings/readers.js';
import { bucketProblem, normalizeRegion } from '../../../shared/signer/names.js';
import type { BucketAccess } from '../../doctor/exam.js';
import type { Result } from '../../doctor/index.js';
import { addConnectionOptions, type ConnectionOptions, resolveConnection } from '../connection.js';
import { cloudCredentials } from '../environment.js';
import { EXIT_FAILURE, interruption, UsageError } from '../failure.js';
import type { LocalStack } from '../local-stack.js';
import { examples, type OutputOptions, printJson, printLine } from '../output.js';
import { collectWords, parseDuration } from '../values.js';

/** After a minute the timer also verifies an upload. A longer wait would hide a broken OSS trigger. */
const MAX_WAIT_SECONDS = 45;

interface DoctorOptions extends ConnectionOptions, OutputOptions {
  origin?: string[];
  contentType: string;
  wait: number;
  slow?: boolean;
  stateBucket?: string;
  auditBucket?: string;
  filesBucket?: string;
  logsBucket?: string;
  region?: string;
  ossEndpoint?: string;
}

function parseWait(text: string): number {
  const seconds = parseDuration(text);
  if (seconds < 1 || seconds > MAX_WAIT_SECONDS)
    throw new InvalidArgumentError(`Use 1 to ${MAX_WAIT_SECONDS} seconds.`);
  return seconds;
}

function collectOrigins(text: string, previous: string[] = []): string[] {
  const origins = collectWords(text).map((word) =>
    URL.canParse(word) && !word.includes('*') ? new URL(word).origin : 'null',
  );
  if (origins.includes('null'))
    throw new InvalidArgumentError("Give a page's own origin, such as https://app.example.com.");
  return [...previous, ...origins];
}

/** Turns an error from one of osslink's parsers into a usage error. */
const parseWith = (read: (text: string) => string) => (text: string) => {
  try {
    return read(text.trim());
  } catch (error) {
    throw new InvalidArgumentError((error as Error).message);
  }
};

const parseBucket = parseWith((name) => {
  const problem = bucketProblem(name);
  if (problem) throw new Error(problem);
  return name;
});

export function registerDoctor(program: Command): void {
  const command = program
    .command('doctor')
    .summary('check a deployment, and say how to fix it')
    .description(
      "Upload and download small files, test the deployment's settings and the OSS behaviour that osslink relies on, then delete the files. The token needs the scopes upload, download, link and audit.",
    )
    .option('--origin <origins>', "origins of your app's pages, to check CORS; repeatable", collectOrigins)
    .option('--content-type <type>', 'a type that the deployment allows', 'text/plain')
    .option(
      '--wait <duration>',
      `how long to wait for verification, up to ${MAX_WAIT_SECONDS}s`,
      parseWait,
      30,
    )
    .option('--slow', "also check the timer and a form's lifetime, which takes 20 minutes")
    .option('--json', 'print the results as JSON');
  const bucketOptions = [
    new Option('--state-bucket <name>', 'the state bucket, as `s deploy` printed it').argParser(parseBucket),
    new Option('--audit-bucket <name>', 'the audit bucket').argParser(parseBucket),
    new Option(
      '--files-bucket <name>',
      "the files bucket (default: the state bucket's name, with -files)",
    ).argParser(parseBucket),
    new Option('--logs-bucket <name>', 'the logs bucket (default: the same, with -logs)').argParser(
      parseBucket,
    ),
    new Option('--region <region>', 'their region').argParser(parseWith(normalizeRegion)),
    new Option(
      '--oss-endpoint <url>',
      'OSS endpoint, without a bucket name (default: from the region)',
    ).argParser(parseWith(readOrigin)),
  ];
  for (const option of bucketOptions)
    command.addOption(option.helpGroup('Bucket settings, read with the ALIBABA_CLOUD_* key:'));
  addConnectionOptions(command)
    .addHelpText(
      'after',
      examples(
        'osslink doctor',
        'export OSSLINK_TOKEN=$(osslink token --sub doctor --scope upload,download,link,audit)',
        'osslink doctor --url https://api.example.com --origin https://app.example.com',
      ),
    )
    .action(runDoctor);
}

/** The template gives its buckets names that differ only in the last word. */
const sibling = (bucket: string, kind: string) => `${bucket.replace(/-(files|state)$/, '')}-${kind}`;

function bucketAccess(options: DoctorOptions, local: LocalStack['oss']): BucketAccess | undefined {
  if (local) {
    const { bucket, region, endpoint, accessKeyId, accessKeySecret } = local;
    const names = {
      files: bucket,
      state: sibling(bucket, 'state'),
      audit: sibling(bucket, 'audit'),
      logs: sibling(bucket, 'logs'),
    };
    return { names, region, endpoint, credentials: { accessKeyId, accessKeySecret } };
  }
  const { stateBucket: state, auditBucket: audit, filesBucket, logsBucket, region, ossEndpoint } = options;
  if (!state && !audit && !filesBucket && !logsBucket && !region && !ossEndpoint) return undefined;
  if (!state || !audit || !region)
    throw new UsageError('Give --state-bucket, --audit-bucket and --region together.');
  const endpoint = ossEndpoint ?? `https://oss-${region}.aliyuncs.com`;
  const [files, logs] = [filesBucket ?? sibling(state, 'files'), logsBucket ?? sibling(state, 'logs')];
  return { names: { files, state, audit, logs }, region, endpoint, credentials: cloudCredentials() };
}

function printResult({ id, status, detail, mend, blockedBy }: Result): void {
  if (blockedBy) return;
  const head = `${(status === 'fail' ? 'FAIL' : status).padEnd(4)}  ${id.padEnd(18)}  `;
  printLine(head + detail);
  if (mend) printLine(`${' '.repeat(head.length)}-> ${mend}`);
}

function printSummary(results: Result[]): void {
  const count = (status: Result['status']) => results.filter((result) => result.status === status).length;
  const blocked = results.filter(({ blockedBy }) => blockedBy).map(({ id }) => id);
  printLine();
  if (blocked.length > 0) printLine(`Skipped until you fix the failures above: ${blocked.join(', ')}.`);
  printLine(
    `${count('ok')} passed, ${count('warn')} warned, ${count('fail')} failed, ${count('skip')} skipped.`,
  );
}

async function runDoctor(options: DoctorOptions): Promise<void> {
  const { urls, token, localStack } = resolveConnection(options);
  const { upload: signUpload = '', download: signDownload = '', audit: auditLog = '' } = urls;
  const buckets = bucketAccess(options, localStack?.oss);
  const { examine } = await import('../../doctor/index.js');

  const signal = interruption('Stopped before all checks had run.');
  const results = await examine(
    {
      urls: { signUpload, signDownload, auditLog },
      token,
      origins: options.origin ?? (localStack ? [localStack.url] : []),
      contentType: options.contentType,
      waitSeconds: options.wait,
      slow: options.slow ?? false,
      buckets,
      sleep: (seconds) => sleep(seconds * 1000, undefined, { signal }),
      signal,
    },
    options.json ? undefined : printResult,
  );

  const healthy = !signal.aborted && results.every(({ status }) => status !== 'fail');
  if (options.json) printJson({ ok: healthy, checks: results });
  else printSummary(results);
  signal.throwIfAborted();
  if (!healthy) process.exitCode = EXIT_FAILURE;
}
