import { expect, test } from 'vitest';
import { HOUR, MINUTE, SECOND, useUrl, withStack } from '../support/flows.js';

/** Signs a download, and says how long it lasts and what it asked of STS. */
async function sign(app, expiresIn) {
  app.cloud.store.put(app.buckets.files, 'a.txt', 'hello');
  let reply;
  const requests = await app.requestsDuring(async () => {
    reply = await app.api('POST', '/downloads', { key: 'a.txt', expiresIn }, { prefixes: ['a'] });
  });
  const minutes = Math.round((Date.parse(reply.body.expiresAt) - app.clock.now()) / MINUTE);
  return { ...reply, minutes, stsCalls: requests.filter(({ service }) => service === 'sts').length };
}

const failSts = (app, error = 'internal') =>
  app.cloud.setFaults(({ service }) => (service === 'sts' ? { error } : undefined));

test('a token is reused, and refreshed when a URL would outlive it', () =>
  withStack({ env: { STS_DURATION: '1h' } }, async (app) => {
    expect(await sign(app, 1800)).toMatchObject({ minutes: 30, stsCalls: 1 });
    expect(await sign(app, 1800)).toMatchObject({ minutes: 30, stsCalls: 0 });
    app.clock.advance(45 * MINUTE);
    expect(await sign(app, 1800)).toMatchObject({ minutes: 30, stsCalls: 1 });
  }));

test('a URL that no token can cover is shortened truthfully, with one refresh a minute at most', () =>
  withStack({ env: { STS_DURATION: '900' } }, async (app) => {
    expect(await sign(app, 1800)).toMatchObject({ minutes: 15, stsCalls: 1 });
    expect(await sign(app, 1800)).toMatchObject({ minutes: 15, stsCalls: 0 });
    app.clock.advance(MINUTE);
    const { body, stsCalls } = await sign(app, 1800);
    expect(stsCalls).toBe(1);
    app.clock.advance(Date.parse(body.expiresAt) - app.clock.now() - 10 * SECOND);
    expect((await useUrl(body)).status).toBe(200);
  }));

test('while STS is down a cached token signs for as long as it lasts', () =>
  withStack({ env: { STS_DURATION: '1h' } }, async (app) => {
    await sign(app, 60);
    failSts(app, 'throttled');
    app.clock.advance(45 * MINUTE);
    const shortened = await sign(app, 1800);
    expect(shortened).toMatchObject({ status: 200, minutes: 15 });
    expect((await useUrl(shortened.body)).text).toBe('hello');

    app.clock.advance(15 * MINUTE);
    const failed = await sign(app, 1800);
    expect(failed).toMatchObject({ status: 503, stsCalls: 3 });
    expect(failed.body.error.message).toMatch(/STS AssumeRole failed: Throttling.User .*request id/);
    app.cloud.setFaults();
    expect((await sign(app, 1800)).minutes).toBe(30);
  }));

test('a download asks STS without waiting for its record, and a refusal outranks an outage', () =>
  withStack({}, async (app) => {
    const askForNoFile = () => app.api('POST', '/downloads', { fileId: '0'.repeat(26) });
    failSts(app);
    expect((await askForNoFile()).status).toBe(404);
    app.cloud.setFaults();
    expect((await askForNoFile()).status).toBe(404);
    expect(await sign(app, 60)).toMatchObject({ status: 200, stsCalls: 0 });
  }));

test('a refused duration falls back to an hour, and is not asked for again at once', () =>
  withStack({}, async (app) => {
    let calls = 0;
    const error = { status: 400, code: 'InvalidParameter.DurationSeconds' };
    app.cloud.setFaults(({ service }) => (service === 'sts' && calls++ === 0 ? { error } : undefined));
    expect(await sign(app, 7200)).toMatchObject({ minutes: 60, stsCalls: 2 });
    app.clock.advance(2 * MINUTE);
    expect(await sign(app, 7200)).toMatchObject({ minutes: 60, stsCalls: 1 });
    app.clock.advance(HOUR);
    expect((await sign(app, 7200)).minutes).toBe(120);
  }));

test("without a signer role the function's own credentials sign, for an hour at most", () => {
  const none = { SIGNER_ROLE_ARN: '' };
  return withStack({ functionEnv: { 'sign-upload': none, 'sign-download': none } }, async (app) => {
    failSts(app);
    const reply = await sign(app, 7200);
    expect(reply).toMatchObject({ minutes: 60, stsCalls: 0 });
    expect((await useUrl(reply.body)).text).toBe('hello');
    expect((await app.upload()).status).toBe('verified');
  });
});

test('calls that hang or fail are retried a bounded number of times, and a refusal not at all', () =>
  withStack({ env: { REQUEST_TIMEOUT: '0.5' } }, async (app) => {
    for (const [fault, attempts, message] of [
      [{ hang: true }, 4, /Timeout/],
      [{ reset: 'before' }, 4, /ECONNRESET/],
      [{ error: 'throttled' }, 4, /TotalQpsLimitExceeded/],
      [{ error: { status: 403, code: 'AccessDenied' } }, 1, /AccessDenied/],
      [{ error: { status: 404, code: 'NoSuchBucket' } }, 1, /NoSuchBucket/],
    ]) {
      let calls = 0;
      app.cloud.setFaults(({ operation }) => (operation === 'HeadObject' && ++calls ? fault : undefined));
      const { status, body } = await sign(app, 60);
      expect([status, calls, body.error.message]).toEqual([503, attempts, expect.stringMatching(message)]);
    }
  }));
