import { describe, expect, it } from 'vitest';
import { nameAt } from '../../shared/audit/layout.js';
import { DAY, HOUR, MINUTE } from '../support/flows.js';
import { startTestStack } from '../support/stack.js';
import { auditOf, entry, idsOf, PERIOD, useAudit } from './support.js';

const audit = useAudit();
const isSegmentWrite = ({ operation, key }) => operation === 'PutObject' && key.startsWith('segments/');

async function expectSealedOnce(records) {
  expect(audit.sealedIds().sort()).toEqual(idsOf(records).sort());
  expect(idsOf(await audit.all())).toEqual(idsOf(records).sort());
  expect(await audit.verify()).toMatchObject({ ok: true, checked: { records: records.length } });
}

/** The sealer runs first in a tick. The next job starts with a read of the state bucket. */
async function sealerRequests() {
  const requests = await audit.requestsOf(audit.seal);
  return requests.slice(
    0,
    requests.findIndex(({ bucket }) => bucket === audit.stack.buckets.state),
  );
}

describe('sealing', () => {
  it('packs each closed period, leaves the open one and keeps the raw objects', async () => {
    const closed = audit.seedPeriods(3);
    const open = audit.seed(audit.now());

    expect(await audit.seal()).toEqual({ segments: 3, records: 3, finished: true });

    expect(audit.segments().map(({ records }) => records)).toEqual(closed.map((record) => [record]));
    expect(audit.keys('records/')).toHaveLength(4);
    expect(await audit.all()).toEqual([...closed, ...open]);
  });

  it('writes nothing when repeated or idle', async () => {
    expect(await audit.seal()).toEqual({ segments: 0, records: 0, finished: true });
    audit.seedPeriods(2);
    await audit.seal();
    const before = audit.keys();

    await audit.seal();
    audit.stack.clock.advance(DAY);
    await audit.seal();

    expect(audit.keys()).toEqual(before);
  });

  it('logs the head of the chain as an anchor', async () => {
    audit.seedPeriods(2);
    await audit.seal();

    const anchors = audit.segments().map(({ seal }, index) => `${index + 1}:${seal.mac}`);
    const lines = (name) => audit.logged().filter(({ event }) => event === name);
    expect(lines('audit.sealed').map(({ anchor }) => anchor)).toEqual(anchors);
    expect(lines('seal')[0].head.anchor).toBe(anchors[1]);
  });

  it('crosses years without records in a few requests', async () => {
    const records = [...audit.seed(audit.ago(3000 * DAY)), ...audit.seed(audit.ago(HOUR))];

    expect((await sealerRequests()).length).toBeLessThanOrEqual(21);
    await expectSealedOnce(records);
  });

  it('seals each record once when runs overlap', async () => {
    const records = audit.seedPeriods(12);
    const arrived = [];
    // Holds the first write of each run until all three have read the same head.
    audit.stack.cloud.setFaults((request) => {
      if (!isSegmentWrite(request) || arrived.length >= 3) return undefined;
      const turn = new Promise((resolve) => arrived.push(resolve));
      if (arrived.length === 3) for (const release of arrived) release();
      return { before: () => turn };
    });

    const reports = await Promise.all([audit.seal(), audit.seal(), audit.seal()]);

    expect(reports.filter(({ finished }) => !finished)).toHaveLength(2);
    await expectSealedOnce(records);
  });

  it.each([1, 2, 3].flatMap((write) => ['before', 'after'].map((moment) => [moment, write])))(
    'carries on after dying %s write %i',
    async (moment, fatalWrite) => {
      const records = audit.seedPeriods(3);
      let writes = 0;
      const die = () => audit.stack.killInstances('audit-log');
      audit.stack.cloud.setFaults((request) => {
        if (!isSegmentWrite(request) || ++writes !== fatalWrite) return undefined;
        return moment === 'before' ? { before: die, reset: 'before' } : { after: die };
      });

      await expect(audit.seal()).rejects.toThrow();
      expect(await audit.all()).toEqual(records);
      await audit.seal();

      await expectSealedOnce(records);
    },
  );

  it('knows its own segment after a lost reply', async () => {
    const records = audit.seedPeriods(3);
    let writes = 0;
    audit.stack.cloud.setFaults((request) =>
      isSegmentWrite(request) && ++writes === 1 ? { loseReply: true } : undefined,
    );

    expect(await audit.seal()).toMatchObject({ segments: 3, finished: true });
    await expectSealedOnce(records);
  });

  it('stops before its timeout, and the next run carries on', async () => {
    const start = audit.ago(HOUR);
    const records = Array.from({ length: 500 }, (_, index) => audit.seed(start + index)).flat();
    audit.slowReads('records/', 400);

    const reports = [await audit.seal()];
    while (!reports.at(-1).finished) reports.push(await audit.seal());

    expect(reports.length).toBeGreaterThan(2);
    await expectSealedOnce(records);
  });

  it('puts a record in the place of a malformed object, and ignores foreign keys', async () => {
    const records = audit.seedPeriods(6);
    const keys = records.map(({ id }) => audit.keys('records/').find((key) => key.includes(nameAt(id))));
    audit.put(keys[1], '{"v":1,"records":[{"id"');
    audit.put(keys[2], '');
    audit.put(keys[3], audit.get(keys[0]));
    audit.put(keys[4], String(audit.get(keys[4])).replace('"alice"', '['.repeat(1e5) + ']'.repeat(1e5)));
    for (const key of ['records/', 'records/notes.txt', `${keys[0]}.bak`, 'late/x', 'segments/README']) {
      audit.put(key, 'x');
    }
    const before = await audit.all();

    await audit.seal();
    audit.remove('segments/README');

    const unreadable = before.filter(({ code }) => code === 'UnreadableRecord');
    expect(unreadable.map(({ details }) => details.object)).toEqual(keys.slice(1, 5));
    expect(await audit.all()).toEqual(before);
    await expectSealedOnce(records);
  });

  it('seals anew what a damaged newest segment held', async () => {
    const records = audit.seedPeriods(3);
    await audit.seal();
    audit.put(audit.segmentKeys()[2], 'garbage');

    expect(await audit.seal()).toMatchObject({ segments: 1, records: 1 });

    expect(await audit.page()).toEqual({ records, cursor: null });
    expect((await audit.verify()).problems).toMatchObject([{ kind: 'changed', segment: 3 }]);
  });
});

