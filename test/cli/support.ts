import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { CLI, temporaryFolder } from '../support/dev-process.js';

/** A user in an empty folder, with none of this machine's variables. */
export function createUser(env = {}) {
  const [folder, home] = [temporaryFolder(), temporaryFolder()];

  function start(args, { env: extra = {}, input = '', command = [process.execPath, CLI] } = {}) {
    const variables = { PATH: process.env.PATH, HOME: home, TZ: 'UTC', ...env, ...extra };
    const child = spawn(command[0], [...command.slice(1), ...args], { cwd: folder, env: variables });
    onTestFinished(() => void child.kill('SIGKILL'));
    child.stdin.on('error', () => {}).end(input);
    const streams = [buffer(child.stdout), buffer(child.stderr), once(child, 'close')];
    const result = Promise.all(streams).then(([bytes, stderr, [status]]) => {
      return { status, bytes, stdout: String(bytes), stderr: String(stderr) };
    });
    return { child, result };
  }

  const run = (args, options = {}) => start(args, options).result;

  /** The lines of a successful `--json` run. */
  async function json(args, options = {}) {
    const { status, stdout, stderr } = await run([...args, '--json'], options);
    if (status !== 0) throw new Error(`osslink ${args[0]} exited with ${status}: ${stderr}`);
    return stdout
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  }

  return { folder, path: (...parts) => join(folder, ...parts), start, run, json };
}
