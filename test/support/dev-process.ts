import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SignJWT } from 'jose';
import { onTestFinished } from 'vitest';
import { packageRoot } from '../../tools/package-root.js';

export const CLI = join(packageRoot, 'dist/cli.js');

export function temporaryFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'osslink-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs a program to its end, with no variables but PATH and those given. */
export function run(program, args, { env, ...options } = {}) {
  return new Promise((resolve) => {
    execFile(
      program,
      args,
      { ...options, env: { PATH: process.env.PATH, ...env } },
      (error, stdout, stderr) =>
        resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

/** Starts a program that keeps running, in a process group of its own that ends with the test. */
export function startProcess(program, args, { env, cwd } = {}) {
  const child = spawn(program, args, { cwd, env: { PATH: process.env.PATH, ...env }, detached: true });
  const closed = once(child, 'close');
  const output = { stdout: '', stderr: '' };
  let running = true;
  closed.then(() => {
    running = false;
  });
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  async function stop(signal = 'SIGTERM') {
    if (running) process.kill(-child.pid, signal);
    return (await closed)[0];
  }
  onTestFinished(() => stop('SIGKILL'));

  return {
    child,
    output,
    closed,
    stop,
    /** The first match in standard output, once it is there. */
    async waitFor(pattern) {
      while (!pattern.test(output.stdout)) {
        if (!running)
          throw new Error(`It ended without printing ${pattern}:\n${output.stdout}${output.stderr}`);
        await Promise.race([once(child.stdout, 'data'), closed]);
      }
      return pattern.exec(output.stdout);
    },
  };
}

/** `osslink dev`, once it has said where it listens. */
export async function startDevProcess(flags, options = {}) {
  const dev = startProcess(process.execPath, [CLI, 'dev', '--port', '0', '--json', ...flags], options);
  const [line] = await dev.waitFor(/^.*\n/);
  const { url, jwtSecret, oss } = JSON.parse(line);
  const token = (claims = {}) =>
    new SignJWT({ sub: 'alice', ...claims })
      .setProtectedHeader({ alg: 'HS256' })
      .setExpirationTime('1h')
      .sign(Buffer.from(jwtSecret));
  return { ...dev, line, url, jwtSecret, oss, token };
}

/** The commands that `osslink dev` offers for pasting, exactly as printed. */
export const pastedCommands = async (dev) =>
  (await dev.waitFor(/Paste this.*\n([\s\S]*)\nThe functions log here/))[1];
