import { describe, expect, test } from 'vitest';
import { ACCOUNT, BUCKET, bytesOf, md5, openCloud, send } from './support.js';

const DAY = 86_400_000;
const createOnly = { 'x-oss-forbid-overwrite': 'true' };

describe('reading', () => {
  // The vendor's own examples, on its 1,000-byte object.
  test.each([
    ['bytes=0-499', [206, 0, 500], [206, 0, 500]],
    ['bytes=500-', [206, 500, 1000], [206, 500, 1000]],
    ['bytes=-500', [206, 500, 1000], [206, 500, 1000]],
    ['bytes=0-499,500-999', [206, 0, 500], [206, 0, 500]],
    ['byte=0-499', [200, 0, 1000], [200, 0, 1000]],
    ['bytes=9-3', [200, 0, 1000], [200, 0, 1000]],
    ['bytes=500-1000', [200, 0, 1000], [206, 500, 1000]],
    ['bytes=-2000', [200, 0, 1000], [206, 0, 1000]],
    ['bytes=1000-', [200, 0, 1000], [416]],
    ['bytes=1000-2000', [200, 0, 1000], [416]],
  ])('Range %s', async (range, byDefault, standard) => {
    const { cloud, call } = await openCloud();
    const bytes = bytesOf(1000);
    cloud.store.put(BUCKET, 'a', bytes);

    for (const [[status, start, end], more] of [
      [byDefault],
      [standard, { 'x-oss-range-behavior': 'standard' }],
    ]) {
      const reply = await call('GET', 'a', { headers: { range, ...more } });
      expect(reply.status).toBe(status);
      expect(reply.headers['content-range']).toBe(
        status === 206 ? `bytes ${start}-${end - 1}/1000` : undefined,
      );
      if (status !== 416) expect(reply.bytes).toEqual(bytes.subarray(start, end));
    }
  });

  test('obeys conditions', async () => {
    const { cloud, call } = await openCloud();
    const { etag } = cloud.store.put(BUCKET, 'a', 'x', {
      modifiedAt: Date.parse('2026-01-02T03:04:05.678Z'),
    });
    const status = async (headers) => (await call('GET', 'a', { headers })).status;
    const [earlier, same] = ['Fri, 02 Jan 2026 03:04:04 GMT', 'Fri, 02 Jan 2026 03:04:05 GMT'];

    expect([await status({ 'If-Match': `"${etag}"` }), await status({ 'If-Match': '"0"' })]).toEqual([
      200, 412,
    ]);
    expect([
      await status({ 'If-None-Match': `"${etag}"` }),
      await status({ 'If-None-Match': '"0"' }),
    ]).toEqual([304, 200]);
    expect([
      await status({ 'If-Modified-Since': same }),
      await status({ 'If-Modified-Since': earlier }),
    ]).toEqual([304, 200]);
    expect([
      await status({ 'If-Unmodified-Since': same }),
      await status({ 'If-Unmodified-Since': earlier }),
    ]).toEqual([200, 412]);
  });

  test('overrides headers, but never the content type', async () => {
    const { cloud, call, client } = await openCloud();
    cloud.store.put(BUCKET, 'a', 'x');
    const disposition = 'attachment; filename="报告.pdf"';
    const get = async (queries) => send({ url: await client().signatureUrlV4('GET', 60, { queries }, 'a') });

    const { headers } = await call('GET', 'a', { query: { 'response-content-disposition': disposition } });

    expect(Buffer.from(headers['content-disposition'], 'latin1').toString()).toBe(disposition);
    expect(await get({ 'response-content-type': 'text/html' })).toMatchObject({
      status: 400,
      code: 'InvalidRequest',
    });
    expect((await get({ 'response-expires': 'a\r\nSet-Cookie: b' })).code).toBe('InvalidArgument');
    expect((await get({ 'x-oss-traffic-limit': '819199' })).code).toBe('InvalidArgument');
    expect((await get({ 'x-oss-traffic-limit': '819200', 'x-oss-process': 'image/resize,w_9' })).text).toBe(
      'x',
    );
  });

  test('puts the error of a HEAD into x-oss-err, and dates replies by the clock', async () => {
    const { call, clock } = await openCloud();
    clock.advance(400 * DAY);

    const { status, headers } = await call('HEAD', 'missing');

    expect(status).toBe(404);
    expect(atob(headers['x-oss-err'])).toContain(`<RequestId>${headers['x-oss-request-id']}<`);
    expect(Date.parse(headers.date)).toBeGreaterThan(Date.now() + 399 * DAY);
  });

  test('finishes a download whose object is deleted meanwhile', async () => {
    const { cloud, call } = await openCloud();
    const bytes = bytesOf(3_000_000);
    cloud.store.put(BUCKET, 'a', bytes);
    cloud.setFaults(() => ({ after: () => cloud.store.remove(BUCKET, 'a') }));

    expect((await call('GET', 'a')).bytes.equals(bytes)).toBe(true);
    expect((await call('GET', 'a')).status).toBe(404);
  });
});

