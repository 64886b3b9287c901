import OSS from 'ali-oss';
import { describe, expect, it, vi } from 'vitest';
import { accountId, arnOf, region, startPlatform } from './platform.js';

const PRINT = 'console.log(event.toString());';
const onCreated = {
  triggerName: 'created',
  triggerType: 'oss',
  sourceArn: `acs:oss:${region}:${accountId}:files`,
  invocationRole: 'trigger',
  triggerConfig: {
    events: ['oss:ObjectCreated:PutObject'],
    filter: { key: { prefix: 'in/', suffix: '.txt' } },
  },
};
const everyMinute = {
  triggerName: 'tick',
  triggerType: 'timer',
  triggerConfig: { cronExpression: '@every 1m', enable: true, payload: '{}' },
};

async function watch(source, props = {}, options = {}) {
  const platform = await startPlatform(
    { watcher: { source, triggers: [onCreated], ...props }, failures: { source: PRINT } },
    options,
  );
  const { cloud, linesOf } = platform;
  const clientOf = async (bucket) =>
    new OSS({ ...cloud.owner, bucket, endpoint: await cloud.originOf(bucket), cname: true });
  const eventsOf = (name) =>
    linesOf(name)
      .filter((line) => line.startsWith('{'))
      .map((line) => JSON.parse(line));
  return {
    ...platform,
    clientOf,
    eventsOf,
    put: async (key) => (await clientOf('files')).put(key, Buffer.from('hello')),
  };
}

describe('an OSS trigger', () => {
  it('fires for its own bucket, events, prefix and suffix only', async () => {
    const { cloud, clientOf, put, settled, eventsOf } = await watch(PRINT);
    cloud.putBucket('other');

    for (const key of ['in/a.txt', 'out/a.txt', 'in/a.png']) await put(key);
    await (await clientOf('files')).append('in/b.txt', Buffer.from('x'));
    await (await clientOf('other')).put('in/c.txt', Buffer.from('x'));
    await settled();

    expect(eventsOf('watcher')).toMatchObject([
      { events: [{ eventName: 'ObjectCreated:PutObject', oss: { object: { key: 'in/a.txt', size: 5 } } }] },
    ]);
  });

  it('can be made to drop, repeat and delay events', async () => {
    const { put, settled, setEventFilter, eventsOf } = await watch(PRINT);
    const plan = { 'in/lost.txt': 0, 'in/twice.txt': 2, 'in/late.txt': { delayMs: 200 } };
    setEventFilter((event) => plan[event.oss.object.key]);

    for (const key of Object.keys(plan)) await put(key);
    await settled();

    const keys = eventsOf('watcher').map(({ events }) => events[0].oss.object.key);
    expect(keys.sort()).toEqual(['in/late.txt', 'in/twice.txt', 'in/twice.txt']);
  });

  it('needs a role that may invoke its function', async () => {
    await expect(watch(PRINT, {}, { mayInvoke: ['functions/failures'] })).rejects.toThrow('would never fire');
  });
});

describe('an asynchronous invocation', () => {
  const FAIL = `${PRINT} throw new Error('broken');`;
  const asyncInvokeConfig = {
    maxAsyncRetryAttempts: 2,
    maxAsyncEventAgeInSeconds: 3600,
    destinationConfig: { onFailure: { destination: arnOf('functions/failures') } },
  };

  it('is retried until it works', async () => {
    const source = `${PRINT} if (!kept.failed) { kept.failed = true; throw new Error('once'); }`;
    const { put, settled, eventsOf } = await watch(source, { asyncInvokeConfig });

    await put('in/a.txt');
    await settled();

    expect([eventsOf('watcher').length, eventsOf('failures').length]).toEqual([2, 0]);
  });

  it('goes to its failure destination after the last retry', async () => {
    const { put, settled, eventsOf } = await watch(FAIL, { asyncInvokeConfig });

    await put('in/a.txt');
    await settled();

    expect(eventsOf('watcher')).toHaveLength(3);
    expect(eventsOf('failures')).toMatchObject([
      {
        requestContext: { functionArn: arnOf('functions/watcher'), approximateInvokeCount: 3 },
        requestPayload: JSON.stringify(eventsOf('watcher')[0]),
        responseContext: { functionError: 'broken' },
      },
    ]);
  });

  it('is given up unrun once it is too old', async () => {
    const { put, settled, eventsOf, setEventFilter, clock } = await watch(PRINT, { asyncInvokeConfig });
    setEventFilter(() => {
      queueMicrotask(() => clock.advance(3_601_000));
      return 1;
    });

    await put('in/a.txt');
    await settled();

    expect([eventsOf('watcher').length, eventsOf('failures').length]).toEqual([0, 1]);
  });

  it('does not reach a destination that its role may not invoke', async () => {
    const { put, settled, eventsOf, linesOf } = await watch(
      FAIL,
      { asyncInvokeConfig },
      { mayInvoke: ['functions/watcher'] },
    );

    await put('in/a.txt');
    await settled();

    expect(eventsOf('failures')).toEqual([]);
    expect(linesOf('watcher').at(-1)).toContain('may not invoke the failure destination');
  });
});

describe('a timer trigger', () => {
  it("keeps firing with the platform's event, unless it is disabled", async () => {
    const disabled = {
      ...everyMinute,
      triggerName: 'off',
      triggerConfig: { ...everyMinute.triggerConfig, enable: false },
    };
    const { eventsOf } = await watch(PRINT, { triggers: [disabled, everyMinute] }, { tick: 0.02 });

    await vi.waitFor(() => expect(eventsOf('watcher').length).toBeGreaterThan(3), { timeout: 60_000 });

    for (const event of eventsOf('watcher')) {
      expect(event).toEqual({
        triggerName: 'tick',
        payload: '{}',
        triggerTime: expect.stringMatching(/:\d\dZ$/),
      });
    }
  });

  it('refuses a schedule that the local stack cannot keep', async () => {
    const cron = { ...everyMinute, triggerConfig: { cronExpression: '0 0 4 * * *', enable: true } };
    await expect(watch(PRINT, { triggers: [cron] }, { tick: undefined })).rejects.toThrow(
      'not "0 0 4 * * *"',
    );
  });
});
