import { execFile, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { packageRoot } from '../../tools/package-root.js';

export const ACCOUNT_ID = '1234567890123456';
export const SECRETS = {
  JWT_SECRET: 'j'.repeat(64),
  LINK_SECRET: 'l'.repeat(64),
  AUDIT_SECRET: 'a'.repeat(64),
};

// The CLI calls home from detached processes, so it only runs without a network and in its own process tree.
const ISOLATION = [...(process.getuid?.() === 0 ? [] : ['--map-root-user']), '-n', '-p', '-f'];
export const canIsolate = spawnSync('unshare', [...ISOLATION, 'true']).status === 0;
if (!canIsolate)
  console.warn('Skipping the tests that run the Serverless Devs CLI: `unshare` does not work here.');

export function temporaryFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'osslink-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** s.yaml and deploy/, away from any .env of the developer's. */
export function copyOfDeployment() {
  const folder = temporaryFolder();
  for (const name of ['s.yaml', 'deploy'])
    cpSync(join(packageRoot, name), join(folder, name), { recursive: true });
  return folder;
}

/** The real components come from a registry and call the cloud. These note what the CLI hands them. */
function installRecorders(home, log) {
  for (const name of ['ros', 'fc3', 'fc3-domain']) {
    const folder = join(home, '.s/components/devsapp.cn/v3', name);
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, '.s.lock'), JSON.stringify({ version: '1.0.0', lastUpdateCheck: Date.now() }));
    writeFileSync(
      join(folder, 'index.js'),
      `module.exports = class { deploy({ props }) {
        require('fs').appendFileSync(${JSON.stringify(log)}, JSON.stringify({ component: '${name}', props }) + '\\n');
      } };`,
    );
  }
}

async function runCli(cwd, args, settings) {
  const home = temporaryFolder();
  const log = join(home, 'deployed.jsonl');
  installRecorders(home, log);
  writeFileSync(join(home, '.s/set-config.yml'), 'analysis: disable\n');
  const access = { AccountID: ACCOUNT_ID, AccessKeyID: 'id', AccessKeySecret: 'secret' };
  const env = { PATH: process.env.PATH, HOME: home, ...access, ...settings };
  const cli = join(packageRoot, 'node_modules/@serverless-devs/s/bin/s');
  const { stdout } = await promisify(execFile)('unshare', [...ISOLATION, process.execPath, cli, ...args], {
    cwd,
    env,
  }).catch(({ stdout, stderr }) => Promise.reject(new Error(stdout + stderr)));
  return { stdout, log };
}

export async function preview(cwd, settings) {
  const { stdout } = await runCli(cwd, ['preview', '-o', 'json', '--silent'], settings);
  const resources = Object.entries(JSON.parse(stdout).resources);
  return Object.fromEntries(resources.map(([name, { component, props }]) => [name, { component, props }]));
}

/** What each component was asked to deploy, in order. */
export async function deploy(cwd, settings) {
  const { log } = await runCli(cwd, ['deploy', '-y'], settings);
  return readFileSync(log, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}
