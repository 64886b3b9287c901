import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../tools/package-root.js';
import { run, temporaryFolder } from '../support/dev-process.js';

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

/** What s.yaml needs, away from any .env of the developer's. */
export function copyOfDeployment() {
  const folder = temporaryFolder();
  for (const name of ['s.yaml', 'deploy', 'dist/pre-deploy.cjs'])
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
      `module.exports = class { remove(input) { this.deploy(input); } deploy({ props }) {
        require('fs').appendFileSync(${JSON.stringify(log)}, JSON.stringify({ component: '${name}', props }) + '\\n');
      } };`,
    );
  }
}

async function runCli(cwd, args, settings) {
  const home = temporaryFolder();
  const log = join(home, 'deployed.jsonl');
  writeFileSync(log, '');
  installRecorders(home, log);
  writeFileSync(join(home, '.s/set-config.yml'), 'analysis: disable\n');
  const access = { AccountID: ACCOUNT_ID, AccessKeyID: 'id', AccessKeySecret: 'secret' };
  const env = { HOME: home, ...access, ...settings };
  const cli = join(packageRoot, 'node_modules/@serverless-devs/s/bin/s');
  const { status, stdout, stderr } = await run('unshare', [...ISOLATION, process.execPath, cli, ...args], {
    cwd,
    env,
  });
  const deployed = readFileSync(log, 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  if (status !== 0) throw Object.assign(new Error(stdout + stderr), { deployed });
  return { stdout, deployed };
}

export async function preview(cwd, settings) {
  const { stdout } = await runCli(cwd, ['preview', '-o', 'json', '--silent'], settings);
  const resources = Object.entries(JSON.parse(stdout).resources);
  return Object.fromEntries(resources.map(([name, { component, props }]) => [name, { component, props }]));
}

/** What each component was handed, in order. */
export async function deploy(cwd, settings, command = 'deploy') {
  return (await runCli(cwd, [command, '-y'], settings)).deployed;
}
