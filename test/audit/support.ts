import { gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, beforeEach, expect } from 'vitest';
import { createAuditTrail, rawObject } from '../../shared/audit/trail.js';
import { OssBucket } from '../../shared/cloud/oss/bucket.js';
import { flowsOn, HOUR, MINUTE, md5Of } from '../support/flows.js';
import { startTestStack } from '../support/stack.js';

export const PERIOD = 15 * MINUTE;

export const iso = (time) => new Date(time).toISOString();
export const idsOf = (records) => records.map(({ id }) => id);

export const entry = (fields = {}) => ({
  action: 'download.signed',
  outcome: 'ok',
  subject: 'alice',
  sourceIp: '203.0.113.7',
  requestId: 'request',
  ...fields,
});

/** Ways to fill, read and damage the audit log of a stack. */
export function auditOf(stack) {
  const { store } = stack.cloud;
  const bucket = stack.buckets.audit;
  let seeded = 0;

  const audit = {
    stack,
    now: () => stack.clock.now(),
    /** The start of the period that began this long ago or just before. */
    ago: (age) => Math.floor((stack.clock.now() - age) / PERIOD) * PERIOD,
    keys: (prefix = '') => store.list(bucket, prefix).map(({ key }) => key),
    get: (key) => store.get(bucket, key),
    put: (key, body) => store.put(bucket, key, body),
    remove: (key) => store.remove(bucket, key),
    seal: () => stack.tick('audit-log'),
    logged: () => stack.logs.flatMap(({ line }) => (line.startsWith('{') ? [JSON.parse(line)] : [])),

    /** Puts one raw object straight into the bucket, and returns its records. */
    seed(time, entries = [entry()], keyOf = ({ key }) => key) {
      const raw = rawObject(entries, time, String(seeded++).padStart(19, '0'));
      audit.put(keyOf(raw), raw.body);
      return raw.records;
    },
    /** One record in each of `count` closed periods. */
    seedPeriods(count, start = audit.ago(HOUR + count * PERIOD)) {
      return Array.from({ length: count }, (_, index) => audit.seed(start + index * PERIOD + 5)).flat();
    },
    /** The trail as a function has it. */
    trail(clock = () => stack.clock.now(), writeLine = () => {}) {
      const budget = {
        clock: () => stack.clock.now(),
        deadline: Number.POSITIVE_INFINITY,
        attemptMs: 30_000,
      };
      const { region, endpoint } = stack.oss;
      const oss = new OssBucket({ name: bucket, region, endpoint, credentials: stack.cloud.owner, budget });
      return createAuditTrail({ bucket: oss, clock, writeLine });
    },

    async call(method, path, body) {
      return stack.call(method, path, { body, token: await stack.token({ sub: 'auditor', scope: 'audit' }) });
    },
    async ask(method, path, fields) {
      const given = Object.entries(fields).filter(([, value]) => value !== undefined && value !== null);
      const reply = await (method === 'GET'
        ? audit.call(method, `${path}?${new URLSearchParams(given)}`)
        : audit.call(method, path, fields));
      expect(reply.status, reply.text.slice(0, 500)).toBe(200);
      return reply.body;
    },
    page: (query = {}) => audit.ask('GET', '/audit', query),
    verify: (query = {}) => audit.ask('GET', '/audit/verify', query),
    trace: (url, fields = {}) => audit.ask('POST', '/audit/trace', { url, ...fields }),
    export: (fields = {}) => audit.ask('POST', '/audit/export', fields),
    async all(query = {}) {
      const replies = await everyReply((cursor) => audit.page({ limit: 1000, ...query, cursor }));
      return replies.flatMap(({ records }) => records);
    },

    /** Oldest first. */
    segmentKeys: () => audit.keys('segments/').toReversed(),
    /** Opens the segments as the docs describe, without the product's reader. */
    segments: () =>
      audit.segmentKeys().map((key) => {
        const lines = gunzipSync(audit.get(key)).toString().trimEnd().split('\n');
        const [seal, header, ...records] = lines.map((line) => JSON.parse(line));
        return { key, seal, header, records };
      }),
    sealedIds: () => audit.segments().flatMap(({ records }) => idsOf(records)),
    rewrite: (key, change) => audit.put(key, gzipSync(change(gunzipSync(audit.get(key)).toString()))),

    /** The audit-log function's OSS requests while `action` runs. */
    async requestsOf(action) {
      return (await flowsOn(stack).requestsDuring(action)).filter(({ role }) => role.endsWith('audit-log'));
    },
    /** Each read under `prefix` takes this long by the stack's clock. */
    slowReads(prefix, ms) {
      stack.cloud.setFaults(({ operation, key }) =>
        operation === 'GetObject' && key.startsWith(prefix)
          ? { after: () => stack.clock.advance(ms) }
          : undefined,
      );
    },
  };
  return audit;
}

export async function everyReply(ask) {
  const replies = [await ask(undefined)];
  while (replies.at(-1).cursor) replies.push(await ask(replies.at(-1).cursor));
  return replies;
}

/** One stack for a file's tests, with an empty audit bucket and the clock a minute into a period for each. */
export function useAudit(options = {}) {
  const audit = {};
  beforeAll(async () => Object.assign(audit, auditOf(await startTestStack(options))));
  beforeEach(async () => {
    const { stack } = audit;
    stack.cloud.setFaults(() => undefined);
    await stack.settled();
    for (const key of audit.keys()) audit.remove(key);
    // The timer's check would miss the chain that it remembers.
    for (const { key } of stack.cloud.store.list(stack.buckets.state, '')) {
      if (key.includes('checks/')) stack.cloud.store.remove(stack.buckets.state, key);
    }
    stack.logs.length = 0;
    stack.clock.advance(PERIOD + MINUTE - (stack.clock.now() % PERIOD));
  });
  afterAll(() => audit.stack?.close());
  return audit;
}

/** As `subject`, with every scope but audit and admin. */
export const callAs = (stack, subject, method, path, body) =>
  flowsOn(stack).expectOk(method, path, body, { sub: subject, scope: 'upload download link' });

export async function uploadFile(stack, subject, name = 'a.txt') {
  const md5 = md5Of('hello');
  const { file, upload } = await callAs(stack, subject, 'POST', '/uploads', { name, size: 5, md5 });
  const stored = await fetch(upload.url, { method: 'PUT', headers: upload.headers, body: 'hello' });
  expect(stored.status).toBe(200);
  await stack.settled();
  return { file, upload };
}
