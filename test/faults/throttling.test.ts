import { expect, test } from 'vitest';
import { BusyApp } from '../support/busy-app.js';
import { SECOND } from '../support/flows.js';

test('nothing is lost while OSS throttles', async () => {
  const app = await BusyApp.start();
  const { cloud, buckets } = app.stack;
  const throttled = new Set();
  cloud.onRequest(({ status, bucket }) => status === 503 && throttled.add(bucket));
  await app.round();

  for (const requests of [2, 10]) {
    // Each step of the app moves the clock by a second.
    cloud.setThrottle({ requests, perMs: 8 * SECOND });
    await app.round({ withBatch: true });
  }
  cloud.setThrottle();

  expect(throttled).toEqual(new Set([buckets.files, buckets.state, buckets.audit]));
  // A download is refused with 409 while its file waits for a verdict.
  const expected = /^503 |^409 .*FilePending|^tick of |^batch item: .*Unavailable/;
  expect(app.failures.filter((failure) => !expected.test(failure))).toEqual([]);
  expect(app.failures).toContainEqual(expect.stringMatching(/^503 POST \//));
  await app.expectNothingLost();
});
