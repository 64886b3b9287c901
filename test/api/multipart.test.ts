import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { md5Of, useStack, useUrl } from '../support/flows.js';

const PART = 100 * 1024;
const MIB = 1024 * 1024;
const GIB = 1024 * MIB;
const bytes = randomBytes(3 * PART + 7);
const app = useStack();

const start = (fields = {}) => app.declare(bytes, { mode: 'multipart', partSize: PART, ...fields });
const complete = ({ file }, body = {}) => app.api('POST', `/uploads/${file.id}/complete`, body);

test.each([
  [100 * MIB, { mode: 'put' }],
  [100 * MIB + 1, { mode: 'multipart', partSize: 8 * MIB, partCount: 13 }],
  [20 * GIB, { mode: 'multipart', partSize: 8 * MIB, partCount: 2560 }],
])('%i bytes are planned as %j', async (size, plan) => {
  expect((await app.declare('', { size })).upload).toMatchObject(plan);
});

test.each([
  [{ size: 20 * GIB + 1 }, 413, /limit is 21474836480/],
  [{ size: 5 * GIB + 1, mode: 'put' }, 413, /use "multipart"/],
  [{ size: 0, mode: 'multipart' }, 400, /empty file/],
  [{ size: 2 * GIB, partSize: PART }, 400, /partSize must be 214749 or more/],
  [{ size: 5, mode: 'put', partSize: PART }, 400, /partSize needs/],
])('%j is refused with %i', async (fields, status, message) => {
  const reply = await app.api('POST', '/uploads', { name: 'a', md5: md5Of(''), ...fields });
  expect([reply.status, reply.body.error.message]).toEqual([status, expect.stringMatching(message)]);
});

test('the digest may wait until completion, and completing again is harmless', async () => {
  const started = await start({ md5: undefined });
  expect(started.file.md5).toBeNull();
  await app.sendParts(started, bytes, [4, 2, 1, 3]);
  expect((await complete(started)).body.error.message).toMatch(/^md5 is required/);

  const replies = await Promise.all([1, 2, 3].map(() => complete(started, { md5: md5Of(bytes) })));
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200]);
  expect((await app.settledFile(started.file.id)).status).toBe('verified');
  expect((await complete(started)).body.file.status).toBe('verified');
  expect((await complete(started, { md5: md5Of('other') })).status).toBe(409);
  expect(
    (await app.audit({ fileId: started.file.id })).filter(({ action }) => action === 'upload.completed'),
  ).toHaveLength(1);

  const { url } = await app.expectOk('POST', '/downloads', { fileId: started.file.id });
  expect(md5Of(Buffer.from(await (await fetch(url)).arrayBuffer()))).toBe(md5Of(bytes));
});

test('a part URL is bound to its length, and to its digest if one is given', async () => {
  const { file } = await start();
  const first = bytes.subarray(0, PART);
  const { parts } = await app.expectOk('POST', `/uploads/${file.id}/parts`, {
    parts: [{ number: 1, md5: md5Of(first) }, { number: 4 }],
  });
  expect((await useUrl(parts[0], Buffer.alloc(PART))).text).toContain('InvalidDigest');
  expect((await useUrl(parts[1], Buffer.alloc(8))).status).toBe(403);
  expect((await useUrl(parts[0], first)).status).toBe(200);
  expect(await app.expectOk('GET', `/uploads/${file.id}/parts`)).toEqual({
    parts: [{ number: 1, size: PART, md5: md5Of(first) }],
  });
  expect(
    (await app.api('POST', `/uploads/${file.id}/parts`, { parts: [{ number: 5 }] })).body.error.message,
  ).toMatch(/has 4 parts/);
});

test('missing and wrong-sized parts are refused by number, and can then be sent', async () => {
  const started = await start();
  await app.sendParts(started, bytes, [1]);
  const { id, key } = app.cloud.store
    .uploads(app.buckets.files)
    .find((upload) => upload.key === started.file.key);
  await (await app.ossClient()).uploadPart(key, id, 3, Buffer.alloc(PART + 1), 0, PART + 1);

  const { status, body } = await complete(started);
  expect(status).toBe(409);
  expect(body.error.message).toMatch(
    /^Missing parts: 2, 4\. Parts of the wrong size: 3 \(102401 bytes, expected 102400\)/,
  );

  await app.sendParts(started, bytes, [2, 3, 4]);
  expect((await complete(started)).status).toBe(200);
  expect((await app.settledFile(started.file.id)).status).toBe('verified');
});

test('more parts than OSS lists in one page complete', async () => {
  const large = Buffer.alloc(1001 * PART, 'osslink');
  const started = await app.declare(large, { partSize: PART });
  await app.sendParts(
    started,
    large,
    Array.from({ length: 1000 }, (_, index) => index + 1),
  );
  await app.sendParts(started, large, [1001]);
  expect((await app.expectOk('GET', `/uploads/${started.file.id}/parts`)).parts).toHaveLength(1001);
  expect((await complete(started)).status).toBe(200);
  expect((await app.settledFile(started.file.id)).status).toBe('verified');
});

test('completion survives losing the reply of OSS', async () => {
  const started = await start();
  await app.sendParts(started, bytes);
  let lost = 0;
  app.cloud.setFaults(({ operation }) =>
    operation === 'CompleteMultipartUpload' && !lost++ ? { loseReply: true } : undefined,
  );
  expect((await complete(started)).status).toBe(200);
  expect((await app.settledFile(started.file.id)).status).toBe('verified');
  expect(lost).toBe(2);
});

test('wrong bytes in a part end rejected', async () => {
  const wrong = Buffer.from(bytes).fill(0, PART, PART + 16);
  const file = await app.upload(bytes, { partSize: PART }, {}, wrong);
  expect(file).toMatchObject({
    status: 'rejected',
    mismatches: [{ field: 'md5', expected: md5Of(bytes), actual: md5Of(wrong) }],
  });
});

test('deleting aborts the upload and ends its part URLs', async () => {
  const { file } = await start();
  const { parts } = await app.expectOk('POST', `/uploads/${file.id}/parts`, { parts: [{ number: 4 }] });
  await app.expectOk('DELETE', `/files/${file.id}`);
  expect((await useUrl(parts[0], Buffer.alloc(7))).text).toContain('NoSuchUpload');
  expect((await complete({ file })).status).toBe(404);
});

test('a single upload has no parts', async () => {
  expect((await complete(await app.declare('hello'))).body.error).toMatchObject({ code: 'WrongState' });
});
