import { createHash, createHmac } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { temporaryFolder } from '../support/dev-process.js';
import { HOUR, withStack } from '../support/flows.js';
import { auditOf, entry, everyReply, useAudit } from './support.js';

const SECRET = 'a'.repeat(32);
const audit = useAudit({ env: { AUDIT_SECRET: SECRET } });

async function sealedChain(length = 5) {
  const records = audit.seedPeriods(length);
  await audit.seal();
  return { records, keys: [undefined, ...audit.segmentKeys()] };
}

async function problemsOf(query) {
  const { ok, problems } = await audit.verify(query);
  expect(ok).toBe(problems.length === 0);
  return problems.map(({ kind, segment }) => `${kind} ${segment}`);
}

/** What someone can do who knows the format but not the secret. */
function forge(text, secret) {
  const [seal, header, ...lines] = text.split('\n');
  const body = lines.join('\n').replace('alice', 'carol');
  const digest = createHash('sha256').update(body).digest('hex');
  const headerLine = JSON.stringify({ ...JSON.parse(header), digest, index: [] });
  const ownSeal = secret && {
    keyId: 'other',
    mac: createHmac('sha256', secret).update(headerLine).digest('hex'),
  };
  return `${JSON.stringify({ ...JSON.parse(seal), ...ownSeal })}\n${headerLine}\n${body}`;
}