describe('late records', () => {
  it('finds and seals a record that is days late, once', async () => {
    const records = audit.seedPeriods(40, audit.ago(3 * DAY));
    await audit.seal();
    const event = { id: 'verdict', time: new Date(Date.parse(records[7].time) + 1) };
    const report = () => audit.trail().recordOnce(entry({ subject: 'late' }), event);

    await report();
    await report();
    const found = await audit.all();
    expect(found.toSpliced(8, 1)).toEqual(records);
    expect(found[8].subject).toBe('late');

    const requests = await sealerRequests();
    expect(requests.length).toBeLessThanOrEqual(27);
    await expectSealedOnce(found);

    for (const wait of [MINUTE, HOUR, DAY]) {
      audit.stack.clock.advance(wait);
      await report();
      await audit.seal();
      await expectSealedOnce(found);
    }
    const range = { from: event.time.toISOString(), to: records[8].time };
    expect(await audit.all(range)).toEqual([found[8]]);
  });

  it('points to a late record on the next attempt when the first died before it', async () => {
    audit.seedPeriods(2);
    await audit.seal();
    const event = { id: 'verdict', time: new Date(audit.ago(DAY)) };
    audit.stack.cloud.setFaults(({ key }) =>
      key?.startsWith('late/') ? { error: { status: 403, code: 'AccessDenied' } } : undefined,
    );
    await expect(audit.trail().recordOnce(entry(), event)).rejects.toThrow('AccessDenied');
    audit.stack.cloud.setFaults(() => undefined);

    await audit.trail().recordOnce(entry(), event);

    expect(await audit.all()).toHaveLength(3);
  });

  it('finds and seals a write that lands after its period was sealed, without a pointer', async () => {
    const onTime = [...audit.seed(audit.ago(0) - 3000), ...audit.seed(audit.ago(0) - 1000)];
    await audit.seal();
    expect(audit.sealedIds()).toEqual(idsOf(onTime));
    audit.stack.clock.advance(10 * MINUTE);
    await audit.seal();

    const records = onTime.toSpliced(1, 0, ...audit.seed(Date.parse(onTime[0].time) + 1000));
    expect(await audit.all()).toEqual(records);
    audit.stack.clock.advance(PERIOD);
    await audit.seal();

    await expectSealedOnce(records);
  });

  it('points to a write that was acknowledged slowly', async () => {
    audit.stack.cloud.setFaults(({ operation, key }) => {
      if (operation !== 'PutObject' || !key.startsWith('records/')) return undefined;
      return {
        async before() {
          audit.seed(audit.now() + 1);
          audit.stack.clock.advance(HOUR);
          await audit.seal();
        },
      };
    });

    await audit.trail().record([entry({ subject: 'slow' })]);

    const found = await audit.all();
    expect(found.map(({ subject }) => subject)).toEqual(['slow', 'alice']);
    await audit.seal();
    await expectSealedOnce(found);
  });

  it('does not list a burst again once it has settled', async () => {
    const start = audit.ago(0) - 2000;
    for (let index = 0; index < 1100; index++) audit.seed(start + index);
    await audit.seal();
    audit.stack.clock.advance(HOUR);
    await audit.seal();

    const requests = await sealerRequests();

    expect(requests.length).toBeLessThanOrEqual(14);
    expect(audit.sealedIds()).toHaveLength(1100);
  });
});

