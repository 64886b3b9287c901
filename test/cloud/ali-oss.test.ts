import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { crc64 } from 'hash-wasm';
import { describe, expect, test } from 'vitest';
import { temporaryFolder } from '../support/dev-process.js';
import { BUCKET, bytesOf, md5, openCloud, postForm, send } from './support.js';

const crcOf = async (bytes) => BigInt(`0x${await crc64(bytes)}`).toString();

describe.each([
  ['V1', false],
  ['V4', true],
])('the unmodified ali-oss, signing with %s', (_name, authorizationV4) => {
  const open = async () => {
    const opened = await openCloud();
    return { ...opened, oss: opened.client({ authorizationV4 }) };
  };

  test.each(['a.txt', 'c++ notes.pdf', '报告😀.pdf', 'a/b//c%20&<d>=.bin'])('round-trips %s', async (key) => {
    const { oss, cloud } = await open();

    const put = await oss.put(key, Buffer.from('123456789'), {
      mime: 'text/x-demo',
      meta: { colour: 'red' },
    });
    const head = await oss.head(key);

    expect(put.res.headers.etag).toBe(`"${md5('123456789', 'hex').toUpperCase()}"`);
    expect(head.res.headers).toMatchObject({
      'content-length': '9',
      'content-type': 'text/x-demo',
      'content-md5': md5('123456789'),
      'x-oss-meta-colour': 'red',
      'x-oss-object-type': 'Normal',
      'x-oss-hash-crc64ecma': '11051210869376104954',
    });
    expect(String((await oss.get(key)).content)).toBe('123456789');
    expect(String((await oss.get(key, { headers: { Range: 'bytes=2-4' } })).content)).toBe('345');
    expect((await oss.list()).objects.map(({ name }) => name)).toEqual([key]);

    await oss.delete(key);
    await expect(oss.get(key)).rejects.toMatchObject({ status: 404, code: 'NoSuchKey' });
    await expect(oss.head(key)).rejects.toMatchObject({ status: 404, code: 'NoSuchKey' });
    expect(cloud.store.list(BUCKET)).toEqual([]);
  });

  test('uploads and downloads through its signed URLs', async () => {
    const { oss } = await open();
    const headers = { 'Content-Type': 'text/plain' };
    const sign = (method, given) =>
      authorizationV4
        ? oss.signatureUrlV4(method, 60, { headers: given }, 'a b.txt')
        : oss.signatureUrl('a b.txt', { method, expires: 60, ...given });
    const url = await sign('PUT', headers);

    const otherType = await send({
      method: 'PUT',
      url,
      headers: { 'Content-Type': 'text/html' },
      body: 'hello',
    });
    const stored = await send({ method: 'PUT', url, headers, body: 'hello' });

    expect([otherType.code, stored.status]).toEqual(['SignatureDoesNotMatch', 200]);
    expect((await send({ url: await sign('GET') })).text).toBe('hello');
    expect((await send({ url: await sign('GET'), headers: { range: 'bytes=-2' } })).text).toBe('lo');
    expect((await send({ url: await sign('GET'), method: 'HEAD' })).status).toBe(403);
  });

  test('lists in pages with both APIs', async () => {
    const { oss, cloud } = await open();
    const keys = Array.from({ length: 25 }, (_, index) => `k/${String(index).padStart(2, '0')}`);
    for (const key of ['a', ...keys, 'z']) cloud.store.put(BUCKET, key, key);

    const pagesOf = async (list, next) => {
      const pages = [await list()];
      while (pages.at(-1).isTruncated) pages.push(await list(next(pages.at(-1))));
      return pages.map(({ objects }) => objects.map(({ name }) => name));
    };
    const query = { prefix: 'k/', 'max-keys': 10 };
    const expected = [keys.slice(0, 10), keys.slice(10, 20), keys.slice(20)];

    expect(
      await pagesOf(
        (more) => oss.list({ ...query, ...more }),
        (page) => ({ marker: page.nextMarker }),
      ),
    ).toEqual(expected);
    expect(
      await pagesOf(
        (more) => oss.listV2({ ...query, ...more }),
        (page) => ({ 'continuation-token': page.nextContinuationToken }),
      ),
    ).toEqual(expected);
    expect((await oss.listV2({ delimiter: '/' })).prefixes).toEqual(['k/']);
  });

  test('appends small and large pieces', async () => {
    const { oss } = await open();
    const pieces = [10, 9000, 9000, 5, 70_000, 3].map((size, index) => bytesOf(size, String(index)));

    let position = '0';
    for (const piece of pieces) position = (await oss.append('log', piece, { position })).nextAppendPosition;
    const { content, res } = await oss.get('log');

    expect(content.equals(Buffer.concat(pieces))).toBe(true);
    expect(res.headers).toMatchObject({
      'x-oss-object-type': 'Appendable',
      'x-oss-next-append-position': position,
      'x-oss-hash-crc64ecma': await crcOf(content),
    });
    expect(res.headers['content-md5']).toBeUndefined();
  });

  test('runs multipartUploadCopy, and refuses a part of a source that has changed', async () => {
    const { oss } = await open();
    const bytes = bytesOf(250_000);
    await oss.put('报告 1.bin', bytes);
    const source = { sourceKey: '报告 1.bin', sourceBucketName: BUCKET };

    await oss.multipartUploadCopy('copy.bin', source, { partSize: 102_400 });
    const { content, res } = await oss.get('copy.bin');
    const { uploadId } = await oss.initMultipartUpload('other.bin');
    const headers = { 'x-oss-copy-source-if-match': '"0"' };

    expect(content.equals(bytes)).toBe(true);
    expect(res.headers['x-oss-hash-crc64ecma']).toBe(await crcOf(bytes));
    await expect(
      oss.uploadPartCopy('other.bin', uploadId, 1, '0-9', source, { headers }),
    ).rejects.toMatchObject({ status: 412 });
  });

  test('runs multipartUpload', async () => {
    const { oss } = await open();
    const bytes = bytesOf(2_500_000);
    const file = join(temporaryFolder(), 'large.bin');
    writeFileSync(file, bytes);

    await oss.multipartUpload('large.bin', file, { partSize: 300_000, parallel: 4, meta: { kind: 'test' } });
    const { content, res } = await oss.get('large.bin');
    const across = await oss.get('large.bin', { headers: { Range: 'bytes=299990-1500010' } });

    expect(content.equals(bytes)).toBe(true);
    expect(across.content.equals(bytes.subarray(299_990, 1_500_011))).toBe(true);
    expect(res.headers).toMatchObject({
      etag: expect.stringMatching(/^"[0-9A-F]{32}-9"$/),
      'x-oss-object-type': 'Multipart',
      'x-oss-meta-kind': 'test',
      'x-oss-hash-crc64ecma': await crcOf(bytes),
    });
    expect(res.headers['content-md5']).toBeUndefined();
  });

  test('streams, copies and deletes many', async () => {
    const { oss, cloud } = await open();
    const bytes = bytesOf(100_000);
    await oss.putStream('原 <&> 件', Readable.from([bytes.subarray(0, 7), bytes.subarray(7)]), {
      mime: 'a/b',
    });
    await oss.put(' spaced ', Buffer.alloc(0));

    await oss.copy('copy', '原 <&> 件');
    const { deleted } = await oss.deleteMulti(['原 <&> 件', ' spaced ']);
    const copy = await oss.get('copy');

    expect(deleted).toHaveLength(2);
    expect(cloud.store.list(BUCKET).map(({ key }) => key)).toEqual(['copy']);
    expect([copy.content.equals(bytes), copy.res.headers['content-type']]).toEqual([true, 'a/b']);
  });

  test('is refused with a wrong secret or key', async () => {
    const { client } = await open();

    await expect(client({ authorizationV4, accessKeySecret: 'wrong' }).get('a')).rejects.toMatchObject({
      status: 403,
      code: 'SignatureDoesNotMatch',
      requestId: expect.stringMatching(/^[0-9A-F]{24}$/),
    });
    await expect(client({ authorizationV4, accessKeyId: 'nobody' }).get('a')).rejects.toMatchObject({
      code: 'InvalidAccessKeyId',
    });
  });
});