describe('writing', () => {
  test('stores nothing when the digest or the length is wrong', async () => {
    const { cloud, call, signerFor } = await openCloud();
    const put = (headers, body) => call('PUT', 'a', { headers, body });
    const pinned = signerFor().presign({
      method: 'PUT',
      key: 'a',
      expiresIn: 60,
      headers: { 'Content-Length': 5 },
    });

    expect((await put({ 'Content-MD5': md5('other') }, 'hello')).code).toBe('InvalidDigest');
    expect((await put({ 'Content-MD5': md5('hello', 'hex') }, 'hello')).code).toBe('InvalidDigest');
    expect((await put({ 'Content-Length': 5 * 1024 ** 3 + 1 }, 'x')).code).toBe('EntityTooLarge');
    expect((await send({ ...pinned, body: 'hello!' })).code).toBe('SignatureDoesNotMatch');
    expect(cloud.store.list(BUCKET)).toEqual([]);
  });

  test.each([10, 200_000])('lets one of many racing creates and appends of %i bytes win', async (size) => {
    const { cloud, call } = await openCloud();
    const bodies = Array.from({ length: 12 }, (_, index) => bytesOf(size, String(index)));
    const race = async (attempt, loserCode) => {
      const replies = await Promise.all(bodies.map(attempt));
      expect(replies.filter(({ code }) => code === loserCode)).toHaveLength(bodies.length - 1);
      return { winner: bodies[replies.findIndex(({ status }) => status === 200)], replies };
    };
    const appendAt = (position) => (body) => call('POST', 'log', { query: { append: '', position }, body });

    const created = await race(
      (body) => call('PUT', 'once', { headers: createOnly, body }),
      'FileAlreadyExists',
    );
    const first = await race(appendAt(0), 'PositionNotEqualToLength');
    const second = await race(appendAt(size), 'PositionNotEqualToLength');

    expect(cloud.store.get(BUCKET, 'once').equals(created.winner)).toBe(true);
    expect(cloud.store.get(BUCKET, 'log').equals(Buffer.concat([first.winner, second.winner]))).toBe(true);
    for (const { headers } of second.replies)
      expect(headers['x-oss-next-append-position']).toBe(String(2 * size));
  });

  test('appends only to appendable objects, from position 0', async () => {
    const { cloud, call } = await openCloud();
    cloud.store.put(BUCKET, 'normal', 'x');
    const append = (key, position) => call('POST', key, { query: { append: '', position }, body: 'y' });

    expect((await append('normal', 1)).code).toBe('ObjectNotAppendable');
    expect((await append('new', 1)).headers['x-oss-next-append-position']).toBe('0');
    expect((await append('new', '-1')).code).toBe('InvalidArgument');
  });

  test('copies under conditions, with the metadata asked for', async () => {
    const { cloud, call } = await openCloud();
    cloud.store.put(BUCKET, 'a', 'x', { contentType: 'a/b' });
    const copy = (headers) =>
      call('PUT', 'b', { headers: { 'x-oss-copy-source': `/${BUCKET}/a`, ...headers } });

    expect((await copy({ 'x-oss-copy-source-if-match': '"0"' })).status).toBe(412);
    expect((await copy({ 'x-oss-copy-source': `/${BUCKET}/none` })).code).toBe('NoSuchKey');
    expect((await copy({ 'x-oss-metadata-directive': 'REPLACE', 'Content-Type': 'c/d' })).status).toBe(200);
    expect((await copy(createOnly)).code).toBe('FileAlreadyExists');
    expect(cloud.store.head(BUCKET, 'b').metadata).toEqual({ 'content-type': 'c/d' });
  });

  test.each([
    ['PUT', 'a', { query: { acl: '' } }],
    ['PUT', 'a', { headers: { 'If-None-Match': '*' } }],
    ['PUT', 'a', { headers: { 'x-oss-callback': 'e30=' } }],
    ['POST', 'a', { query: { restore: '' } }],
    ['DELETE', 'a', { query: { tagging: '' } }],
    ['GET', '', { query: { policy: '' } }],
    ['DELETE', '', {}],
  ])('answers %s %s %j with NotImplemented and changes nothing', async (method, key, options) => {
    const { cloud, call } = await openCloud();
    cloud.store.put(BUCKET, 'a', 'kept');

    expect(await call(method, key, options)).toMatchObject({ status: 501, code: 'NotImplemented' });
    expect(String(cloud.store.get(BUCKET, 'a'))).toBe('kept');
  });

  test.each([
    ['IA', 200],
    ['Archive', 403],
    ['DeepColdArchive', 403],
  ])('describes an object in %s storage, and answers a GET with %i', async (storageClass, status) => {
    const { call } = await openCloud();
    const headers = { 'x-oss-storage-class': storageClass };
    await call('PUT', 'a', { body: 'x', headers });

    expect(await call('HEAD', 'a')).toMatchObject({ status: 200, headers });
    expect((await call('GET', 'a')).status).toBe(status);
    expect((await call('PUT', 'b', { headers: { 'x-oss-copy-source': '/files/a' } })).status).toBe(status);
  });

  test('protects objects under a retention policy until it ends', async () => {
    const { call, clock } = await openCloud({ worm: { days: 2 } });
    expect((await call('PUT', 'a', { body: 'x' })).status).toBe(200);

    expect((await call('PUT', 'a', { body: 'y' })).code).toBe('FileImmutable');
    expect((await call('DELETE', 'a')).code).toBe('FileImmutable');
    expect((await call('POST', 'b', { query: { append: '', position: 0 }, body: 'y' })).code).toBe(
      'FileImmutable',
    );
    clock.advance(2 * DAY);
    expect((await call('DELETE', 'a')).status).toBe(204);
  });

  test('a symlink takes its key, and is read as its target or not at all', async () => {
    const { cloud, call } = await openCloud();
    const link = (key, target) =>
      call('PUT', key, { query: { symlink: '' }, headers: { 'x-oss-symlink-target': target } });
    cloud.store.put(BUCKET, 'a', 'old');

    expect((await link('a', 'dir%2Fb')).status).toBe(200);
    expect(await call('GET', 'a')).toMatchObject({ status: 404, code: 'SymlinkTargetNotExist' });
    expect((await call('PUT', 'a', { headers: createOnly, body: 'x' })).code).toBe('FileAlreadyExists');
    cloud.store.put(BUCKET, 'dir/b', 'target');
    expect((await call('HEAD', 'a')).headers).toMatchObject({
      'content-length': '6',
      'x-oss-object-type': 'Symlink',
    });
    await link('c', 'a');
    expect((await call('GET', 'c')).code).toBe('InvalidTargetType');
    expect((await link('d', '%')).code).toBe('InvalidArgument');
  });

  test("announces each write in the trigger's shape, and no refused one", async () => {
    const { cloud, call } = await openCloud();
    const events = [];
    cloud.onObjectEvent((event) => events.push(event));

    const put = await call('PUT', '报 告', { body: 'hello' });
    await call('PUT', '报 告', { headers: createOnly, body: 'again' });
    await call('POST', 'log', { query: { append: '', position: 0 }, body: 'x' });
    await call('PUT', 'b', { query: { symlink: '' }, headers: { 'x-oss-symlink-target': 'log' } });
    await call('DELETE', 'log');

    expect(events.map(({ eventName }) => eventName)).toEqual([
      'ObjectCreated:PutObject',
      'ObjectCreated:AppendObject',
      'ObjectCreated:PutSymlink',
      'ObjectRemoved:DeleteObject',
    ]);
    expect(events[0]).toMatchObject({
      oss: {
        bucket: { arn: `acs:oss:cn-hangzhou:${ACCOUNT}:files`, name: BUCKET },
        object: { deltaSize: 5, eTag: '5D41402ABC4B2A76B9719D911017C592', key: '报 告', size: 5 },
      },
      responseElements: { requestId: put.headers['x-oss-request-id'] },
    });
  });
});