describe('GET /audit/verify', () => {
  it('says how much it checked', async () => {
    expect(await audit.verify()).toMatchObject({ ok: true, checked: { segments: 0 }, head: null });
    await sealedChain();

    expect(await audit.verify()).toMatchObject({
      ok: true,
      problems: [],
      checked: { segments: 5, records: 5 },
      head: { segment: 5 },
      cursor: null,
    });
  });

  it.each([1, 3, 5])('names segment %i however it was changed', async (number) => {
    const { keys } = await sealedChain();
    const key = keys[number];
    const original = audit.get(key);
    const changes = [
      () => audit.rewrite(key, (text) => text.replace('alice', 'carol')),
      () => audit.rewrite(key, (text) => text.replace(/[^\n]+\n$/, '')),
      () => audit.rewrite(key, (text) => forge(text)),
      () => audit.put(key, original.with(100, original[100] ^ 1)),
      () => audit.put(key, original.subarray(0, -10)),
      () => audit.put(key, Buffer.concat([original, Buffer.alloc(1)])),
      () => audit.put(key, ''),
    ];

    for (const change of changes) {
      change();
      expect(await audit.verify()).toMatchObject({
        ok: false,
        problems: [{ kind: 'changed', segment: number, key }],
      });
      audit.put(key, original);
    }
    audit.rewrite(key, (text) => forge(text, 'another secret'));
    expect(await problemsOf()).toEqual([`unknown-key ${number}`]);
  });

  it.each([[[1]], [[3]], [[1, 2, 3]]])('names removed segments %j', async (numbers) => {
    const { keys } = await sealedChain();
    for (const number of numbers) audit.remove(keys[number]);

    const { ok, problems } = await audit.verify();

    expect(ok).toBe(false);
    expect(problems).toMatchObject([{ kind: 'removed', segment: numbers[0], key: keys[numbers[0]] }]);
    expect(problems[0].message).toContain(`${numbers.at(-1)} w`);
  });

  it.each([
    [1, 2],
    [2, 5],
  ])('names segments %i and %i when they change places', async (a, b) => {
    const { keys } = await sealedChain();
    const [first, second] = [audit.get(keys[a]), audit.get(keys[b])];
    audit.put(keys[a], second);
    audit.put(keys[b], first);

    expect(await problemsOf()).toEqual([`reordered ${a}`, `reordered ${b}`]);
  });

  it('names a segment from another chain under the same secret', async () => {
    const { keys } = await sealedChain();
    const foreign = audit.get(keys[1]);
    for (const key of audit.keys()) audit.remove(key);
    const { records } = await sealedChain();
    audit.put(keys[1], foreign);

    expect(await problemsOf()).toEqual(['unlinked 1']);
    expect(await problemsOf({ from: records[1].time })).toEqual(['unlinked 1']);
  });

  it('sees the loss of the newest segments only with an anchor, even after they are sealed again', async () => {
    const { keys } = await sealedChain();
    const { anchor } = (await audit.verify()).head;
    expect(await problemsOf({ anchor })).toEqual([]);

    audit.remove(keys[5]);
    expect(await problemsOf()).toEqual([]);
    expect(await problemsOf({ anchor })).toEqual(['anchor 5']);

    await audit.seal();
    expect(audit.segmentKeys()).toHaveLength(5);
    expect(await problemsOf({ anchor })).toEqual(['anchor 5']);
  });

  it('checks the segments of a range, with those of its late records', async () => {
    const { records, keys } = await sealedChain(40);
    audit.remove(keys[1]);
    audit.put(keys[20], 'garbage');
    const range = (from, to) => ({ from: records[from - 1].time, to: records[to].time });

    expect(await problemsOf(range(1, 3))).toEqual(['removed 1']);
    expect(await problemsOf(range(20, 20))).toEqual(['changed 20']);
    expect(await audit.verify(range(2, 19))).toMatchObject({ ok: true, checked: { segments: 18 } });

    await audit.trail().recordOnce(entry(), { id: 'late', time: new Date(records[29].time) });
    await audit.seal();
    audit.seed(audit.now());
    audit.stack.clock.advance(HOUR);
    await audit.seal();
    audit.put(audit.segmentKeys().at(-2), 'garbage');
    expect(await problemsOf(range(30, 30))).toEqual(['changed 41']);
  });

  it('does not let a forged index hide segments from the check of a range', async () => {
    const { records, keys } = await sealedChain();
    audit.remove(keys[2]);
    audit.rewrite(keys[5], (text) => forge(text, 'another secret'));
    audit.seed(audit.now());
    audit.stack.clock.advance(HOUR);
    await audit.seal();

    expect(await problemsOf({ to: records[2].time })).toEqual(['removed 2', 'unknown-key 5']);
  });

  it('is not ok until it has had time for everything, and remembers earlier problems', async () => {
    const { keys } = await sealedChain(40);
    audit.slowReads('segments/', 5500);
    const verifyAll = () => everyReply((cursor) => audit.verify({ cursor }));

    const replies = await verifyAll();
    expect(replies.length).toBeGreaterThan(1);
    expect(replies.map(({ ok }) => ok)).toEqual(replies.map(({ cursor }) => cursor === null));
    expect(replies.reduce((sum, { checked }) => sum + checked.segments, 0)).toBe(40);

    audit.remove(keys[39]);
    expect((await verifyAll()).at(-1)).toMatchObject({ ok: false, problems: [] });
  });
});

it('verifies old segments after AUDIT_SECRET has changed', async () => {
  const dataDir = temporaryFolder();
  const [older, newer] = [SECRET, 'b'.repeat(32)];
  const withSecrets = (AUDIT_SECRET, age) =>
    withStack({ dataDir, env: { AUDIT_SECRET } }, async (stack) => {
      const log = auditOf(stack);
      if (age) await log.trail().recordOnce(entry(), { id: 'x', time: new Date(log.ago(age)) });
      await log.seal();
      return { ...(await log.verify()), found: (await log.all()).length };
    });

  await withSecrets(older, 3 * HOUR);

  expect(await withSecrets(`${newer}, ${older}`, 2 * HOUR)).toMatchObject({
    ok: true,
    checked: { segments: 2 },
  });
  expect(await withSecrets(newer, HOUR)).toMatchObject({
    ok: false,
    problems: [{ kind: 'unknown-key', segment: 1 }],
    checked: { segments: 2 },
    found: 3,
  });
});
