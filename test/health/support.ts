import { afterAll, beforeAll, beforeEach } from 'vitest';
import { verifyNotification } from '../../shared/server/index.js';
import { useAudit } from '../audit/support.js';
import { startReceiver } from '../support/flows.js';

export const WEBHOOK_SECRET = `whsec_${Buffer.alloc(32, 1).toString('base64')}`;

/** `useAudit`, with a webhook that asks for `audit.tampered`, and an empty state bucket for each test. */
export function useHealth() {
  const env = { WEBHOOK_SECRET, NOTIFY_EVENTS: 'audit.tampered' };
  let receiver;
  beforeAll(async () => {
    receiver = await startReceiver();
    env.WEBHOOK_URL = receiver.url;
  });
  afterAll(() => receiver.close());
  const audit = useAudit({ env });
  beforeEach(() => {
    const { cloud, buckets } = audit.stack;
    for (const { key } of cloud.store.list(buckets.state, '')) cloud.store.remove(buckets.state, key);
    receiver.requests.length = 0;
    receiver.respond = (response) => response.end();
  });

  const health = {
    audit,
    receiver: () => receiver,
    status: () => audit.ask('GET', '/audit/status', {}),
    problems: async () => (await health.status()).check.problems.map(({ id }) => id).sort(),
    /** Runs both timers. */
    async tick(times = 1) {
      for (let count = 0; count < times; count++) {
        await audit.seal();
        await audit.stack.tick('rotate-links');
      }
    },
    /** A chain that the timer has checked. The keys are indexed by segment number. */
    async checkedChain(length = 5) {
      audit.seedPeriods(length);
      await health.tick(Math.ceil(length / 100));
      return [undefined, ...audit.segmentKeys()];
    },
    /** The problems' ids in each notification. */
    notified: () =>
      receiver.requests.map(({ body }) =>
        JSON.parse(body)
          .data.problems.map(({ id }) => id)
          .sort(),
      ),
    verified: (request) => verifyNotification(request.body, request.headers, WEBHOOK_SECRET),
  };
  return health;
}
