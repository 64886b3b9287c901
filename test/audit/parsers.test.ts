import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { clueIn } from '../../shared/audit/clue.js';
import { formFingerprint, linkFingerprint, urlFingerprint } from '../../shared/audit/fingerprint.js';
import { stampOf, timeAt } from '../../shared/audit/layout.js';
import { parseRaw } from '../../shared/audit/raw.js';
import { decodeSegment, encodeSegment, linesOf } from '../../shared/audit/segment.js';
import { rawObject } from '../../shared/audit/trail.js';
import { ApiError } from '../../shared/contract/errors.js';
import { parseTime, TimeError } from '../../shared/contract/times.js';
import { createSigner } from '../../shared/signer/index.js';
import { entry, iso } from './support.js';

const SEEDED = { seed: 11, numRuns: 300 };
const now = Date.parse('2026-03-10T12:00:00Z');
const anyTime = fc.integer({ min: 1e12, max: 4e12 });
const jumble = (...pieces) =>
  fc
    .array(fc.oneof(fc.constantFrom(...pieces), fc.string({ unit: 'binary', maxLength: 3 })))
    .map((parts) => parts.join(''));

describe('parseTime', () => {
  it.each([
    ['now', '2026-03-10T12:00:00Z'],
    ['2h', '2026-03-10T10:00:00Z'],
    [' -2H\n', '2026-03-10T10:00:00Z'],
    ['1.5 hours ago', '2026-03-10T10:30:00Z'],
    ['1d 2h30m', '2026-03-09T09:30:00Z'],
    ['9999w', '1970-01-01T00:00:00Z'],
    ['yesterday', '2026-03-09T00:00:00Z'],
    ['2026-01-31', '2026-01-31T00:00:00Z'],
    ['2026/1/5 9:30', '2026-01-05T09:30:00Z'],
    ['2026年1月5日 ０９：３０', '2026-01-05T09:30:00Z'],
    ['2026-01-31T09:30:00+08:00', '2026-01-31T01:30:00Z'],
    ['2026-01-31T09:30:00 08:00', '2026-01-31T01:30:00Z'],
    ['2026-01-31 09:30:00.123456 +0800', '2026-01-31T01:30:00.123Z'],
    ['2026-01-31 09:30 UTC+8', '2026-01-31T01:30:00Z'],
    ['2026-01-31T09:30-05:30', '2026-01-31T15:00:00Z'],
    ['2026-01-31+08:00', '2026-01-30T16:00:00Z'],
    ['1769851800', '2026-01-31T09:30:00Z'],
    ['1769851800123', '2026-01-31T09:30:00.123Z'],
  ])('reads %j', (text, expected) => {
    expect(parseTime(text, { now })).toBe(Date.parse(expected));
  });

  it.each([
    '',
    '2',
    '2026',
    '3 months',
    '31/01/2026',
    '2026-02-29',
    '2026-13-01',
    '2026-01-31 09',
    '2026-01-31 25:00',
    '0099-01-01',
    '2026-01-31T09:30+15:00',
  ])('refuses %j', (text) => {
    expect(() => parseTime(text)).toThrow(TimeError);
  });

  it('takes a day as a whole at the end of a range', () => {
    const ends = ['2026-01-31', 'today', '2026-01-31 09:30'].map((text) =>
      iso(parseTime(text, { now, end: true })),
    );
    expect(ends).toEqual([
      '2026-02-01T00:00:00.000Z',
      '2026-03-11T00:00:00.000Z',
      '2026-01-31T09:30:00.000Z',
    ]);
  });

  it('uses the local zone only when asked to, and when there is no offset', ({ onTestFinished }) => {
    vi.stubEnv('TZ', 'Asia/Shanghai');
    onTestFinished(() => void vi.unstubAllEnvs());

    expect(iso(parseTime('2026-01-31', { local: true }))).toBe('2026-01-30T16:00:00.000Z');
    expect(iso(parseTime('today', { now, local: true }))).toBe('2026-03-09T16:00:00.000Z');
    expect(iso(parseTime('2026-01-31T00:00Z', { local: true }))).toBe('2026-01-31T00:00:00.000Z');
    expect(iso(parseTime('2026-01-31'))).toBe('2026-01-31T00:00:00.000Z');
  });

  it('agrees with Date on any time and offset', () => {
    const agrees = (time, sign, hours, minutes) => {
      const text = `${iso(time).slice(0, -1)}${sign}${String(hours).padStart(2, '0')}:${minutes}`;
      expect(parseTime(text)).toBe(Date.parse(text));
      expect(parseTime(text.replace('+', ' '))).toBe(Date.parse(text));
      expect(timeAt(stampOf(time))).toBe(time);
    };
    fc.assert(
      fc.property(anyTime, fc.constantFrom('+', '-'), fc.nat(14), fc.constantFrom('00', '45'), agrees),
      SEEDED,
    );
  });

  it('gives a time or a TimeError for any text', () => {
    const check = (text) => {
      try {
        expect(iso(parseTime(text))).toMatch(/^\d{4}-/);
      } catch (error) {
        expect(error).toBeInstanceOf(TimeError);
      }
    };
    fc.assert(
      fc.property(jumble('2026-01-31', '9999', '-', 'T', ' ', '12:30', '+', 'h', '1', '.'), check),
      SEEDED,
    );
  });
});

