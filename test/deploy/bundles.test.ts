import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packageRoot } from '../../tools/package-root.js';
import { loadDeployment } from '../../tools/stack/deployment/index.js';
import { run, temporaryFolder } from '../support/dev-process.js';
import { ACCOUNT_ID, SECRETS } from './serverless-devs.js';

const { functions } = loadDeployment(packageRoot, SECRETS, ACCOUNT_ID);

it('s.yaml deploys every function that is built', () => {
  expect(functions.map((fn) => fn.shortName).sort()).toEqual(
    readdirSync(join(packageRoot, 'dist/functions')).sort(),
  );
});

describe.each(functions)('the bundle of $shortName', ({ shortName, code, handler }) => {
  const notifies = ['verify-upload', 'rotate-links'].includes(shortName);

  it('loads alone, with no node_modules, and leaves the Function Compute SDK for later', async () => {
    const cwd = temporaryFolder();
    cpSync(code, cwd, { recursive: true });
    const [file, name] = handler.split('.');
    const script = `console.log(typeof require('./${file}').${name}, Object.keys(require.cache).length);
      if (fs.existsSync('fc2-client.js')) console.log(Object.keys(require('./fc2-client.js')).length > 0);`;

    const result = await run(process.execPath, ['--no-deprecation', '-e', script], { cwd });

    expect(result).toEqual({
      status: 0,
      stdout: notifies ? 'function 1\ntrue\n' : 'function 1\n',
      stderr: '',
    });
  });

  it('carries the licences of what it holds, and ali-oss only inside that SDK', () => {
    const notices = readFileSync(join(code, 'THIRD-PARTY-NOTICES.txt'), 'utf8');

    expect(notices).toMatch(/^txml \d.* \(MIT\)\n\n[\s\S]*Permission is hereby granted/m);
    expect(notices).not.toContain('no licence declared');
    expect(/^ali-oss /m.test(notices)).toBe(notifies);
    expect(existsSync(join(code, 'fc2-client.js'))).toBe(notifies);
  });
});
