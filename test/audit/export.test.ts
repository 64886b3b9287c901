import { describe, expect, it } from 'vitest';
import { HOUR } from '../support/flows.js';
import { entry, everyReply, uploadFile, useAudit } from './support.js';

const audit = useAudit();

async function download({ url }) {
  const response = await fetch(url);
  expect(response.status).toBe(200);
  return { bytes: Buffer.from(await response.arrayBuffer()), headers: response.headers };
}

async function recordsIn(reply) {
  const lines = (await download(reply)).bytes.toString().split('\n');
  expect(lines.pop()).toBe('');
  return lines.map((line) => JSON.parse(line));
}

/** RFC 4180. */
function parseCsv(text) {
  const rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(/(?:"((?:[^"]|"")*)"|([^",\r\n]*))(,|\r\n)/gy)) {
    rows.at(-1).push(quoted?.replaceAll('""', '"') ?? plain);
    if (end !== ',') rows.push([]);
  }
  const [names, ...cells] = rows.slice(0, -1);
  return cells.map((row) => Object.fromEntries(row.map((cell, index) => [names[index], cell])));
}

/** Over 8 MiB, which takes more than one part. */
function seedLarge() {
  const start = audit.ago(HOUR);
  const entries = Array(100).fill(entry({ reason: '长'.repeat(1000) }));
  return Array.from({ length: 35 }, (_, index) => audit.seed(start + index, entries)).flat();
}

describe('POST /audit/export', () => {
  it('exports the matching records, sealed or not, and records the URL', async () => {
    const records = audit.seedPeriods(3);
    await audit.seal();
    records.push(...audit.seed(audit.now(), [entry(), entry({ subject: 'bob' })]).slice(0, 1));

    const reply = await audit.export({ subject: 'alice' });

    expect(reply).toMatchObject({ method: 'GET', headers: {}, count: 4, cursor: null });
    expect(await recordsIn(reply)).toEqual(records);
    expect((await download(reply)).headers.get('content-disposition')).toMatch(/^attachment; .*Z\.jsonl"$/);
    expect((await audit.trace(reply.url)).records).toMatchObject([
      { action: 'audit.exported', subject: 'auditor', details: { count: 4, filters: { subject: 'alice' } } },
    ]);
  });

  it('gives an empty file when nothing matches', async () => {
    expect(await recordsIn(await audit.export({ subject: 'nobody' }))).toEqual([]);
  });

  it('takes an empty subject or key as no filter, as a query does', async () => {
    const records = audit.seed(audit.now(), [entry(), entry({ subject: 'bob' })]);
    expect(await recordsIn(await audit.export({ subject: '', key: '' }))).toEqual(records);
  });

  it('writes CSV in which names and formulas stay text', async () => {
    await uploadFile(audit.stack, '张三', '报告,"终稿"😀.pdf');
    await uploadFile(audit.stack, '@bob', '=1+1');
    const risky = ['+1', '-2+3', ' =A1', '\t1', '＝1', '110101199003074518', '007'];
    const plain = ['a=b', '42', 'line\r\nbreak'];
    audit.seed(
      audit.now() + 1,
      [...risky, ...plain].map((subject) => entry({ subject, action: 'upload.signed' })),
    );

    const { bytes, headers } = await download(await audit.export({ format: 'CSV', action: 'upload.signed' }));

    expect([...bytes.subarray(0, 3)]).toEqual([0xef, 0xbb, 0xbf]);
    expect(headers.get('content-type')).toBe('text/csv; charset=utf-8');
    const [first, second, ...rest] = parseCsv(bytes.subarray(3).toString());
    expect(first).toMatchObject({ subject: '张三', name: '报告,"终稿"😀.pdf', outcome: 'ok', linkId: '' });
    expect(second).toMatchObject({ subject: "'@bob", name: "'=1+1" });
    expect(JSON.parse(second.details).name).toBe('=1+1');
    expect(rest.map(({ subject }) => subject)).toEqual([...risky.map((text) => `'${text}`), ...plain]);
  });

  it('streams a large export in parts, also when the reply to its completion is lost', async () => {
    const records = seedLarge();
    let completions = 0;
    audit.stack.cloud.setFaults(({ operation }) =>
      operation === 'CompleteMultipartUpload' && ++completions === 1 ? { loseReply: true } : undefined,
    );

    expect(await recordsIn(await audit.export())).toEqual(records);
    expect(completions).toBe(2);
  });

  it('leaves no parts behind when it fails', async () => {
    seedLarge();
    audit.stack.cloud.setFaults(({ query }) =>
      query.partNumber === '2' ? { error: 'internal' } : undefined,
    );

    expect((await audit.call('POST', '/audit/export', {})).status).toBe(503);
    expect(audit.stack.cloud.store.uploads(audit.stack.buckets.files)).toEqual([]);
  });

  it('gives no URL when its record cannot be written', async () => {
    audit.stack.cloud.setFaults(({ key }) =>
      key?.startsWith('records/') ? { error: 'internal' } : undefined,
    );

    const { status, text } = await audit.call('POST', '/audit/export', {});

    expect(status).toBe(503);
    expect(text).not.toContain('osslink-exports');
  });

  it('marks a file as partial and gives a cursor when time runs out', async () => {
    const records = audit.seedPeriods(12);
    await audit.seal();
    audit.slowReads('segments/', 10_000);

    const replies = await everyReply((cursor) => audit.export({ subject: 'alice', cursor }));

    expect(replies.length).toBeGreaterThan(1);
    expect((await Promise.all(replies.map(recordsIn))).flat()).toEqual(records);
    expect((await download(replies[0])).headers.get('content-disposition')).toContain('-partial.jsonl');
  });

  it('can tie the URL to an address', async () => {
    const { url } = await audit.export({ restrict: { sourceIp: '203.0.113.0/24' } });

    expect((await fetch(url)).status).toBe(403);
  });
});