describe('fingerprints', () => {
  it('finds the same one in any signed URL, encoded or not, and looks around its time', () => {
    const check = (version, time, name, expiresIn) => {
      const credentials = { accessKeyId: 'id', accessKeySecret: 'secret', securityToken: 'a+b/c=' };
      const signer = createSigner({ bucket: 'demo', region: 'cn-hangzhou', credentials, version });
      const { url } = signer.presign({ method: 'GET', key: `l/${name}`, expiresIn, now: new Date(time) });
      const decoded = decodeURIComponent(url);
      for (const pasted of [
        url,
        decoded,
        decoded.replaceAll('+', ' '),
        encodeURIComponent(encodeURIComponent(url)),
      ]) {
        const { fingerprint, start, end } = clueIn(pasted);
        expect(fingerprint).toBe(urlFingerprint(url));
        expect(start <= stampOf(time) && stampOf(time + expiresIn * 1000) < end).toBe(true);
      }
    };
    const name = fc.stringMatching(/^[a-z +%&=报]{1,20}$/);
    fc.assert(
      fc.property(
        fc.constantFrom('v1', 'v2', 'v4'),
        anyTime,
        name,
        fc.integer({ min: 1, max: 43_200 }),
        check,
      ),
      SEEDED,
    );
  });

  it('gives a clue or a 400 for any text', () => {
    const check = (text) => {
      try {
        const { start, end } = clueIn(text);
        expect(start <= end).toBe(true);
      } catch (error) {
        expect(error).toBeInstanceOf(ApiError);
      }
    };
    const pieces = [
      '?Signature=',
      '&Expires=9999999999',
      '&x-oss-date=99999999T999999Z',
      '/l/',
      '0'.repeat(58),
      'z'.repeat(26),
      '%',
      '%25',
      '=',
    ];
    fc.assert(fc.property(jumble(...pieces), check), SEEDED);
  });

  // Stored fingerprints must match for ever. These were computed with sha256sum.
  it('keeps its definition', () => {
    expect(urlFingerprint('https://x/a?Signature=ab%2Bc%2FD9%3D&y=1')).toBe('b6d9389131b6d26510f2e1b9');
    expect(formFingerprint({ Signature: 'ab+c/D9=' })).toBe('b6d9389131b6d26510f2e1b9');
    expect(linkFingerprint('token')).toBe('dbf11f9fe2b033cb4164b80d');
  });
});

describe('stored objects', () => {
  const secrets = ['s'.repeat(32)];
  const marks = { sealed: stampOf(now), settled: stampOf(now), late: stampOf(now) };
  const fields = {
    number: 1,
    previous: null,
    sealedAt: iso(now),
    extent: null,
    marks,
    index: [],
    indexVouched: true,
  };

  it('reads back any text, and finds the lines that hold it', () => {
    const check = (subjects) => {
      const { name, records, body } = rawObject(
        subjects.map((subject) => entry({ subject })),
        now,
        '0'.repeat(19),
      );
      expect(parseRaw(name, Buffer.from(body))).toEqual(records);
      const lines = records.map((record) => JSON.stringify(record));
      const segment = decodeSegment(encodeSegment(fields, lines, secrets[0]).bytes, secrets);
      const needle = JSON.stringify(subjects[0]);
      expect([...linesOf(segment.body)]).toEqual(lines);
      expect([...linesOf(segment.body, needle)]).toEqual(lines.filter((line) => line.includes(needle)));
    };
    fc.assert(fc.property(fc.array(jumble('\n', '"', '\u2028', '\ud800'), { minLength: 1 }), check), SEEDED);
  });

  it('takes no other JSON for records', () => {
    const name = `${stampOf(now)}-${'0'.repeat(19)}`;
    const body = fc.oneof(fc.jsonValue(), fc.record({ v: fc.constant(1), records: fc.jsonValue() }));
    fc.assert(
      fc.property(
        body,
        (value) => void expect(parseRaw(name, Buffer.from(JSON.stringify(value)))).toBeUndefined(),
      ),
      SEEDED,
    );
  });

  it('notices every flipped bit that changes what a segment says', () => {
    const { bytes } = encodeSegment(fields, [JSON.stringify(entry())], secrets[0]);
    const original = decodeSegment(bytes, secrets);
    const accepted = Array.from({ length: bytes.length * 8 }, (_, bit) => {
      const flipped = Buffer.from(bytes);
      flipped[bit >> 3] ^= 1 << (bit & 7);
      return decodeSegment(flipped, secrets);
    }).filter(Boolean);

    // gzip's own header has a date and a system, which say nothing.
    expect(accepted.length).toBeLessThan(80);
    expect(accepted).toEqual(accepted.map(() => original));
  });
});
