import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { postForm, useStack, useUrl } from '../support/flows.js';

const app = useStack();

async function uploadWith(mode, bytes, extras) {
  const { file, upload } = await app.declare(bytes, { mode });
  const reply = await (mode === 'form' ? postForm(upload, bytes, extras) : useUrl(upload, bytes, extras));
  expect(reply.status).toBeLessThan(300);
  return app.settledFile(file.id);
}

test.each(['put', 'form'])(
  'a %s upload that browsers would decode to other bytes is rejected',
  async (mode) => {
    expect(await uploadWith(mode, gzipSync('other bytes'), { 'Content-Encoding': 'gzip' })).toMatchObject({
      status: 'rejected',
      mismatches: [{ field: 'contentEncoding', expected: 'none', actual: 'gzip' }],
    });
  },
);

test.each(['identity', 'UTF-8'])('Content-Encoding: %s changes nothing, and passes', async (encoding) => {
  expect((await uploadWith('put', 'hello', { 'Content-Encoding': encoding })).status).toBe('verified');
});

test('a form that archives its object is rejected rather than left pending', async () => {
  expect(await uploadWith('form', 'hello', { 'x-oss-storage-class': 'ColdArchive' })).toMatchObject({
    status: 'rejected',
    mismatches: [{ field: 'storageClass', actual: 'ColdArchive' }],
  });
  expect((await uploadWith('form', 'hello', { 'x-oss-storage-class': 'IA' })).status).toBe('verified');
});

test.each(['/downloads', '/links'])(
  '%s refuses an existing key that must be restored first',
  async (path) => {
    const oss = await app.ossClient();
    await oss.put('old/report', Buffer.from('x'), { headers: { 'x-oss-storage-class': 'Archive' } });

    expect(await app.api('POST', path, { key: 'old/report' }, { prefixes: ['old/'] })).toMatchObject({
      status: 409,
      body: { error: { code: 'WrongState', message: expect.stringContaining('restore it') } },
    });
  },
);

test("a form's bytes are read even where its ETag and Content-MD5 agree", async () => {
  const { file } = await app.declare('hello', { mode: 'form', contentType: 'text/plain' });
  app.cloud.store.put(app.buckets.files, file.key, 'hello', { contentType: 'text/plain' });

  const requests = await app.requestsDuring(() => app.invoke('verify-upload', { fileId: file.id }));

  expect(requests).toContainEqual(expect.objectContaining({ operation: 'GetObject', key: file.key }));
  expect((await app.settledFile(file.id)).status).toBe('verified');
});