test("takes ali-oss's signed form", async () => {
  const { client, cloud } = await openCloud();
  const expiration = new Date(Date.now() + 60_000).toISOString();
  const signed = client().calculatePostSignature({
    expiration,
    conditions: [['starts-with', '$key', 'in/']],
  });

  const reply = await postForm({ url: cloud.ossEndpoint, fields: { key: 'in/a', ...signed } }, 'hello');

  expect([reply.status, String(cloud.store.get(BUCKET, 'in/a'))]).toEqual([204, 'hello']);
});

test("answers ali-oss's questions about a bucket", async () => {
  const { client, cloud } = await openCloud();
  const oss = client();
  await expect(oss.getBucketCORS(BUCKET)).rejects.toMatchObject({ code: 'NoSuchCORSConfiguration' });
  await expect(oss.getBucketLifecycle(BUCKET)).rejects.toMatchObject({ code: 'NoSuchLifecycle' });
  expect((await oss.getBucketVersioning(BUCKET)).versionStatus).toBeUndefined();

  cloud.putBucket(BUCKET, { acl: 'public-read', versioning: 'Enabled' });
  cloud.putBucket(BUCKET, {
    cors: { CORSRule: [{ AllowedOrigin: ['*'], AllowedMethod: ['GET', 'PUT'] }] },
    lifecycle: {
      Rule: [{ ID: 'parts', Prefix: 'a/', Status: 'Enabled', AbortMultipartUpload: { Days: 7 } }],
    },
  });

  expect((await oss.getBucketACL(BUCKET)).acl).toBe('public-read');
  expect((await oss.getBucketVersioning(BUCKET)).versionStatus).toBe('Enabled');
  expect((await oss.getBucketLocation(BUCKET)).location).toBe('oss-cn-hangzhou');
  expect((await oss.getBucketInfo(BUCKET)).bucket).toMatchObject({ Name: BUCKET, Versioning: 'Enabled' });
  expect((await oss.getBucketCORS(BUCKET)).rules).toEqual([
    { allowedOrigin: '*', allowedMethod: ['GET', 'PUT'] },
  ]);
  expect((await oss.getBucketLifecycle(BUCKET)).rules).toMatchObject([
    { abortMultipartUpload: { days: '7' } },
  ]);
});