describe('multipart', () => {
  async function begin() {
    const opened = await openCloud();
    const { uploadId } = await opened.client().initMultipartUpload('big');
    const part = (partNumber, body) => opened.call('PUT', 'big', { query: { uploadId, partNumber }, body });
    const complete = (parts, headers) => {
      const listed = parts.map(
        ([n, body]) =>
          `<Part><PartNumber>${n}</PartNumber><ETag>&quot;${md5(body, 'hex').toUpperCase()}&quot;</ETag></Part>`,
      );
      const body = `<CompleteMultipartUpload>${listed.join('\n')}</CompleteMultipartUpload>`;
      return opened.call('POST', 'big', { query: { uploadId }, headers, body });
    };
    return { ...opened, uploadId, part, complete };
  }

  test("has OSS's limits and errors, and a refusal leaves the upload open", async () => {
    const { cloud, part, complete } = await begin();
    const [enough, short] = [bytesOf(102_400), bytesOf(102_399)];
    await Promise.all([part(1, enough), part(2, short), part(10_000, 'end')]);
    cloud.store.put(BUCKET, 'big', 'old');

    expect([(await part(0, 'x')).code, (await part(10_001, 'x')).code]).toEqual([
      'InvalidArgument',
      'InvalidArgument',
    ]);
    expect(
      (
        await complete([
          [2, short],
          [10_000, 'end'],
        ])
      ).code,
    ).toBe('EntityTooSmall');
    expect(
      (
        await complete([
          [2, short],
          [1, enough],
        ])
      ).code,
    ).toBe('InvalidPartOrder');
    expect((await complete([[1, short]])).code).toBe('InvalidPart');
    expect((await complete([[3, short]])).code).toBe('InvalidPart');
    expect((await complete([])).code).toBe('MalformedXML');
    expect((await complete([[1, enough]], createOnly)).code).toBe('FileAlreadyExists');
    expect((await complete([[1, enough]], { 'x-oss-complete-all': 'yes' })).code).toBe('InvalidArgument');
    expect(
      (
        await complete([
          [1, enough],
          [10_000, 'end'],
        ])
      ).status,
    ).toBe(200);
    expect(
      (
        await complete([
          [1, enough],
          [10_000, 'end'],
        ])
      ).code,
    ).toBe('NoSuchUpload');
    expect(cloud.store.get(BUCKET, 'big').equals(Buffer.concat([enough, Buffer.from('end')]))).toBe(true);
  });

  test('pages parts and uploads, keeps the last copy of a part, and aborts', async () => {
    const { client, part, uploadId } = await begin();
    const oss = client();
    for (const [number, body] of [
      [10, 'a'],
      [2, 'b'],
      [7, 'c'],
      [2, 'newer'],
    ])
      await part(number, body);
    const second = await oss.initMultipartUpload('big');

    const page = await oss.listParts('big', uploadId, { 'max-parts': 2 });
    const rest = await oss.listParts('big', uploadId, { 'part-number-marker': page.nextPartNumberMarker });
    const uploads = await oss.listUploads({ 'max-uploads': 1 });
    const more = await oss.listUploads({
      'key-marker': 'big',
      'upload-id-marker': uploads.nextUploadIdMarker,
    });
    await oss.abortMultipartUpload('big', uploadId);

    expect(page).toMatchObject({
      isTruncated: 'true',
      parts: [{ PartNumber: '2', Size: '5' }, { PartNumber: '7' }],
    });
    expect(rest).toMatchObject({ isTruncated: 'false', parts: { PartNumber: '10' } });
    expect([...uploads.uploads, ...more.uploads].map((upload) => upload.uploadId)).toEqual([
      uploadId,
      second.uploadId,
    ]);
    expect((await part(1, 'late')).code).toBe('NoSuchUpload');
    await expect(oss.listParts('other', second.uploadId)).rejects.toMatchObject({ code: 'NoSuchUpload' });
  });
});

