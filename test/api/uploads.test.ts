import { describe, expect, test } from 'vitest';
import { MINUTE, md5Of, roundTrips, useStack, useUrl, withStack } from '../support/flows.js';

const HELLO = { name: 'a.txt', size: 5, md5: '5d41402abc4b2a76b9719d911017c592' };

describe('with the default settings', () => {
  const app = useStack();
  const declare = (fields) => app.api('POST', '/uploads', { ...HELLO, ...fields });

  test('a file is signed, uploaded, verified and downloaded, and all three are recorded', async () => {
    const { status, body, headers } = await declare();
    expect(status).toBe(201);
    expect(headers['cache-control']).toBe('no-store');
    expect(body.file).toMatchObject({
      ...HELLO,
      contentType: 'text/plain',
      status: 'pending',
      owner: 'alice',
    });
    expect(body.file.key).toBe(`uploads/${body.file.id}/a.txt`);
    expect(body.upload.headers).toEqual({
      'Content-Type': 'text/plain',
      'Content-MD5': 'XUFAKrxLKna5cZ2REBfFkg==',
      'x-oss-forbid-overwrite': 'true',
    });

    expect((await useUrl(body.upload, 'hello')).status).toBe(200);
    expect((await app.settledFile(body.file.id)).status).toBe('verified');
    const download = await app.expectOk('POST', '/downloads', { fileId: body.file.id });
    expect((await useUrl(download)).text).toBe('hello');

    const records = await app.audit({ fileId: body.file.id });
    expect(records.map(({ action }) => action)).toEqual([
      'upload.signed',
      'upload.verified',
      'download.signed',
    ]);
    expect(records[0]).toMatchObject({
      subject: 'alice',
      sourceIp: '127.0.0.1',
      expiresAt: body.upload.expiresAt,
    });
    const printed = app.logs.map(({ line }) => JSON.parse(line)).filter(({ type }) => type === 'audit');
    expect(printed.map(({ id }) => id)).toEqual(expect.arrayContaining(records.map(({ id }) => id)));
  });

  test('an empty file uploads, verifies and downloads', async () => {
    const file = await app.upload('');
    expect(file.status).toBe('verified');
    expect(await useUrl(await app.expectOk('POST', '/downloads', { fileId: file.id }))).toMatchObject({
      status: 200,
      text: '',
    });
  });

  test.each([
    ['C:\\fakepath\\a.png', 'a.png', 'a.png'],
    ['../../a.png', 'a.png', 'a.png'],
    ['  a.png ', 'a.png', 'a.png'],
    ['c++ notes.pdf', 'c++ notes.pdf', 'c++ notes.pdf'],
    ['100% #1?.txt', '100% #1?.txt', '100% #1_.txt'],
    ['a%20b.txt', 'a%20b.txt', 'a%20b.txt'],
    ['报'.repeat(255), '报'.repeat(255), '报'.repeat(85)],
    [`${'😀'.repeat(251)}.pdf`, `${'😀'.repeat(251)}.pdf`, `${'😀'.repeat(62)}.pdf`],
  ])('the name %j is stored, verified and downloadable', async (typed, name, keyEnd) => {
    const file = await app.upload('hello', { name: typed });
    expect(file).toMatchObject({ name, key: `uploads/${file.id}/${keyEnd}`, status: 'verified' });
    expect((await useUrl(await app.expectOk('POST', '/downloads', { fileId: file.id }))).text).toBe('hello');
  });

  test.each([
    [{ name: 'a\ud800.txt' }, /^name .*surrogate/],
    [{ name: 'a\r.txt' }, /^name .*control/],
    [{ name: 'a\n.txt' }, /^name .*control/],
    [{ name: 'a\0.txt' }, /^name .*control/],
    [{ name: 'folder/' }, /^name must end in a file name/],
    [{ name: 'a'.repeat(256) }, /^name must be at most 255/],
    [{ name: undefined }, /^name is required/],
    [{ md5: undefined }, /^md5 is required/],
    [{ md5: Buffer.from(HELLO.md5).toString('base64') }, /^md5 is base64 of the hex text/],
    [{ md5: `${HELLO.md5}-5` }, /^md5 is a multipart ETag/],
    [{ size: '5 MB' }, /^size must be a whole number/],
    [{ size: -1 }, /^size must be a whole number/],
    [{ size: 1.5 }, /^size must be a whole number/],
    [{ size: '' }, /^size must be a whole number/],
    [{ contentType: 'text/plain\r\nx-oss-object-acl: public-read' }, /^contentType /],
    [{ contentType: 'image/png;a=,text/html' }, /^contentType must be one type/],
    [{ expiresIn: 32_401 }, /^expiresIn .*POST \/links/],
    [{ restirct: { sourceIp: 'caller' } }, /^Unknown field "restirct"/],
    [{ restrict: { sourceIP: 'caller' } }, /^Unknown field "restrict.sourceIP"; write it as sourceIp/],
    [{ restrict: {} }, /^restrict needs sourceIp or vpcId/],
    [{ restrict: [] }, /^restrict /],
    [{ restrict: { sourceIp: '::1' } }, /^restrict.sourceIp must be an IPv4/],
    [{ mode: 'form', restrict: { sourceIp: 'caller' } }, /^restrict does not work with mode "form"/],
    [{ constructor: 1 }, /^Unknown field "constructor"/],
  ])('%j is refused by name', async (fields, message) => {
    const { status, body } = await declare(fields);
    expect(status).toBe(400);
    expect(body.error).toEqual({
      code: 'InvalidRequest',
      message: expect.stringMatching(message),
      requestId: expect.any(String),
    });
  });

  test.each([
    { md5: HELLO.md5.toUpperCase() },
    { md5: `"${HELLO.md5}"` },
    { md5: `${HELLO.md5}\n` },
    { md5: `${HELLO.md5}  -\n` },
    { md5: 'XUFAKrxLKna5cZ2REBfFkg==' },
    { size: '5' },
    { contentType: '' },
    { contentType: null, mode: 'PUT', restrict: null },
  ])('%j means the same as the clean request', async (fields) => {
    expect((await declare(fields)).body.file).toMatchObject({
      ...HELLO,
      contentType: 'text/plain',
      mode: 'put',
    });
  });

  test.each([
    ['a.PNG', 'image/png'],
    ['a.docx', 'application/vnd.openxmlformats-officedocument.wordprocessingml.document'],
    ['png', 'application/octet-stream'],
    ['a.unheard-of', 'application/octet-stream'],
  ])('the type of %s is guessed, signed and returned', async (name, type) => {
    expect((await declare({ name })).body.upload.headers['Content-Type']).toBe(type);
  });

  const json = JSON.stringify({ ...HELLO, name: '报告.txt' });
  test.each([
    ['with a byte-order mark', `\uFEFF${json}`, 'application/json'],
    ['as curl -d sends it', json, 'application/x-www-form-urlencoded'],
    ['in a type that the trigger wraps in base64', json, 'application/octet-stream'],
    ['as UTF-16', Buffer.from(`\uFEFF${json}`, 'utf16le'), 'application/octet-stream'],
  ])('a body %s is read as the clean one', async (_, body, type) => {
    const reply = await app.call('POST', '/uploads', {
      token: await app.token(),
      body,
      headers: { 'content-type': type },
    });
    expect(reply.body.file).toMatchObject({ name: '报告.txt', size: 5 });
  });

  test.each([
    ['name=a.txt&size=5', 400, /not form fields/],
    ['{“name”: “a”}', 400, /straight quotes/],
    ['{"name": "a",}', 400, /not valid JSON/],
    ['[]', 400, /JSON object/],
    ['null', 400, /JSON object/],
    [Buffer.from('{"name":"\xb1\xa8.txt"}', 'latin1'), 400, /UTF-8/],
    [`"${'a'.repeat(300_000)}"`, 413, /over 262144 bytes/],
  ])('a body that is no request gets an error with its cause (%#)', async (body, status, message) => {
    const reply = await app.api('POST', '/uploads', body);
    expect(reply).toMatchObject({ status, body: { error: { message: expect.stringMatching(message) } } });
  });

  test('OSS refuses another length, other bytes, another type and a second use', async () => {
    const { file, upload } = await app.declare('hello');
    expect((await useUrl(upload, 'hello!')).status).toBe(403);
    expect((await useUrl(upload, 'HELLO')).text).toContain('InvalidDigest');
    expect((await useUrl(upload, 'hello', { 'Content-Type': 'text/html' })).status).toBe(403);
    expect((await app.settledFile(file.id)).status).toBe('pending');
    expect((await useUrl(upload, 'hello')).status).toBe(200);
    expect((await useUrl(upload, 'hello')).status).toBe(409);
  });

  test('a restricted URL works from its network alone', async () => {
    const own = await app.declare('hello', { restrict: { sourceIp: 'caller' } });
    const other = await app.declare('hello', { restrict: { sourceIp: '203.0.113.0/24' } });
    expect((await useUrl(own.upload, 'hello')).status).toBe(200);
    expect((await useUrl(other.upload, 'hello')).status).toBe(403);
  });

  test('an expired URL can be renewed while the file is pending', async () => {
    const { file, upload } = await app.declare('hello', { expiresIn: 30 });
    app.clock.advance(MINUTE);
    expect((await useUrl(upload, 'hello')).status).toBe(403);
    await app.transfer(await app.expectOk('POST', `/uploads/${file.id}/renew`), 'hello');
    expect((await app.settledFile(file.id)).status).toBe('verified');
    expect((await app.api('POST', `/uploads/${file.id}/renew`)).status).toBe(409);
    expect(await app.audit({ fileId: file.id, action: 'upload.signed' })).toHaveLength(2);
  });

  test('files are listed newest first, in pages, without deleted ones or those of others', async () => {
    const as = { sub: 'pager/../报' };
    const ids = [];
    for (let index = 0; index < 7; index++) ids.unshift((await app.declare('hello', {}, as)).file.id);
    for (const id of ids.splice(1, 2)) await app.expectOk('DELETE', `/files/${id}`, undefined, as);

    const pages = [];
    for (let cursor = ''; cursor !== null; ) {
      const page = await app.expectOk('GET', `/files?limit=2&cursor=${cursor}`, undefined, as);
      pages.push(page.files.map(({ id }) => id));
      cursor = page.cursor;
    }
    expect(pages).toEqual([ids.slice(0, 2), ids.slice(2, 4), ids.slice(4)]);
    expect((await app.expectOk('GET', '/files', undefined, { sub: 'nobody' })).files).toEqual([]);
    expect((await app.expectOk('GET', '/files?limit=1', undefined, { scope: 'admin' })).files[0].id).toBe(
      ids[0],
    );
    expect((await app.api('GET', '/files?limt=2')).body.error.message).toContain('"limt"');
  });

  test("someone else's file is missing on every route, and the attempt is recorded", async () => {
    const { id } = await app.upload();
    for (const [method, path] of [
      ['GET', `/files/${id}`],
      ['DELETE', `/files/${id}`],
      ['POST', `/uploads/${id}/renew`],
      ['GET', `/uploads/${id}/parts`],
      ['POST', `/uploads/${id}/complete`],
    ]) {
      expect((await app.api(method, path, undefined, { sub: 'mallory' })).status).toBe(404);
    }
    const refusals = await app.audit({ fileId: id, subject: 'mallory' });
    expect(refusals.map(({ outcome, code }) => [outcome, code])).toEqual(
      Array(5).fill(['refused', 'NotFound']),
    );
  });

  test('deleting removes the object, ends its URLs and is recorded', async () => {
    const file = await app.upload();
    const download = await app.expectOk('POST', '/downloads', { fileId: file.id });
    expect((await app.api('DELETE', `/files/${file.id}`)).status).toBe(204);
    expect((await useUrl(download)).status).toBe(404);
    expect((await app.api('GET', `/files/${file.id}`)).status).toBe(404);
    expect((await app.api('POST', '/downloads', { fileId: file.id })).status).toBe(404);
    expect(await app.audit({ fileId: file.id, action: 'file.deleted' })).toHaveLength(1);
  });

  test('without its audit record no URL leaves', async () => {
    const file = await app.upload();
    const multipart = await app.declare('hello', { mode: 'multipart' });
    app.cloud.setFaults(({ bucket }) => (bucket === app.buckets.audit ? { error: 'internal' } : undefined));
    for (const [path, body] of [
      ['/uploads', HELLO],
      [`/uploads/${multipart.file.id}/parts`, { parts: [{ number: 1 }] }],
      ['/downloads', { fileId: file.id }],
      ['/downloads/batch', { items: [{ fileId: file.id }] }],
      ['/links', { fileId: file.id }],
    ]) {
      const reply = await app.api('POST', path, body);
      expect(reply).toMatchObject({ status: 503, headers: { 'retry-after': '1' } });
      expect(reply.body).toEqual({ error: expect.objectContaining({ code: 'Unavailable' }) });
      expect(reply.body.error.message).toMatch(/InternalError \(HTTP 500.*request id \w+/);
    }
  });

  test('a warm upload calls no STS and waits for two round trips', async () => {
    await declare();
    app.cloud.setFaults(() => ({ delayMs: 250 }));
    const requests = await app.requestsDuring(declare);
    expect(requests.map(({ service }) => service)).toEqual(['oss', 'oss', 'oss', 'oss']);
    expect(roundTrips(requests)).toBe(2);
  });

  test('a write whose reply is lost counts once', async () => {
    const seen = new Set();
    app.cloud.setFaults(({ key, role }) =>
      role && key && !seen.has(key) && seen.add(key) ? { loseReply: true } : undefined,
    );
    const { file } = await app.declare('hello');
    app.cloud.setFaults();
    expect(
      app.cloud.store.get(app.buckets.state, `files/${file.id}`).toString().trim().split('\n'),
    ).toHaveLength(1);
    expect(await app.audit({ fileId: file.id })).toHaveLength(1);
  });
});

describe('with limits', () => {
  const app = useStack({ env: { MAX_SIZE: '1 KB', CONTENT_TYPES: 'text/*, application/pdf' } });

  test.each([
    [{ size: 1024 }, {}, 201],
    [{ size: 1025 }, {}, 413],
    [{ size: 1025 }, { maxSize: 5000 }, 413],
    [{ size: 6 }, { maxSize: 5 }, 413],
    [{ contentType: 'Text/Plain; charset=UTF-8' }, {}, 201],
    [{ contentType: 'image/png' }, {}, 403],
    [{ contentType: 'image/png' }, { contentTypes: ['image/*'] }, 403],
    [{ contentType: 'text/plain' }, { contentTypes: ['application/pdf'] }, 403],
    [{ name: 'a.exe' }, {}, 403],
  ])('%j with the claims %j gets %i', async (fields, claims, status) => {
    expect((await app.api('POST', '/uploads', { ...HELLO, ...fields }, claims)).status).toBe(status);
  });

  test('a type with capitals and a parameter verifies', async () => {
    expect((await app.upload('hello', { contentType: 'Text/Plain; charset=UTF-8' })).status).toBe('verified');
  });
});

test.each(['v1', 'v2'])('every mode works with %s signatures', (version) =>
  withStack({ env: { SIGNATURE_VERSION: version } }, async (app) => {
    const bytes = Buffer.from('hello');
    for (const mode of ['put', 'form', 'multipart']) {
      const file = await app.upload(bytes, { mode, name: '报告 a+b&c=d?.txt' });
      expect(file).toMatchObject({ status: 'verified', md5: md5Of(bytes) });
      expect((await useUrl(await app.expectOk('POST', '/downloads', { fileId: file.id }))).text).toBe(
        'hello',
      );
    }
  }),
);
