import { existsSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { readSeconds } from '../../../shared/contract/quantities.js';
import { packageRoot } from '../../package-root.js';
import type { Stack, StackOptions } from '../../stack/index.js';
import { walkthroughCommands } from '../../stack/walkthrough.js';
import { variable } from '../environment.js';
import { CliError } from '../failure.js';
import { DEFAULT_DATA_DIR, dataOption, LOCAL_CLAIMS } from '../local-stack.js';
import { examples, type OutputOptions, printJson, printLine, printNote } from '../output.js';

const DEFAULT_PORT = 8787;
const MAX_PORT = 65_535;

interface DevOptions extends OutputOptions {
  port: number;
  data?: string;
  tick?: number;
  throttle?: number;
  versioning?: boolean;
  defaultDomain?: boolean;
}

function parsePort(text: string): number {
  const port = /^\d+$/.test(text.trim()) ? Number(text) : Number.NaN;
  if (!(port <= MAX_PORT))
    throw new InvalidArgumentError(`Use a number up to ${MAX_PORT}, or 0 for a free port.`);
  return port;
}

function parseTick(text: string): number {
  const seconds = readSeconds(text) ?? 0;
  if (seconds < 0.05 || seconds > 7 * 86_400) {
    throw new InvalidArgumentError('Use seconds, or a duration such as 5m, from 0.05 seconds to 7 days.');
  }
  return seconds;
}

function parseThrottle(text: string): number {
  if (!/^[1-9]\d*$/.test(text.trim()))
    throw new InvalidArgumentError('Use a whole number of requests a second, such as 20.');
  return Number(text);
}

export function registerDev(program: Command): void {
  program
    .command('dev')
    .summary('run osslink on this machine, without a cloud account')
    .description(
      'Run the real functions against an embedded OSS and STS on loopback. Settings such as MAX_SIZE and WEBHOOK_URL come from the environment. ACCESS_LOGS is on unless you set it to off.',
    )
    .option(
      '--port <port>',
      'port of the API; OSS uses the next port; 0 picks free ports',
      parsePort,
      DEFAULT_PORT,
    )
    .addOption(dataOption())
    .option('--tick <seconds>', 'time between timer runs (default: one minute, as in s.yaml)', parseTick)
    .option(
      '--versioning',
      'turn on versioning for the files bucket; as in OSS, you cannot turn it off again',
    )
    .option('--default-domain', "forbid redirects, as Function Compute's default domain does")
    .option(
      '--throttle <requests>',
      'answer 503 when a range of OSS keys gets more requests a second',
      parseThrottle,
    )
    .option('--json', 'print addresses and keys as one JSON line, then the logs as JSON lines')
    .addHelpText(
      'after',
      examples(
        'osslink dev',
        'MAX_SIZE=10MiB osslink dev --tick 5',
        'osslink dev --port 0 --data /tmp/osslink --json',
      ),
    )
    .action(runStack);
}

function portInUse(error: unknown): number | undefined {
  const { code, port, cause } = error as { code?: string; port?: number; cause?: { port?: number } };
  return code === 'EADDRINUSE' ? (port ?? cause?.port) : undefined;
}

async function start(options: StackOptions & { port: number }): Promise<Stack> {
  const { startStack } = await import('../../stack/index.js');
  const { port } = options;
  // With the same OSS port, signed URLs still work after a restart. If it is taken, any port is fine.
  const ossPort = port === 0 || port === MAX_PORT ? 0 : port + 1;
  try {
    return await startStack({ ...options, ossPort });
  } catch (error) {
    if (portInUse(error) === ossPort) return startStack(options);
    if (portInUse(error) !== port) throw error;
    throw new CliError(
      'PortInUse',
      `Port ${port} is in use. Stop what listens there, or pass --port 0 for a free one.`,
    );
  }
}

async function printWelcome(stack: Stack, dataDir: string): Promise<void> {
  const commands = walkthroughCommands({
    url: stack.url,
    token: await stack.signToken(LOCAL_CLAIMS),
    file: join(packageRoot, 'LICENSE'),
    copy: resolve(dataDir, 'download'),
  });
  const lines = [
    'osslink is running on this machine.',
    '',
    `  API and playground  ${stack.url}`,
    `  OSS                 ${stack.oss.endpoint}`,
    `  Data and keys       ${resolve(dataDir)}`,
    '',
    'Paste this into another terminal to upload a file, see it verified and download it:',
    '',
    ...commands.map((command) => command && `  ${command}`),
    '',
    'The functions log here. Press Ctrl+C to stop.',
  ];
  for (const line of lines) printLine(line);
}

function stopRequest(parent: number): Promise<unknown> {
  return new Promise((stop) => {
    process.once('SIGINT', stop).once('SIGTERM', stop);
    // npm sends a signal only to its shell. The shell exits, and the stack would keep its ports open.
    if (!['start', 'npx'].includes(process.env.npm_lifecycle_event ?? '')) return;
    setInterval(() => process.ppid !== parent && stop(undefined), 200).unref();
  });
}

async function runStack({ data, json, ...flags }: DevOptions): Promise<void> {
  const parent = process.ppid;
  const dataDir = data || DEFAULT_DATA_DIR;
  // Unlike the other commands, the server keeps running when its output pipe is closed.
  for (const stream of [process.stdout, process.stderr])
    stream.removeAllListeners('error').on('error', () => {});

  let announced = false;
  function onLog(fn: string, line: string): void {
    if (announced && !json) printLine(`[${fn}] ${line}`);
    else if (announced && line.startsWith('{')) printLine(line);
    else printNote(`[${fn}] ${line}`);
  }
  const isNew = !existsSync(dataDir);
  // On, as in the .env that `osslink init` writes, so that a trace shows who used a URL.
  const settings = { ...process.env, ACCESS_LOGS: variable('ACCESS_LOGS') ?? 'on' };
  const stack = await start({ ...flags, dataDir, settings, onLog });
  // The data folder contains keys and uploads, and is usually inside an app's Git repository.
  if (isNew) writeFileSync(join(dataDir, '.gitignore'), '*\n');

  if (variable('JWT_SECRET') && variable('JWT_SECRET') !== stack.connection.jwtSecret) {
    const where = join(dataDir, 'stack.json');
    printNote(
      `JWT_SECRET is ignored: the local stack has a secret of its own. To make your app's tokens work here, sign them with \`jwtSecret\` from ${where}.`,
    );
  }
  const notified = variable('NOTIFY_FUNCTION');
  if (notified) stack.addFunction(notified, async (event) => onLog(notified, event.toString()));
  const stopped = stopRequest(parent);
  if (json) printJson(stack.connection);
  else await printWelcome(stack, dataDir);
  announced = true;

  await stopped;
  await stack.close();
}
