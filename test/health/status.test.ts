import { describe, expect, it } from 'vitest';
import { taskKey, turnOf } from '../../shared/store/task.js';
import { createUser } from '../cli/support.js';
import { DAY, HOUR, MINUTE, withStack } from '../support/flows.js';
import { useHealth } from './support.js';

const health = useHealth();
const { audit } = health;

const alerts = async () => (await health.status()).alerts.map(({ part }) => part);

function addTask(dueAt, id, failures = 0) {
  const key = taskKey({ lane: 'links', dueAt, failures, turn: turnOf('user-1'), words: ['link', id] });
  audit.stack.cloud.store.put(audit.stack.buckets.state, key, '{"v":1}');
}

describe('GET /audit/status', () => {
  it('needs the audit scope', async () => {
    const token = await audit.stack.token({ scope: 'admin' });
    const body = { problems: ['changed-1'] };

    expect((await audit.stack.call('GET', '/audit/status', { token })).status).toBe(403);
    expect((await audit.stack.call('POST', '/audit/acknowledge', { token, body })).status).toBe(403);
  });

  it('is healthy for a new deployment, until its timers should have run', async () => {
    expect(await health.status()).toMatchObject({
      healthy: true,
      timers: { rotateLinks: { lastRunAt: null } },
      tasks: { oldestDueAt: null },
      notices: { oldestUnsentAt: null },
      accessLogs: null,
      check: { lastFull: null },
    });
    audit.stack.clock.advance(6 * MINUTE);

    expect(await alerts()).toEqual(['timers', 'timers']);
  });

  it.each([
    ['rotate-links', 'audit-log'],
    ['audit-log', 'rotate-links'],
  ])('shows that %s is dead although it has no work', async (dead, alive) => {
    await health.tick();
    audit.stack.clock.advance(6 * MINUTE);
    await audit.stack.tick(alive);

    expect((await health.status()).alerts).toEqual([
      { part: 'timers', message: `The timer of ${dead} has not completed a run for 6 minutes.` },
    ]);
  });

  it('counts only records that could be sealed as lag', async () => {
    await health.checkedChain();
    audit.stack.clock.advance(7 * DAY);
    await health.tick();
    audit.seed(audit.now());
    expect(await health.status()).toMatchObject({ healthy: true, sealer: { lagSeconds: 0 } });

    audit.stack.clock.advance(HOUR);
    const { sealer } = await health.status();
    expect(Math.round(sealer.lagSeconds / 60)).toBe(45);
    expect(await alerts()).toContain('sealer');
    await health.tick();
    expect(await alerts()).toEqual([]);
  });

  it('does not count the age of a record that has only just arrived', async () => {
    audit.seed(audit.now() - 2 * DAY);

    expect(await alerts()).toEqual([]);
  });

  it('finds the oldest due task at the same cost in any backlog', async () => {
    const oldest = Math.floor(audit.now() / 1000) * 1000 - HOUR;
    const costWith = async (from, to) => {
      for (let index = from; index < to; index++) addTask(oldest + index * 10, `id${index}`);
      return (await audit.requestsOf(health.status)).length;
    };
    await health.tick();

    expect(await costWith(0, 2400)).toBe(await costWith(2400, 5000));
    expect(await health.status()).toMatchObject({
      alerts: [{ part: 'tasks' }],
      tasks: { oldestDueAt: new Date(oldest).toISOString() },
    });
  });

  it('ignores a task that is not due, unless it keeps failing', async () => {
    addTask(audit.now() + 10 * MINUTE, 'a');
    expect(await health.status()).toMatchObject({ healthy: true, tasks: { oldestDueAt: null } });
    addTask(audit.now() + 15 * MINUTE, 'b', 6);

    expect(await health.status()).toMatchObject({ healthy: false, tasks: { failing: 1 } });
  });

  it('counts a notice that waits for a retry as unsent, until it is abandoned', async () => {
    audit.remove((await health.checkedChain())[2]);
    health.receiver().respond = (response) => response.writeHead(500).end();
    await health.tick();
    audit.stack.clock.advance(16 * MINUTE);
    await health.tick();

    const { notices, check } = await health.status();
    expect(notices.oldestUnsentAt).toBe(check.problems[0].foundAt);
    expect(await alerts()).toEqual(['notices', 'check']);
    for (let attempt = 3; attempt <= 15; attempt++) {
      audit.stack.clock.advance(4 * HOUR + MINUTE);
      await audit.stack.tick('rotate-links');
    }
    const [record] = await audit.all({ action: 'notification.abandoned' });
    expect(record).toMatchObject({ subject: null, details: { type: 'audit.tampered' } });
    expect(record).not.toHaveProperty('fileId');
    expect(await alerts()).not.toContain('notices');
  });

  it('counts only an access log that has arrived as lag', () =>
    withStack({ env: { ACCESS_LOGS: 'on' } }, async (app) => {
      const status = () => app.expectOk('GET', '/audit/status');
      await app.tick('audit-log');
      app.clock.advance(3 * DAY);
      await app.tick('rotate-links');
      await app.tick('audit-log');
      expect(await status()).toMatchObject({ healthy: true, accessLogs: { lagSeconds: 0 } });

      const hour = new Date(app.clock.now()).toISOString().slice(0, 13).replace('T', '-');
      app.cloud.store.put(app.buckets.logs, `${app.buckets.files}${hour}-00-00-0001`, 'no log line\n');
      app.clock.advance(31 * MINUTE);
      expect((await status()).alerts.map(({ part }) => part)).toContain('accessLogs');
      await app.tick('rotate-links');
      await app.tick('audit-log');
      expect(await status()).toMatchObject({ healthy: true, accessLogs: { unreadableLines: 1 } });
    }));
});

it('osslink status exits with 0, 3 or 1 for healthy, unhealthy or unknown', async () => {
  const { stack } = audit;
  const user = createUser({ OSSLINK_URL: stack.url, OSSLINK_TOKEN: await stack.token({ scope: 'audit' }) });
  const keys = await health.checkedChain();
  expect(await user.json(['status'])).toMatchObject([
    { healthy: true, check: { lastFull: { segments: 5 } } },
  ]);

  audit.remove(keys[2]);
  await health.tick();
  const unhealthy = await user.run(['status']);
  expect(unhealthy.status).toBe(3);
  expect(unhealthy.stdout).toMatch(
    /^NOT healthy\.[\s\S]*Segment 2 was removed[\s\S]*--acknowledge removed-2\n$/,
  );
  const accepted = await user.run(['status', '--acknowledge', 'removed-2']);
  expect(accepted).toMatchObject({ status: 0, stdout: expect.stringMatching(/^Healthy\./) });

  const denied = { error: { status: 403, code: 'AccessDenied' } };
  stack.cloud.setFaults(({ bucket }) => (bucket === stack.buckets.state ? denied : undefined));
  expect(await user.run(['status', '--json'])).toMatchObject({ status: 1, stdout: '' });
});
