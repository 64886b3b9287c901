import { describe, expect, it, vi } from 'vitest';
import { accountId, region, startPlatform } from './platform.js';

const COUNTING = 'kept.calls = (kept.calls ?? 0) + 1;';
const eventually = (check) => vi.waitFor(check, { timeout: 60_000 });

describe('a function instance', () => {
  it("gets a Buffer, its role's credentials, and its own variables only", async () => {
    const { invoke, cloud } = await startPlatform({
      echo: {
        source:
          'return { hex: Buffer.isBuffer(event) && event.toString("hex"), context, env: { ...process.env } };',
        environmentVariables: { COLOUR: 'red' },
      },
    });

    const { hex, context, env } = await invoke('echo', Buffer.of(0xff, 0));

    expect(hex).toBe('ff00');
    expect(context).toMatchObject({
      region,
      accountId,
      function: { name: 'echo', timeout: 60, memory: 128 },
    });
    expect(Object.keys(context.credentials)).toEqual(['accessKeyId', 'accessKeySecret', 'securityToken']);
    expect(cloud.authenticate(context.credentials.accessKeyId, context.credentials.securityToken).role).toBe(
      'function',
    );
    expect(Object.keys(env).filter((name) => !/^(FC|ALIBABA_CLOUD)_/.test(name))).toEqual(['COLOUR']);
  });

  it('follows the shared clock, and still has valid credentials days later', async () => {
    const { invoke, clock, cloud } = await startPlatform({
      time: {
        source: 'return { now: Date.now(), made: +new Date(), fixed: +new Date(5), ...context.credentials };',
      },
    });
    await invoke('time', {});

    clock.advance(3 * 86_400_000);
    const before = clock.now();
    const { now, made, fixed, accessKeyId, securityToken } = await invoke('time', {});

    expect([before, now, made, clock.now()].toSorted()).toEqual([before, now, made, expect.any(Number)]);
    expect(fixed).toBe(5);
    expect(cloud.authenticate(accessKeyId, securityToken)).toBeDefined();
  });

  it('has delivered its output, in whole lines, by the time it answers', async () => {
    const source = 'process.stdout.write("报"); process.stdout.write("告\\nb\\n"); console.error("c");';
    const { invoke, linesOf } = await startPlatform({ talk: { source } });

    await invoke('talk', {});

    expect(linesOf('talk')).toEqual(['报告', 'b', 'c']);
  });

  it('serves one request at a time, with the rest queued behind a bounded pool', async () => {
    const source = `const overlaps = kept.busy; kept.busy = true;
      await new Promise((resolve) => setTimeout(resolve, 5)); kept.busy = false;
      return { overlaps, id: process.env.FC_INSTANCE_ID };`;
    const { invoke } = await startPlatform({ slow: { source } }, { maxInstances: 2 });

    const results = await Promise.all(Array.from({ length: 12 }, () => invoke('slow', {})));

    expect(results.filter(({ overlaps }) => overlaps)).toEqual([]);
    expect(new Set(results.map(({ id }) => id)).size).toBe(2);
  });

  it('stays warm after its handler throws', async () => {
    const source = `${COUNTING} if (kept.calls === 1) throw new RangeError('no'); return kept.calls;`;
    const { invoke } = await startPlatform({ fn: { source } });

    await expect(invoke('fn', {})).rejects.toMatchObject({ name: 'RangeError', message: 'no' });
    expect(await invoke('fn', {})).toBe(2);
  });

  it.each([
    ['spins past its timeout', 'for (;;);', 'timed out after 3 seconds', 3],
    ['exits', 'process.exit(3);', 'exited unexpectedly with code 3', 60],
    [
      'throws outside the handler',
      'setTimeout(() => { throw new Error("late"); }); await new Promise(() => {});',
      'late',
      60,
    ],
  ])('is replaced when it %s', async (_, misbehave, message, timeout) => {
    const source = `${COUNTING} if (event.toString() === 'bad') { ${misbehave} } return kept.calls;`;
    const { invoke } = await startPlatform({ fn: { source, timeout } }, { maxInstances: 1 });

    const [bad, queued] = [invoke('fn', 'bad'), invoke('fn', 'good')];

    await expect(bad).rejects.toThrow(message);
    expect(await queued).toBe(1);
  });

  it('can be killed in the middle of a request', async () => {
    const { invoke, killInstances, linesOf } = await startPlatform({
      fn: { source: 'console.log("started"); await new Promise(() => {});' },
    });
    const outcome = invoke('fn', {}).catch((error) => error.message);
    await eventually(() => expect(linesOf('fn')).toEqual(['started']));

    await killInstances('fn');

    expect(await outcome).toBe('The instance was stopped.');
  });

  it('names a handler that the bundle lacks', async () => {
    const { invoke } = await startPlatform({ fn: { source: '', handler: 'fn.other' } });
    await expect(invoke('fn', {})).rejects.toThrow('fn.js does not export a function named other');
  });

  it.each([
    [{ JWT_JWKS: '钥'.repeat(1400) }, 'Function Compute allows 4096. Give JWT_JWKS as a URL'],
    [{ FC_MINE: '1' }, 'a variable named FC_MINE'],
  ])(
    'is refused an environment that the platform would refuse (%#)',
    async (environmentVariables, message) => {
      await expect(startPlatform({ fn: { source: '', environmentVariables } })).rejects.toThrow(message);
    },
  );
});
