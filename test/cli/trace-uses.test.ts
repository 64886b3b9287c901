import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { useStack } from '../support/flows.js';
import { send } from '../support/stack.js';
import { createUser } from './support.js';

// With a one-byte escape sequence and a direction override.
const CRAFTED = '=cmd|\u009b2J \u202eexe.pdf <b>';

const stack = useStack({ env: { ACCESS_LOGS: 'on' } });
let file;
let url;

const sign = async () =>
  (await stack.call('POST', '/downloads', { token: await stack.token(), body: { fileId: file.id } })).body
    .url;
const auditor = async () =>
  createUser({
    OSSLINK_URL: stack.url,
    OSSLINK_TOKEN: await stack.token({ sub: 'auditor', scope: 'audit' }),
  });

beforeAll(async () => {
  file = await stack.upload('x'.repeat(4096));
  url = await sign();
  const { origin, pathname, search } = new URL(url);
  const get = (headers) => send(origin, 'GET', pathname + search, { headers });
  for (let count = 0; count < 3; count++) await get({ 'user-agent': 'player/1', range: 'bytes=0-511' });
  stack.clock.advance(5000);
  await get({ 'user-agent': Buffer.from(CRAFTED).toString('latin1') });
  stack.clock.advance(5000);
  await stack.tick('audit-log');
});

describe('osslink audit, with access logs', () => {
  it('traces a URL from its issue to its uses, and says how far the logs are read', async () => {
    const { stdout, stderr } = await (await auditor()).run(['audit', 'trace', url]);

    expect(stdout.trimEnd().split('\n').slice(1)).toEqual([
      expect.stringMatching(/download.signed +ok +alice /),
      expect.stringMatching(
        /url.used .* 127.0.0.1 .* GET 206, 1.5 KiB in 3 requests until \S+Z, by "player\/1"$/,
      ),
      expect.stringMatching(/url.used .* GET 200, 4.0 KiB, by "=cmd\|.*exe.pdf <b>"$/),
    ]);
    expect(stdout).not.toMatch(/[\u009b\u202e]/);
    expect(stderr).toMatch(/^Access logs are read up to \S+Z\. .*may be missing/);
  });

  it('does not call a URL without lines unused', async () => {
    const { stdout, stderr } = await (await auditor()).run(['audit', 'trace', await sign()]);

    expect(stdout).not.toContain('url.used');
    expect(stderr).toContain('may be missing');
  });

  it('keeps standard output to records with --json', async () => {
    const { stdout, stderr } = await (await auditor()).run(['audit', 'trace', url, '--json']);

    const records = stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(records.map(({ action }) => action)).toEqual(['download.signed', 'url.used', 'url.used']);
    expect(JSON.parse(stderr).accessLogs).toMatchObject({ state: 'on', readThrough: expect.any(String) });
  });

  it('lists and exports uses, with the user agent as text', async () => {
    const user = await auditor();

    const { stdout } = await user.run(['audit', 'list', '--action', 'url.used']);
    await user.json(['audit', 'export', '--action', 'url.used', '-o', 'uses.csv']);

    expect(stdout).toContain(`${file.id}  PUT 200, 4.0 KiB`);
    const csv = readFileSync(user.path('uses.csv'), 'utf8');
    expect(csv).toContain('""userAgent"":""=cmd|');
    expect(csv).not.toMatch(/[\u009b\u202e]|,"=/);
  });
});
