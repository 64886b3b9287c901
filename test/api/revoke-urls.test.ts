import { randomBytes } from 'node:crypto';
import { afterAll, describe, expect, test } from 'vitest';
import { KIB, MIB } from '../../shared/contract/limits.js';
import {
  DAY,
  HOUR,
  MINUTE,
  postForm,
  SECOND,
  startReceiver,
  useStack,
  useUrl,
  withStack,
} from '../support/flows.js';

const receiver = await startReceiver();
afterAll(() => receiver.close());
const env = {
  WEBHOOK_URL: receiver.url,
  WEBHOOK_SECRET: `whsec_${Buffer.from('a webhook secret for tests only').toString('base64')}`,
  NOTIFY_EVENTS: 'file.moved,link.rotated',
};
const noticesAbout = (id) =>
  receiver.requests.map(({ body }) => JSON.parse(body)).filter((notice) => notice.id.startsWith(id));

const IN_PARTS = { mode: 'multipart', partSize: 100 * KIB };
const LARGE = Buffer.from(randomBytes(500 * KIB).toString('hex'));

describe.each([false, true])('with versioning %s', (versioning) => {
  const app = useStack({ env, versioning });
  const revoke = ({ id }, claims = {}) => app.api('POST', `/files/${id}/revoke-urls`, undefined, claims);
  const sign = (request) => app.expectOk('POST', '/downloads', request);
  const statusOf = async (signed) => (await useUrl(signed)).status;
  const read = async (request) => (await useUrl(await sign(request))).text;
  const actionsOf = async ({ id }) => (await app.audit({ fileId: id })).map(({ action }) => action);
  const follow = async ({ url }, method = 'GET', headers = {}) => ({
    method,
    url: (await app.call(method, url, { headers })).headers.location,
  });

  const complaintsAbout = ({ id }) =>
    app.logs
      .filter(({ line }) => line.includes(id) && /"level":"(warn|error)"/.test(line))
      .map(({ line }) => JSON.parse(line));

  /** Every version and open upload under the file's id, by key. */
  const storedFor = ({ id }) => {
    const { store } = app.cloud;
    const { files } = app.buckets;
    return [
      ...store.list(files, `uploads/${id}/`).flatMap(({ key }) => store.versions(files, key).map(() => key)),
      ...store.uploads(files).flatMap(({ key }) => (key.includes(id) ? `parts of ${key}` : [])),
    ];
  };

  /** The first parts take all the time that the call has, so the timer must copy the rest. */
  async function revokeSlowly(file) {
    let isFirst = true;
    app.cloud.setFaults(({ operation }) => {
      if (operation === 'UploadPartCopy' && isFirst) app.clock.advance(10 * SECOND);
      isFirst &&= operation !== 'UploadPartCopy';
    });
    const reply = await revoke(file);
    expect([reply.status, reply.body.file]).toEqual([202, { ...file, revoking: true }]);
  }

  test.each([
    ['put', 'hello', {}],
    ['empty', '', {}],
    ['form', 'hello', { mode: 'form', folder: 'a/b', name: '报告 100%+.txt' }],
    ['multipart', LARGE, IN_PARTS],
  ])('old URLs end and the file lives on: %s', async (_mode, bytes, fields) => {
    const admin = { scope: 'admin' };
    const file = await app.upload(bytes, fields, admin);
    const download = (request) => app.expectOk('POST', '/downloads', request, admin);
    const old = await download({ fileId: file.id });
    const stable = await download({ fileId: file.id, stableFor: 3600 });
    const usage = await app.expectOk('GET', '/usage');

    const { status, body } = await revoke(file, admin);

    expect([status, await statusOf(old), await statusOf(stable)]).toEqual([200, 404, 404]);
    expect(body.file).toEqual({ ...file, key: expect.stringMatching(/^uploads\/\w+\/1-[0-9a-f]{20}\//) });
    const requests = [{ key: file.key }, { key: body.file.key }, { fileId: file.id, stableFor: 3600 }];
    for (const request of requests) expect((await useUrl(await download(request))).text).toBe(String(bytes));
    expect(await app.expectOk('GET', '/usage')).toEqual(usage);
    for (const wait of [0, 2 * MINUTE, 2 * HOUR]) await app.tickAfter(wait);
    expect(storedFor(file)).toEqual([body.file.key]);
    expect(await app.audit({ key: file.key, action: 'file.moved' })).toMatchObject([
      { fileId: file.id, subject: 'alice', outcome: 'ok', details: { newKey: body.file.key } },
    ]);
    expect((await actionsOf(file)).filter((action) => /lost|replayed|verified/.test(action))).toHaveLength(1);
    expect(await app.audit({ action: 'upload.unknown' })).toEqual([]);
    expect(noticesAbout(file.id)).toMatchObject([{ type: 'file.moved', data: { file: body.file } }]);
    expect(complaintsAbout(file)).toEqual([]);
  });

  test('a live form cannot make an old URL work again', async () => {
    const started = await app.declare('hello', { mode: 'form' });
    await app.transfer(started, 'hello');
    const file = await app.settledFile(started.file.id);
    const old = await sign({ fileId: file.id });
    await revoke(file);
    const { key } = (await revoke(file)).body.file;

    const again = await postForm(started.upload, 'jello');

    expect([again.ok, await statusOf(old)]).toEqual([versioning, 404]);
    for (const wait of [2 * MINUTE, 2 * MINUTE, 2 * HOUR]) await app.tickAfter(wait);
    expect(storedFor(file)).toEqual([key]);
    const replays = await app.audit({ fileId: file.id, action: 'upload.replayed' });
    expect(replays).toMatchObject(versioning ? [{ key: file.key, sourceIp: '127.0.0.1' }] : []);
  });

  test.runIf(versioning)('the timer audits an upload to the old key whose event was lost', async () => {
    const started = await app.declare('hello', { mode: 'form' });
    await app.transfer(started, 'hello');
    const file = await app.settledFile(started.file.id);
    app.setEventFilter(() => 0);
    await postForm(started.upload, 'jello');
    const { key } = (await revoke(file)).body.file;
    await postForm(started.upload, 'cello');

    for (const wait of [2 * MINUTE, 2 * MINUTE]) await app.tickAfter(wait);

    app.setEventFilter(() => 1);
    expect(storedFor(file)).toEqual([key]);
    expect(await app.audit({ fileId: file.id, action: 'upload.replayed' })).toHaveLength(2);
  });

  test('links follow the file, and hand out no URL that they had stored', async () => {
    const file = await app.upload();
    const create = async (options) =>
      (await app.expectOk('POST', '/links', { fileId: file.id, ...options })).link;
    const direct = { direct: true, expiresIn: 600 };
    const [link, shown, notified] = [await create({ pin: true }), await create(direct), await create(direct)];
    const range = { range: 'bytes=0-1' };
    const before = [await follow(link, 'GET', range), await follow(link, 'HEAD'), { url: shown.directUrl }];

    const { key } = (await revoke(file)).body.file;

    const current = (await app.expectOk('GET', `/links/${shown.id}`)).link;
    expect(current).toMatchObject({ url: shown.url, key, generation: 1 });
    await app.tickAfter(0);
    const [notice] = noticesAbout(notified.id);
    const after = [await follow(link, 'GET', range), await follow(link, 'HEAD')];
    after.push({ url: current.directUrl }, { url: notice.data.link.directUrl });
    expect(await Promise.all(before.map(statusOf))).toEqual([404, 404, 404]);
    expect(await Promise.all(after.map(statusOf))).toEqual([200, 200, 200, 200]);
    await app.tickAfter(2 * MINUTE);
    expect([shown, notified].map(({ id }) => noticesAbout(id).length)).toEqual([1, 1]);
  });

  test('a watermark is signed under its current key', async () => {
    const [photo, logo] = [await app.upload(), await app.upload()];
    const processFor = (key) =>
      `image/watermark,image_${Buffer.from(`${key}?x-oss-process=image/resize,P_30`).toString('base64url')},t_90`;
    const request = { fileId: photo.id, process: processFor(logo.key) };
    const { link } = await app.expectOk('POST', '/links', request);
    await follow(link, 'HEAD');

    const { key } = (await revoke(logo)).body.file;

    for (const { url } of [await sign(request), await follow(link), await follow(link, 'HEAD')])
      expect(new URL(url).searchParams.get('x-oss-process')).toBe(processFor(key));
  });

  test('the timer finishes a long copy, and ends the URLs that were signed meanwhile', async () => {
    const file = await app.upload(LARGE, IN_PARTS);
    await revokeSlowly(file);
    const meanwhile = await sign({ fileId: file.id });
    expect((await useUrl(meanwhile)).text).toBe(String(LARGE));
    await app.expectOk('PATCH', `/files/${file.id}`, { name: 'b.txt' });

    const requests = await app.requestsDuring(() => app.tickAfter(0));

    expect(requests.filter(({ operation }) => operation === 'UploadPartCopy')).toHaveLength(2);
    const moved = await app.settledFile(file.id);
    expect(moved).toEqual({ ...file, name: 'b.txt', key: expect.stringContaining('/1-') });
    expect([await statusOf(meanwhile), await read({ key: file.key })]).toEqual([404, String(LARGE)]);
    expect(storedFor(file)).toEqual([moved.key]);
  });

  test('a deletion during a move leaves no part, and no name in the record', async () => {
    const file = await app.upload(LARGE, { ...IN_PARTS, name: 'secret-name.txt' });
    await revoke(file);
    await revokeSlowly(await app.settledFile(file.id));

    await app.expectOk('DELETE', `/files/${file.id}`);

    expect(storedFor(file)).toEqual([]);
    for (const wait of [2 * MINUTE, 2 * HOUR, DAY]) await app.tickAfter(wait);
    const { store } = app.cloud;
    const journal = store.list(app.buckets.state, `volumes/files/${file.id}/`);
    const text = journal.map(({ key }) => store.get(app.buckets.state, key)).join('');
    expect(text).toContain('keyHash');
    expect(text).not.toContain('secret-name');
  });

  test('calls at the same time all end the URLs, and leave one copy', async () => {
    for (const file of [await app.upload(), await app.upload(LARGE, IN_PARTS)]) {
      const old = await sign({ fileId: file.id });

      const replies = await Promise.all([1, 2, 3].map(() => revoke(file)));

      expect(replies.filter(({ status }) => status !== 200 && status !== 202)).toEqual([]);
      await app.tickAfter(0);
      expect(await statusOf(old)).toBe(404);
      for (const wait of [2 * MINUTE, 2 * HOUR]) await app.tickAfter(wait);
      expect(storedFor(file)).toEqual([(await app.settledFile(file.id)).key]);
      expect((await app.audit({ fileId: file.id })).filter(({ outcome }) => outcome !== 'ok')).toEqual([]);
    }
  });

  test('a second call ends the new key too, if the old object could not be removed', async () => {
    const file = await app.upload(LARGE, IN_PARTS);
    app.cloud.setFaults(({ operation, key }) =>
      operation === 'DeleteObject' && key === file.key ? { error: 'internal' } : undefined,
    );
    expect((await revoke(file)).status).toBe(202);
    const meanwhile = await sign({ fileId: file.id });
    expect(meanwhile.url).toContain('/1-');
    app.cloud.setFaults();

    const { status, body } = await revoke(file);

    expect([status, await statusOf(meanwhile), storedFor(file)]).toEqual([200, 404, [body.file.key]]);
  });

  test('the file stays at its key if the copy differs', async () => {
    const file = await app.upload();
    const oss = await app.ossClient();
    app.cloud.setFaults(({ operation, key }) =>
      operation === 'CopyObject' ? { after: () => oss.put(key, Buffer.from('jello')) } : undefined,
    );

    const { status, body } = await revoke(file);

    expect([status, body.error?.code]).toEqual([409, 'WrongState']);
    expect([await read({ fileId: file.id }), storedFor(file)]).toEqual(['hello', [file.key]]);
    expect(await app.audit({ fileId: file.id, action: 'file.moved' })).toMatchObject([{ outcome: 'failed' }]);
    app.cloud.setFaults();
    expect((await revoke(file)).status).toBe(200);
  });

  const deny = (...operations) =>
    app.cloud.setFaults(({ operation, bucket }) =>
      bucket === app.buckets.files && operations.includes(operation)
        ? { error: { status: 403, code: 'AccessDenied' } }
        : undefined,
    );
  const FAILED = { level: 'error', event: 'move.failed', error: expect.stringContaining('AccessDenied') };

  test('a copy that OSS refuses ends the move, in the call or on the timer', async () => {
    const [small, large] = [await app.upload(), await app.upload(LARGE, IN_PARTS)];
    await revokeSlowly(large);
    deny('CopyObject', 'UploadPartCopy');

    const { status, body } = await revoke(small);
    await app.tickAfter(0);

    expect([status, body.error.message]).toEqual([409, expect.stringContaining('not revoked')]);
    for (const file of [small, large]) {
      expect([await app.settledFile(file.id), storedFor(file)]).toEqual([file, [file.key]]);
      expect(complaintsAbout(file)).toMatchObject([FAILED]);
      expect(await app.audit({ fileId: file.id, action: 'file.moved' })).toMatchObject([
        { outcome: 'failed', reason: FAILED.error },
      ]);
    }
  });

  test('if OSS refuses to remove the old object, the caller and the log say so until it is gone', async () => {
    const file = await app.upload();
    const old = await sign({ fileId: file.id });
    deny('DeleteObject', 'PutSymlink');

    for (const { status, body } of [await revoke(file), await revoke(file)])
      expect([status, body.error.message]).toEqual([503, expect.stringMatching(/still work.*AccessDenied/)]);
    await app.tickAfter(2 * MINUTE);

    expect(complaintsAbout(file)).toContainEqual(
      expect.objectContaining({ ...FAILED, function: expect.stringContaining('rotate-links') }),
    );
    expect([(await app.settledFile(file.id)).revoking, await statusOf(old)]).toEqual([true, 200]);
    app.cloud.setFaults();
    await app.tickAfter(2 * MINUTE);
    expect([(await app.settledFile(file.id)).revoking, await statusOf(old)]).toEqual([undefined, 404]);
  });

  test('only a verified file, and only for someone who may delete it', async () => {
    const writer = { folders: { team: 'write' } };
    const file = await app.upload('hello', { folder: 'team' }, writer);
    const lost = await app.upload();
    const [{ versionId }] = app.cloud.store.versions(app.buckets.files, lost.key);
    await (await app.ossClient()).delete(lost.key, versioning ? { versionId } : {});
    const { link } = await app.expectOk('POST', '/links', { accept: {} });
    const token = link.url.split('/').at(-1);
    const sent = await app.call('POST', '/uploads', { token, body: { name: 'a', size: 5, md5: lost.md5 } });

    const replies = [
      await revoke(file, { sub: 'bob' }),
      await revoke(file, { folders: { team: 'add' } }),
      await revoke(file, { ...writer, scope: 'download link audit' }),
      await app.call('POST', `/files/${sent.body.file.id}/revoke-urls`, { token }),
      await revoke(sent.body.file),
      await revoke(await app.upload('hello', { mode: 'form' }, {}, 'jello')),
      await revoke(lost),
    ];

    expect(replies.map(({ body }) => body.error.code)).toEqual([
      ...['NotFound', 'Forbidden', 'Forbidden', 'Forbidden'],
      ...['FilePending', 'FileRejected', 'WrongState'],
    ]);
    expect(await app.audit({ fileId: file.id, action: 'file.refused' })).toHaveLength(3);
    expect((await revoke(file, { ...writer, sub: 'bob' })).status).toBe(200);
  });
});

test('a PUT that is too large for one copy moves in parts, with its headers', () =>
  withStack({}, async (app) => {
    const bytes = Buffer.alloc(129 * MIB, 'abcdefg');
    const { file, upload } = await app.declare(bytes, { mode: 'put', contentType: 'video/mp4' });
    await useUrl(upload, bytes, { 'content-language': 'zh', 'content-disposition': 'inline; filename="é"' });
    await app.settled();

    const requests = await app.requestsDuring(async () => {
      await app.expectOk('POST', `/files/${file.id}/revoke-urls`);
      await app.tickAfter(0);
    });

    const { key } = await app.settledFile(file.id);
    expect(requests.filter(({ operation }) => operation === 'UploadPartCopy')).toHaveLength(2);
    expect(app.cloud.store.get(app.buckets.files, key).equals(bytes)).toBe(true);
    const { headers } = await useUrl(
      await app.expectOk('POST', '/downloads', { fileId: file.id, method: 'HEAD' }),
    );
    expect(headers).toMatchObject({ 'content-type': 'video/mp4', 'content-language': 'zh' });
  }));