it('spreads records over eight folders, and needs no create-only write for those on time', async () => {
  const requests = [];
  audit.stack.cloud.setFaults((request) => void requests.push(request));

  await audit.trail().record([entry()]);
  const time = new Date(audit.now());
  for (let id = 0; id < 60; id++) await audit.trail().recordOnce(entry(), { id: String(id % 50), time });

  expect(new Set(audit.keys().map((key) => key.split('/')[1])).size).toBe(8);
  expect(requests.map(({ headers }) => headers['x-oss-forbid-overwrite'])).toEqual(Array(61).fill(undefined));
  expect(await audit.all()).toHaveLength(51);
});

it('keeps a sealed object as it is when its event is recorded again', async () => {
  const event = { id: 'verdict', time: new Date(audit.now()) };
  await audit.trail().recordOnce(entry({ requestId: 'first' }), event);
  audit.stack.clock.advance(MINUTE);

  await audit.trail().recordOnce(entry({ requestId: 'second' }), event);

  expect(await audit.all()).toMatchObject([{ requestId: 'first' }]);
});

it('works under WORM retention', async ({ onTestFinished }) => {
  const stack = await startTestStack();
  onTestFinished(() => stack.close());
  stack.cloud.putBucket(stack.buckets.audit, { worm: { days: 30 } });
  const worm = auditOf(stack);
  worm.seedPeriods(3);
  const report = () => worm.trail().recordOnce(entry(), { id: 'x', time: new Date(1_700_000_000_000) });

  const requests = await worm.requestsOf(async () => {
    await worm.seal();
    await report();
    await report();
    await worm.seal();
  });

  const writes = requests.filter(isSegmentWrite);
  expect(writes.map(({ status, headers }) => [status, headers['x-oss-forbid-overwrite']])).toEqual(
    Array(4).fill([200, 'true']),
  );
  expect(await worm.verify()).toMatchObject({ ok: true, checked: { records: 4 } });

  const event = { id: 'y', time: new Date(worm.now()) };
  await worm.trail().recordOnce(entry(), event);
  await worm.trail().recordOnce(entry(), event);
  expect(await worm.all()).toHaveLength(5);
});
