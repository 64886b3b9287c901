import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { send, startTestStack } from '../support/stack.js';

const KEY = 'docs/报告 1.pdf';
const SIZE = 300_000;
let stack;
let oss;
let path;

const fieldsOf = (line) => line.match(/"[^"]*"|\[[^\]]*\]|\S+/g);
const get = (target, headers, method = 'GET') => send(stack.oss.endpoint, method, target, { headers });
const delivered = ({ cloud, buckets } = stack) => cloud.store.list(buckets.logs);
const firstLog = (from = stack) => from.cloud.store.get(from.buckets.logs, delivered(from)[0].key);

beforeAll(async () => {
  stack = await startTestStack({ env: { ACCESS_LOGS: 'on' } });
  stack.cloud.store.put(stack.buckets.files, KEY, Buffer.alloc(SIZE));
  oss = await stack.ossClient();
  const url = new URL(await oss.signatureUrlV4('GET', 3600, {}, KEY));
  path = url.pathname + url.search;
});
beforeEach(() => {
  stack.cloud.setFaults();
  stack.cloud.accessLogs.take();
  for (const { key } of delivered()) stack.cloud.store.remove(stack.buckets.logs, key);
});
afterAll(() => stack.close());

describe("the local OSS's access logs", () => {
  it("describe a request in the vendor's 29 fields", async () => {
    const { headers } = await get(path, { 'user-agent': 'demo/1 (test)', range: 'bytes=10-109' });

    const [fields, ...others] = stack.cloud.accessLogs.take().map(fieldsOf);
    const number = expect.stringMatching(/^\d+$/);
    expect(others).toEqual([]);
    // biome-ignore format: the fields in order
    expect(fields).toEqual([
      '127.0.0.1', '-', '-', expect.stringMatching(/^\[\d\d\/[A-Z][a-z]{2}\/\d{4}(:\d\d){3} \+0800\]$/),
      `"GET ${path} HTTP/1.1"`, '206', '100', number, '"-"', '"demo/1 (test)"',
      `"${new URL(stack.oss.endpoint).host}"`, `"${headers['x-oss-request-id']}"`, '"true"',
      expect.stringMatching(/^"\d+"$/), '"GetObject"', `"${stack.buckets.files}"`,
      '"docs%2F%E6%8A%A5%E5%91%8A%201.pdf"', String(SIZE), number, '"-"', number, '"1000000000000001"', '-',
      '"-"', '"standard"', '"-"', '"-"', `"${stack.oss.accessKeyId}"`, '"-"',
    ]);
  });

  it('hold refusals, preflights and writes, and no request to another bucket', async () => {
    await get(`${path}&x-more=1`);
    await get(path, { origin: 'http://localhost:3000', 'access-control-request-method': 'GET' }, 'OPTIONS');
    await oss.put('docs/new', Buffer.from('12345'));
    await (await stack.ossClient(stack.buckets.state)).list();

    const lines = stack.cloud.accessLogs.take().map(fieldsOf);
    expect(lines.map((fields) => [5, 14, 19, 22].map((index) => fields[index]).join(' '))).toEqual([
      '403 "GetObject" "SignatureDoesNotMatch" -',
      '200 "OptionObject" "-" -',
      '200 "PutObject" "-" 5',
    ]);
  });

  it('leave out a request that was interrupted', async () => {
    for (const fault of [{ reset: 'mid-body' }, { reset: 'before' }, { loseReply: true }]) {
      stack.cloud.setFaults(() => fault);
      await expect(get(path)).rejects.toThrow();
    }
    expect(stack.cloud.accessLogs.take()).toEqual([]);
  });

  it("keep a user agent's bytes, quotes included", async () => {
    const agent = Buffer.from('a" "b\\" \t浏览器');
    await get(path, { 'user-agent': agent.toString('latin1') });
    stack.cloud.accessLogs.deliver();

    expect(firstLog().includes(agent)).toBe(true);
  });

  it("arrive before audit-log's timer runs, and only after a request", async () => {
    await stack.tick('audit-log');
    expect(delivered()).toEqual([]);

    await get(path);
    expect(delivered()).toEqual([]);
    await stack.tick('audit-log');

    const name = new RegExp(`^access/${stack.buckets.files}\\d{4}(-\\d\\d){5}-0001$`);
    expect(delivered().map(({ key }) => key)).toEqual([expect.stringMatching(name)]);
    expect(firstLog().toString()).toContain(` 200 ${SIZE} `);
  });

  it('are delivered early rather than fill the memory', async () => {
    for (let count = 0; count < 80; count++) await get('/a', { 'user-agent': 'x'.repeat(60_000) });

    const early = firstLog().toString().trim().split('\n');
    expect(early.length + stack.cloud.accessLogs.take().length).toBe(80);
  });

  it("give the time by the stack's clock", async () => {
    stack.clock.advance(5 * 86_400_000);
    const before = stack.clock.now();
    await get('/a');

    const time = fieldsOf(stack.cloud.accessLogs.take()[0])[3];
    const parsed = Date.parse(time.slice(1, -1).replace(':', ' '));
    expect(parsed).toBeGreaterThan(before - 1000);
    expect(parsed).toBeLessThanOrEqual(stack.clock.now());
  });

  it('survive a stop, and end when the setting is turned off', async () => {
    const dataDir = mkdtempSync(join(tmpdir(), 'osslink-'));
    onTestFinished(() => rmSync(dataDir, { recursive: true }));
    const first = await startTestStack({ dataDir, env: { ACCESS_LOGS: 'on' } });
    const loggingOf = async (each) => (await each.ossClient()).getBucketLogging(each.buckets.files);
    expect(await loggingOf(first)).toMatchObject({ enable: true, prefix: 'access/' });
    await first.close();

    const second = await startTestStack({ dataDir });
    try {
      expect(await loggingOf(second)).toMatchObject({ enable: false });
      expect(second.cloud.accessLogs.take()).toEqual([]);
      expect(firstLog(second).toString()).toContain('"GetBucketLogging"');
    } finally {
      await second.close();
    }
  });
});
