import { describe, expect, it, vi } from 'vitest';
import { auditOf } from '../audit/support.js';
import { temporaryFolder } from '../support/dev-process.js';
import { DAY, HOUR, MINUTE, withStack } from '../support/flows.js';
import { useHealth } from './support.js';

const health = useHealth();
const { audit } = health;

const ARCHIVE = { 'x-oss-storage-class': 'Archive' };

const change = (key) => audit.rewrite(key, (text) => text.replace('alice', 'carol'));
const acknowledge = (problems) => audit.call('POST', '/audit/acknowledge', { problems });
const segmentReads = (requests) =>
  requests.filter(({ operation, key }) => operation === 'GetObject' && key.startsWith('segments/'));

describe("the timer's check", () => {
  it('reports a changed segment at the next tick, and only once', async () => {
    const keys = await health.checkedChain();
    expect((await health.status()).check).toMatchObject({ lastFull: { segments: 5 }, problems: [] });
    change(keys[2]);
    await health.tick();

    vi.setSystemTime(audit.now());
    const event = health.verified(health.receiver().requests[0]);
    vi.useRealTimers();
    expect(event).toMatchObject({
      type: 'audit.tampered',
      data: { problems: [{ id: 'changed-2', kind: 'changed', segment: 2, lastSegment: 2, key: keys[2] }] },
    });
    await health.tick();
    audit.stack.clock.advance(DAY);
    await health.tick();

    expect(health.notified()).toEqual([['changed-2']]);
    expect(audit.logged().filter(({ event }) => event === 'audit.tampered')).toMatchObject([
      { level: 'error', id: 'changed-2' },
    ]);
    expect(await health.status()).toMatchObject({ healthy: false, alerts: [{ part: 'check' }] });
  });

  it.each([
    ['the newest segments are lost and sealed again', (keys) => keys.slice(4), ['anchor-5']],
    ['the whole chain is rebuilt', (keys) => keys.slice(1), ['anchor-5']],
    ['the bucket is emptied', () => audit.keys(), ['anchor-5']],
    ['segments in the middle are removed', (keys) => keys.slice(2, 4), ['removed-2-3']],
  ])('notices when %s', async (_, doomed, problems) => {
    for (const key of doomed(await health.checkedChain())) audit.remove(key);
    await health.tick(2);
    audit.stack.clock.advance(DAY);
    await health.tick();

    expect(await health.problems()).toEqual(problems);
    expect(health.notified()).toEqual([problems]);
  });

  it('notices a false segment that the sealer has already built on', async () => {
    const keys = await health.checkedChain();
    audit.put('segments/9999999993-6.jsonl.gz', audit.get(keys[1]));
    audit.seed(audit.now());
    audit.stack.clock.advance(20 * MINUTE);
    await health.tick();

    expect(health.notified()).toEqual([['reordered-6']]);
  });

  it('reads a piece in each tick, rests, and reports a run across pieces once', async () => {
    const keys = await health.checkedChain(130);
    const resting = await audit.requestsOf(audit.seal);
    // That read is the sealer's.
    expect(new Set(segmentReads(resting).map(({ key }) => key))).toEqual(new Set([keys[130]]));
    expect(resting.filter(({ bucket }) => bucket === audit.stack.buckets.state)).toHaveLength(2);

    for (const key of keys.slice(20, 41)) audit.put(key, '');
    const first = await audit.requestsOf(health.tick);
    expect(segmentReads(first).length).toBeLessThanOrEqual(110);
    expect((await health.status()).check.running).toMatchObject({ segmentsLeft: 30 });
    await health.tick();

    expect((await health.status()).check).toMatchObject({ running: null, lastFull: { segments: 109 } });
    expect(await health.problems()).toEqual(['changed-20-40']);
    expect(health.notified()).toEqual([['changed-31-40']]);
    // An operator may have only the id from the notification.
    expect((await acknowledge(['changed-31-40'])).status).toBe(200);
    audit.stack.clock.advance(DAY);
    await health.tick(2);
    const { healthy, check } = await health.status();
    expect(audit.now() - Date.parse(check.lastFull.startedAt)).toBeLessThan(HOUR);
    expect([healthy, health.notified().length]).toEqual([true, 1]);
  });

  it('reaches the oldest segment although a newer one is rewritten before each tick', async () => {
    const keys = await health.checkedChain(101);
    change(keys[1]);
    for (let tick = 1; tick <= 4; tick++) {
      // Byte 4 is in the time of the gzip header, so the ETag changes and the segment stays intact.
      audit.put(keys[50], Buffer.from(audit.get(keys[50])).fill(tick, 4, 5));
      await health.tick();
      audit.stack.clock.advance(10 * HOUR);
    }

    expect(health.notified()).toEqual([['changed-1']]);
  });

  it('checks the newest segments at once while a pass is too old to start again', async () => {
    const keys = await health.checkedChain(101);
    audit.stack.clock.advance(DAY);
    await health.tick();
    audit.stack.clock.advance(DAY);
    change(keys[90]);
    await health.tick();

    expect((await health.status()).check.running).toBeNull();
    expect(health.notified()).toEqual([['changed-90']]);
  });

  it.each([
    ['an archived object', (oss, key) => oss.put(key, Buffer.from('x'), { headers: ARCHIVE })],
    ['a symlink to itself', (oss, key) => oss.putSymlink(key, key)],
  ])('reports %s in the place of a segment, and checks the rest', async (_, replace) => {
    const keys = await health.checkedChain();
    await replace(await audit.stack.ossClient(audit.stack.buckets.audit), keys[3]);
    audit.remove(keys[1]);
    await health.tick();

    expect(health.notified()).toEqual([['changed-3', 'removed-1']]);
    expect((await audit.verify()).problems.map(({ kind }) => kind)).toEqual(['removed', 'changed']);
  });

  it('turns green after an acknowledgement, and red for the next problem', async () => {
    const keys = await health.checkedChain();
    change(keys[2]);
    await health.tick();

    expect((await acknowledge(['changed-2', 'changed-3'])).status).toBe(404);
    expect((await acknowledge(['all'])).status).toBe(400);
    expect((await health.status()).healthy).toBe(false);
    expect((await acknowledge([' Changed-2 '])).status).toBe(200);
    expect((await health.status()).healthy).toBe(true);
    expect(await audit.all({ action: 'audit.acknowledged' })).toMatchObject([
      { subject: 'auditor', details: { problems: ['changed-2'] } },
    ]);

    change(keys[3]);
    await health.tick();
    expect((await health.status()).healthy).toBe(false);
    expect(health.notified()).toEqual([['changed-2'], ['changed-3']]);
  });

  it('forgets a problem that was repaired, and reports it if it returns', async () => {
    const keys = await health.checkedChain();
    const original = audit.get(keys[5]);
    // Without the raw records the sealer cannot write a replacement.
    for (const key of audit.keys('records/')) audit.remove(key);
    change(keys[5]);
    await audit.seal();
    audit.put(keys[5], original);
    await health.tick();

    expect(await health.problems()).toEqual([]);
    change(keys[5]);
    await health.tick();
    expect(health.notified()).toEqual(Array(2).fill(['anchor-5', 'changed-5']));
  });

  it.each([
    ['503', { error: 'unavailable' }],
    ['403', { error: { status: 403, code: 'AccessDenied' } }],
    ['a missing bucket', { error: { status: 404, code: 'NoSuchBucket' } }],
    ['a reply that breaks off', { reset: 'mid-body' }],
  ])('does not take %s for tampering', async (_, fault) => {
    const keys = await health.checkedChain();
    audit.stack.clock.advance(DAY);
    audit.stack.cloud.setFaults(({ key }) => (key === keys[2] ? fault : undefined));
    await expect(audit.seal()).rejects.toThrow();
    audit.stack.cloud.setFaults();
    await health.tick();

    expect(await health.status()).toMatchObject({ healthy: true, check: { problems: [] } });
    expect(health.notified()).toEqual([]);
  });

  it('runs although the sealer fails, and the invocation still fails', async () => {
    change((await health.checkedChain())[2]);
    audit.seed(audit.now());
    audit.stack.clock.advance(20 * MINUTE);
    const denied = { error: { status: 403, code: 'AccessDenied' } };
    audit.stack.cloud.setFaults(({ key }) => (key?.startsWith('records/') ? denied : undefined));
    await expect(audit.seal()).rejects.toThrow('AccessDenied');
    audit.stack.cloud.setFaults();

    expect(await health.problems()).toEqual(['changed-2']);
  });

  it.each([1, 2, 3])('loses nothing when the function dies after write %i', async (fatal) => {
    change((await health.checkedChain())[2]);
    let writes = 0;
    audit.stack.cloud.setFaults(({ operation }) =>
      /^(Put|Append)/.test(operation) && ++writes === fatal
        ? { after: () => audit.stack.killInstances('audit-log') }
        : undefined,
    );
    await expect(audit.seal()).rejects.toThrow();
    await health.tick(2);

    expect(health.notified()).toEqual([['changed-2']]);
  });

  it('notifies once when ticks overlap', async () => {
    const keys = await health.checkedChain();
    change(keys[2]);
    const waiting = [];
    const meet = () =>
      new Promise((resolve) => {
        if (waiting.push(resolve) === 2) for (const go of waiting) go();
      });
    audit.stack.cloud.setFaults(({ key }) => (key === keys[2] ? { before: meet } : undefined));
    await Promise.all([audit.seal(), audit.seal()]);
    await health.tick();

    expect(health.notified()).toEqual([['changed-2']]);
  });
});

it('makes one problem of a dropped secret, and tells only receivers that asked', async () => {
  const dataDir = temporaryFolder();
  const [old, current] = ['a'.repeat(32), 'b'.repeat(32)];
  const problemsWith = (AUDIT_SECRET, periods) =>
    withStack({ dataDir, env: { AUDIT_SECRET } }, async (app) => {
      auditOf(app).seedPeriods(periods);
      await app.tick('audit-log');
      expect(app.cloud.store.list(app.buckets.state, 'due/')).toEqual([]);
      return (await app.expectOk('GET', '/audit/status')).check.problems.map(({ id }) => id);
    });

  expect(await problemsWith(old, 12)).toEqual([]);
  expect(await problemsWith(current, 0)).toEqual(['unknown-key-1-12']);
  expect(await problemsWith(`${current},${old}`, 0)).toEqual([]);
});
