import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';

it('audit.tampered is in the types only for an app that asks for it', () => {
  const flags =
    '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node';
  const args = ['node_modules/typescript/bin/tsc', ...flags.split(' '), 'test/package/notification-usage.ts'];

  expect(spawnSync(process.execPath, args, { encoding: 'utf8' })).toMatchObject({ status: 0, stdout: '' });
});
