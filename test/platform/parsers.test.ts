import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readingsOfKey } from '../../shared/cloud/oss/reported-key.js';
import { childrenNamed, escapeXml, parseXml, textOf } from '../../shared/cloud/oss/xml.js';
import { ApiError } from '../../shared/contract/errors.js';
import { readFileName, readMd5 } from '../../shared/contract/fields.js';
import { idInKey, isId, newestFirst, newId, timeOfId } from '../../shared/contract/ids.js';
import { parseRequest } from '../../shared/contract/parse.js';
import { DOWNLOAD_ROUTES, UPLOAD_ROUTES } from '../../shared/contract/routes.js';
import { contentDisposition } from '../../shared/files/content-disposition.js';
import { uploadKey } from '../../shared/files/keys.js';
import { readJsonBody } from '../../shared/http/request.js';
import { bytes, seconds } from '../../shared/settings/readers.js';
import { keyProblem } from '../../shared/signer/names.js';
import { decodeNewest } from '../../shared/store/journal.js';
import { parseTaskKey, taskKey, turnOf } from '../../shared/store/task.js';

const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 20_261_220, numRuns: 500 });
const anyText = fc.oneof(fc.string({ unit: 'binary', maxLength: 300, size: 'max' }), fc.string());
const names = anyText
  .map((text) => text.replace(/\p{Cc}/gu, ''))
  .chain((text) => {
    try {
      return fc.constant(readFileName(text));
    } catch {
      return fc.constant('a');
    }
  });
const times = fc.integer({ min: 0, max: 4e12 });

function outcomeOf(parse) {
  try {
    parse();
    return 'accepted';
  } catch (error) {
    return error instanceof ApiError ? error.code : error;
  }
}

test('any JSON is accepted or refused as a bad request, by every schema', () => {
  for (const { body, query } of Object.values({ ...UPLOAD_ROUTES, ...DOWNLOAD_ROUTES })) {
    const schema = body ?? query;
    if (!schema) continue;
    const field = fc.oneof(
      fc.constantFrom('sourceIp', 'number', '__proto__', ...Object.keys(schema.entries)),
      fc.string(),
    );
    holds(fc.anything({ key: field, maxDepth: 3 }), (input) => {
      expect(['accepted', 'InvalidRequest']).toContain(outcomeOf(() => parseRequest(schema, input)));
    });
  }
});

test('any bytes are read as JSON or refused as a bad request', () =>
  holds(
    fc.constantFrom([], [0xff, 0xfe], [0xfe, 0xff], [0xef, 0xbb, 0xbf]),
    fc.uint8Array(),
    (mark, rest) => {
      const event = { body: Buffer.from([...mark, ...rest]).toString('base64'), isBase64Encoded: true };
      expect(['accepted', 'InvalidRequest']).toContain(outcomeOf(() => readJsonBody(event, 1000)));
    },
  ));

test('a digest is the same in every spelling', () =>
  holds(fc.uint8Array({ minLength: 16, maxLength: 16 }), (digest) => {
    const [hex, base64, base64url] = ['hex', 'base64', 'base64url'].map((encoding) =>
      Buffer.from(digest).toString(encoding),
    );
    expect([hex.toUpperCase(), `"${hex}"`, ` ${base64}\n`, base64url].map(readMd5)).toEqual(
      Array(4).fill(hex),
    );
  }));

test('any name gives a valid key that leads back to its id, however an event encodes it', () =>
  holds(names, times, (name, time) => {
    const id = newId(time);
    const key = uploadKey('a/b/', id, name);
    expect([keyProblem(key), idInKey('a/b/', key)]).toEqual([undefined, id]);
    for (const sent of [key, encodeURIComponent(key)]) expect(readingsOfKey(sent)).toContain(key);
  }));

test('any name survives Content-Disposition, in printable ASCII', () =>
  holds(names, (name) => {
    const header = /^inline; filename="([^";]*)"(?:; filename\*=UTF-8''([\w%.~-]+))?$/.exec(
      contentDisposition('inline', name),
    );
    expect(header[0]).toMatch(/^[\x20-\x7e]+$/);
    expect(header[2] ? decodeURIComponent(header[2]) : header[1]).toBe(name);
  }));

test('ids hold their time and sort newest first', () =>
  holds(times, fc.integer({ min: 1, max: 1e10 }), (time, later) => {
    const id = newId(time);
    expect([isId(id), timeOfId(id), newestFirst(newId(time + later), id) < 0]).toEqual([true, time, true]);
  }));

test('task names round-trip and sort by time, and no other text is taken for one', () =>
  holds(times, fc.nat(99), anyText, (time, failures, junk) => {
    const old = { lane: 'files', dueAt: time - (time % 1000), failures, words: ['file', newId(time)] };
    for (const task of [old, { ...old, turn: turnOf(junk, failures % 2 === 0) }]) {
      expect(parseTaskKey(taskKey(task))).toEqual(task);
      expect(taskKey(task) < taskKey({ ...task, dueAt: task.dueAt + 1, failures: 0 })).toBe(true);
    }
    expect(parseTaskKey(`due/0-files/x${junk}`)).toBeUndefined();
  }));

test("a journal's newest line is read after any torn start, and a damaged one is an error", () =>
  holds(fc.uint8Array(), anyText, fc.nat(), (torn, name, cut) => {
    const line = Buffer.from(JSON.stringify({ v: 1, record: { id: 'a', name } }));
    const tailWith = (last) => Buffer.concat([torn, Buffer.from('\n'), last, Buffer.from('\n')]);
    expect(decodeNewest(tailWith(line), 'a')).toEqual({ id: 'a', name });
    expect(() => decodeNewest(tailWith(line.subarray(0, cut % line.length)), 'a')).toThrow('damaged');
  }));

test('a record of a later format is refused, not misread', () => {
  expect(() => decodeNewest(Buffer.from('{"v":3,"record":{"id":"a"}}\n'), 'a')).toThrow('format');
});

test('XML text round-trips, and broken XML never throws', () =>
  holds(fc.stringMatching(/^[!-~]{1,40}$/), fc.nat(), (value, cut) => {
    const xml = `<?xml version="1.0"?>\n<A>\n <B><C>${escapeXml(value)}</C></B><B/></A>`;
    expect(childrenNamed(parseXml(xml), 'B').map((child) => textOf(child, 'C'))).toEqual([value, '']);
    expect(() => parseXml(xml.slice(0, cut % xml.length) + value)).not.toThrow();
  }));

test('a setting is a number within its bounds, or an error that gives them', () =>
  holds(
    fc.constantFrom(bytes, seconds),
    fc.oneof(anyText, fc.stringMatching(/^\d{1,7}(\.\d)? ?[a-zA-Z]{0,3}$/)),
    (reader, text) => {
      let value;
      try {
        value = reader(10, 100_000)(text);
      } catch (error) {
        expect(error.message).toMatch(/^must be from 10 to 100000/);
        return;
      }
      expect(Number.isInteger(value) && value >= 10 && value <= 100_000).toBe(true);
    },
  ));