describe('versioning', () => {
  test('keeps every version, ignores forbid-overwrite and deletes with a marker', async () => {
    const { call, client } = await openCloud({ versioning: 'Enabled' });
    const versionOf = async (method, body) =>
      (await call(method, 'a', { headers: createOnly, body })).headers['x-oss-version-id'];
    const [one, two, marker] = [
      await versionOf('PUT', 'one'),
      await versionOf('PUT', 'two'),
      await versionOf('DELETE'),
    ];
    const get = (versionId) => call('GET', 'a', { query: { versionId } });

    expect(await get()).toMatchObject({ code: 'NoSuchKey', headers: { 'x-oss-delete-marker': 'true' } });
    expect([(await get(one)).text, (await get(marker)).status, (await get('CAEQ0')).code]).toEqual([
      'one',
      405,
      'NoSuchVersion',
    ]);
    expect((await client().list()).objects).toEqual([]);
    expect(await client().getBucketVersions()).toMatchObject({
      deleteMarker: [{ versionId: marker }],
      objects: [{ versionId: two, isLatest: false }, { versionId: one }],
    });

    await call('DELETE', 'a', { query: { versionId: marker } });
    expect((await get()).text).toBe('two');
  });

  test('when suspended, replaces only the null version', async () => {
    const { cloud, call } = await openCloud({ versioning: 'Enabled' });
    const { versionId } = cloud.store.put(BUCKET, 'a', 'kept');
    cloud.putBucket(BUCKET, { versioning: 'Suspended' });
    const history = () =>
      cloud.store.versions(BUCKET, 'a').map((version) => [version.versionId, version.size]);

    await call('PUT', 'a', { body: '1' });
    const replaced = await call('PUT', 'a', { headers: createOnly, body: '22' });
    expect(replaced.headers['x-oss-version-id']).toBe('null');
    expect(history()).toEqual([
      ['null', 2],
      [versionId, 4],
    ]);

    await call('DELETE', 'a');
    expect(history()).toEqual([
      ['null', 0],
      [versionId, 4],
    ]);
  });

  test('pages through versions while each page is being deleted', async () => {
    const { cloud, client } = await openCloud({ versioning: 'Enabled' });
    for (const key of 'aaaaabbc') cloud.store.put(BUCKET, key, 'x');
    const oss = client();

    let page = { isTruncated: true };
    while (page.isTruncated) {
      const markers = page.objects && {
        keyMarker: page.nextKeyMarker,
        versionIdMarker: page.nextVersionIdMarker,
      };
      page = await oss.getBucketVersions({ 'max-keys': 2, ...markers });
      await oss.deleteMulti(page.objects.map(({ name, versionId }) => ({ key: name, versionId })));
    }

    expect([...'abc'].flatMap((key) => cloud.store.versions(BUCKET, key))).toEqual([]);
  });
});
