import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { parseLogLine } from '../../shared/audit/uses/log-line.js';
import { writeMarker } from '../../shared/audit/uses/marker.js';
import { useIn } from '../../shared/audit/uses/use.js';
import { logLine } from '../support/access-log.js';

vi.mock('node:crypto', async (original) => {
  const crypto = await original();
  return { ...crypto, createHmac: vi.fn(crypto.createHmac) };
});

const SEEDED = { seed: 16, numRuns: 500 };
const TIME = Date.parse('2026-01-02T03:04:05Z');
const SECRET = 's'.repeat(64);
const REQUEST_ID = 'ABCDEF0123456789ABCDEF01';

function urlOf(key, urlId) {
  const marker = writeMarker(SECRET, { urlId }, { method: 'GET', key, accessKeyId: 'STS.one' });
  return `https://oss.test/${encodeURI(key)}?x-marker=${marker}&x-oss-credential=STS.one%2F20260102`;
}
const own = urlOf('uploads/own 文件+1.pdf', 'a'.repeat(20));
const victim = urlOf('uploads/victim.pdf', 'b'.repeat(20));
const line = (fields = {}) => logLine(own, TIME, { requestId: REQUEST_ID, ...fields });
const useOf = (text) => useIn(parseLogLine(text), SECRET);

describe('parseLogLine', () => {
  it('reads every field that a record needs', () => {
    expect(parseLogLine(line({ userAgent: 'demo/1 (test)', status: 206, bytes: 99 }))).toEqual({
      address: '203.0.113.7',
      time: TIME,
      method: 'GET',
      target: own.slice('https://oss.test'.length),
      status: 206,
      sentBytes: 99,
      userAgent: 'demo/1 (test)',
      requestId: REQUEST_ID,
      objectName: encodeURIComponent('uploads/own 文件+1.pdf'),
      objectSize: 5120,
      errorCode: null,
      receivedBytes: 1400,
      accessKeyId: 'STS.one',
    });
  });

  it.each([
    ['28 fields', line({ later: '' })],
    ['31 fields', line({ later: ' "-" "new" 12' })],
    ['a leading space and CR', ` ${line()}\r`],
    ['a byte-order mark', `\uFEFF${line()}`],
    ['another time zone', line().replace('02/Jan/2026:11:04:05 +0800', '01/Jan/2026:21:34:05 -0530')],
    ['dashes without quotes', line().replaceAll('"-"', '-')],
    ['dashes for numbers', line().replace(' 5120 9 ', ' - - ')],
    ['a smaller bucket', line().replace('" - "-" "standard"', '" -20 "-" "standard"')],
    ['slashes left in the name', line().replace('uploads%2F', 'uploads/')],
    ['a plus for a space in the name', line().replace('uploads%2Fown%20', 'uploads%2Fown+')],
    ['an encoded marker', line().replace('x-marker=u', '%78-marker=%75')],
    ['a second, false marker', line().replace('?', '?x-marker=u1.2&')],
    ['a fragment after the marker', line().replace('&x-oss-credential', '#x-oss-credential')],
    ['a # in a value before the marker', line().replace('?', '?name=#1&')],
    ['a space in a value', line().replace('?', '?name=a b&')],
    ['more spaces around the target', line().replace('GET ', 'GET  ').replace(' HTTP/1.1', '  HTTP/1.1 ')],
  ])('gives the same use with %s', (_, text) => {
    expect(useOf(text)).toEqual(useOf(line()));
    expect(useOf(text)).toMatchObject({ key: 'uploads/own 文件+1.pdf', time: TIME, userAgent: 'demo/1.0' });
  });

  it.each([
    ['text', 'hello'],
    ['a line that is cut', line().slice(0, -30)],
    ['an unknown month', line().replace('Jan', 'Foo')],
    ['an impossible time', line().replace(':11:04', ':31:04')],
    ['no request id', line({ requestId: '-' })],
  ])('refuses %s', (_, text) => {
    expect(parseLogLine(text)).toBeUndefined();
  });

  const forged = logLine(victim, TIME + 5000, { address: '198.51.100.1' });
  const pieces = ['"', '" "', ' ', '\\', '-', '\r', '\u2028', ' HTTP/1.1" 200 1 1 "', forged];
  const cuts = fc.tuple(fc.nat(forged.length), fc.nat(forged.length)).map(([a, b]) => forged.slice(a, a + b));
  const crafted = fc
    .array(fc.oneof(fc.constantFrom(...pieces), cuts, fc.string({ unit: 'binary', maxLength: 4 })))
    .map((parts) => parts.join('').replaceAll('\n', ''));

  it('lets no header change what OSS says, or hide the request', () => {
    const { userAgent: _, ...facts } = parseLogLine(line());
    fc.assert(
      fc.property(crafted, crafted, crafted, (referer, userAgent, host) => {
        expect(parseLogLine(line({ referer, userAgent, host }))).toMatchObject(facts);
      }),
      SEEDED,
    );
  });

  it('lets no header or target turn a refusal into a use', () => {
    fc.assert(
      fc.property(crafted, crafted, (more, userAgent) => {
        const target = `${victim.slice('https://oss.test'.length)}&${more.replaceAll(' ', '')}`;
        expect(useOf(logLine(victim, TIME, { status: 403, target, userAgent }))).toBe('failed');
      }),
      SEEDED,
    );
  });

  it('lets no target imitate the status of a success', () => {
    const target = `${victim.slice('https://oss.test'.length)} HTTP/1.1" 200 999 1 "`;
    const refused = logLine(victim, TIME, { status: 403, errorCode: 'AccessDenied', target });
    expect(useOf(refused)).toBe('failed');
  });

  it('never throws, whatever is done to a line', () => {
    const text = line();
    fc.assert(
      fc.property(fc.nat(text.length), fc.nat(40), crafted, (at, removed, added) => {
        const parsed = parseLogLine(text.slice(0, at) + added + text.slice(at + removed));
        const use = parsed && useIn(parsed, SECRET);
        expect([undefined, 'uploads/own 文件+1.pdf', 'uploads/victim.pdf']).toContain(use?.key);
      }),
      SEEDED,
    );
  });
});

