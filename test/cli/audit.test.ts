import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { HOUR, useStack } from '../support/flows.js';
import { createUser } from './support.js';

const stack = useStack();
let file;
let leaked;

// Three sealed segments, each with a download by another caller.
beforeAll(async () => {
  file = await stack.upload('hello', { name: '=报告.txt' }, { sub: 'dev' });
  for (const sub of ['first', 'second', 'third']) {
    const token = await stack.token({ sub, scope: 'admin' });
    leaked = (await stack.call('POST', '/downloads', { token, body: { fileId: file.id } })).body.url;
    stack.clock.advance(HOUR);
    await stack.tick('audit-log');
  }
});

async function auditor(env = {}) {
  const token = await stack.token({ sub: 'auditor', scope: 'audit' });
  return createUser({ OSSLINK_URL: stack.url, OSSLINK_TOKEN: token, ...env });
}

const subjects = (records) => records.map((record) => record.subject);
const DOWNLOADS = ['--action', 'download.signed'];

describe('osslink audit', () => {
  it("filters by times as people type them, in the user's zone", async () => {
    const user = await auditor({ TZ: 'Asia/Shanghai' });
    const all = await user.json(['audit', ...DOWNLOADS, '--from', '2h', '--file-id', file.id]);
    const inShanghai = (time) =>
      new Date(Date.parse(time) + 8 * HOUR).toISOString().slice(0, 19).replace('T', ' ');
    const [second, third] = [inShanghai(all[1].time), inShanghai(all[2].time)];

    const between = await user.json(['audit', ...DOWNLOADS, '--from', second, '--to', `${third}+08:00`]);
    const throughDay = await user.json(['audit', ...DOWNLOADS, '--from', third, '--to', third.slice(0, 10)]);

    expect(subjects(all)).toEqual(['first', 'second', 'third']);
    expect(subjects(between)).toEqual(['second']);
    expect(subjects(throughDay)).toEqual(['third']);
  });

  it('traces a URL to its holder, and fails for one that it never issued', async () => {
    const user = await auditor();

    const found = await user.run(['audit', 'trace', '-'], { input: `${leaked}\n` });
    const unknown = await user.run(['audit', 'trace', leaked.replace(/\w{8}$/, '00000000')]);

    expect(found.stdout).toMatch(
      new RegExp(`^TIME .*\\n\\S+Z +download.signed +ok +third +127.0.0.1 +${file.id}\\n$`),
    );
    expect(found.stderr).toMatch(/^ACCESS_LOGS is off.*not who used it/);
    expect(unknown).toMatchObject({ status: 1, stderr: 'error: The audit log has no record of that URL.\n' });
  });

  it('refuses a caller without the audit scope', async () => {
    const result = await (await auditor({ OSSLINK_TOKEN: await stack.token() })).run(['audit']);

    expect(result).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining('Forbidden') });
  });

  it('exports the format that the name asks for', async () => {
    const user = await auditor();

    await user.json(['audit', 'export', '--subject', 'dev', '-o', 'log.csv']);
    const [saved] = await user.json(['audit', 'export', ...DOWNLOADS]);

    expect(readFileSync(user.path('log.csv'), 'utf8')).toMatch(/^\ufeff.*"'=报告\.txt"/s);
    expect(saved.path).toMatch(/^audit-\d{8}T\d{6}Z\.jsonl$/);
    const lines = readFileSync(user.path(saved.path), 'utf8').trim().split('\n');
    expect(subjects(lines.map((line) => JSON.parse(line)))).toEqual(['first', 'second', 'third']);
  });

  it('joins an export that takes several requests into one file', async () => {
    const user = await auditor();
    const args = ['audit', 'export', ...DOWNLOADS, '--format', 'csv', '-o', '-'];
    const whole = await user.run(args);
    const exportCount = () => stack.cloud.store.list(stack.buckets.files, 'osslink-exports/').length;
    const before = exportCount();
    let isSlow = true;
    stack.cloud.setFaults(({ operation, key }) => {
      if (!isSlow || operation !== 'GetObject' || !key.includes('segments/')) return undefined;
      isSlow = false;
      return { after: () => stack.clock.advance(90_000) };
    });

    const joined = await user.run(args);

    expect(exportCount() - before).toBeGreaterThan(1);
    expect(joined).toMatchObject({ status: 0, stdout: whole.stdout });
  });

  it('says when it searches without the index, and still succeeds', async () => {
    const user = await auditor();
    const { store } = stack.cloud;
    for (const { key } of store.list(stack.buckets.audit, 'index/')) store.remove(stack.buckets.audit, key);

    for (const command of ['list', 'export']) {
      expect(
        await user.run([
          'audit',
          command,
          '--subject',
          'second',
          ...(command === 'export' ? ['-o', '-'] : []),
        ]),
      ).toMatchObject({
        status: 0,
        stdout: expect.stringContaining('download.signed'),
        stderr: expect.stringContaining('audit index is missing or changed'),
      });
    }
  });

  it('verifies the chain, then names a removed segment and warns when searching', async () => {
    const user = await auditor();
    const { store } = stack.cloud;
    const intact = await user.run(['audit', 'verify']);
    const { key } = store
      .list(stack.buckets.audit, 'segments/')
      .find((object) => object.key.endsWith('-2.jsonl.gz'));
    const bytes = store.get(stack.buckets.audit, key);
    store.remove(stack.buckets.audit, key);
    onTestFinished(() => void store.put(stack.buckets.audit, key, bytes));

    const broken = await user.run(['audit', 'verify', '--anchor', /^Anchor +(\S+)$/m.exec(intact.stdout)[1]]);
    const search = await user.run(['audit', ...DOWNLOADS]);

    expect(intact).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/are intact.\nIntact segments +3\n/),
    });
    expect(broken).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/NOT intact.\nremoved: .*-2\.jsonl\.gz/),
    });
    expect(search).toMatchObject({ status: 1, stderr: expect.stringContaining('segment 2 is damaged') });
    expect(search.stdout).toContain('third');
  });
});