describe('useIn', () => {
  it.each([
    ['unmarked', { target: '/uploads/a.pdf' }],
    ['failed', { status: 403 }],
    ['failed', { status: 302 }],
    ['failed', { status: '-' }],
    ['mismatched', { method: 'OPTIONS' }],
    ['mismatched', { objectName: 'uploads%2Fvictim.pdf' }],
    ['mismatched', { accessKeyId: '-' }],
    ['mismatched', { target: `/a${new URL(victim).search}` }],
    ['mismatched', { target: `/a${new URL(own).search.replace('ua', 'ub')}` }],
  ])('says %s for %o', (reason, fields) => {
    expect(useOf(line(fields))).toBe(reason);
  });

  it.each(['-', 'NotModified'])('takes a 304 with the error code %s as a use', (errorCode) => {
    expect(useOf(line({ status: 304, errorCode }))).toMatchObject({ status: 304 });
  });

  it('computes no MAC for the many short markers that fit in one request', () => {
    const markers = Array.from({ length: 600 }, (_, n) => `x-marker=${n}`).join('&');
    createHmac.mockClear();
    expect(useOf(line({ method: 'OPTIONS', target: `/a?${markers}` }))).toBe('mismatched');
    expect(createHmac).toHaveBeenCalledTimes(0);
  });

  it.each([
    ['Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0'],
    ['Microsoft-Delivery-Optimization/10.0'],
    ['say "hi" 你好'],
    ['-', null],
    ['a\u001b[2J\u202eb', 'a\uFFFD[2J\uFFFDb'],
    ['bot https://oss.test/a?Signature=abc&security-token=def end', 'bot https://oss.test/a?… end'],
    [`token ${'f'.repeat(64)}`, 'token …'],
    ['a '.repeat(500), 'a '.repeat(128)],
  ])('stores the user agent %j safely', (userAgent, stored = userAgent) => {
    expect(useOf(line({ userAgent })).userAgent).toBe(stored);
  });
});
