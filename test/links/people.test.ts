import { beforeAll, describe, expect, test } from 'vitest';
import { HOUR, MINUTE, md5Of, SECOND, useStack, useUrl, withStack } from '../support/flows.js';
import { releasedFunctions } from '../support/released.js';

const BROWSER = {
  accept: 'text/html,application/xhtml+xml,*/*;q=0.8',
  'user-agent': 'Mozilla/5.0 Chrome/140',
};
const RANGE = { range: 'bytes=1-' };
const from = (host) => ({ 'x-forwarded-for': `198.51.100.${host}` });
const basic = (password) => ({ authorization: `Basic ${Buffer.from(`any:${password}`).toString('base64')}` });

const app = useStack({ maxInstances: 3, env: { TRUSTED_PROXY_HOPS: '1' } });
let file;
const create = async (fields = {}, claims = {}) =>
  (await app.expectOk('POST', '/links', { fileId: file.id, ...fields }, { prefixes: ['docs/'], ...claims }))
    .link;
const get = (url, headers = {}) => app.call('GET', url, { headers });
const statusOf = async (url, headers = {}) => (await get(url, headers)).status;
const post = ({ pageUrl }, fields) =>
  app.call('POST', pageUrl, { body: String(new URLSearchParams(fields)) });
const usesOf = async ({ id }) => (await app.expectOk('GET', `/links/${id}`)).link.uses;
const stored = () =>
  [app.buckets.state, app.buckets.audit]
    .flatMap((bucket) =>
      app.cloud.store.list(bucket).map(({ key }) => key + app.cloud.store.get(bucket, key)),
    )
    .join('\n');

beforeAll(async () => {
  file = await app.upload('hello', { name: 'salaries.txt' });
});

describe('one use is one visit', () => {
  test('three requests with Range, even at once, are one use and one record', async () => {
    const link = await create({ maxUses: 1 });
    expect(await Promise.all([1, 2, 3].map(() => statusOf(link.url, RANGE)))).toEqual([302, 302, 302]);
    expect(await usesOf(link)).toBe(1);
    expect(await app.audit({ linkId: link.id, action: 'link.used' })).toHaveLength(1);
    expect([await statusOf(link.url), await statusOf(link.url, { ...RANGE, ...from(9) })]).toEqual([
      410, 410,
    ]);
    app.clock.advance(61 * SECOND);
    expect(await statusOf(link.url, RANGE)).toBe(410);
  });

  test('late in a visit, a player gets a new recorded URL, unless the link has maxUses', async () => {
    const links = [await create({ urlLife: 600 }), await create({ urlLife: 600, maxUses: 5 })];
    const open = () => Promise.all(links.map(async ({ url }) => (await get(url, RANGE)).headers.location));
    await open();
    app.clock.advance(9 * MINUTE);
    const urls = await open();
    app.clock.advance(5 * MINUTE);
    expect(await Promise.all(urls.map(async (url) => (await useUrl({ url })).status))).toEqual([200, 403]);
    expect(await Promise.all(links.map(usesOf))).toEqual([1, 1]);
    expect(await app.audit({ linkId: links[0].id, action: 'link.used' })).toHaveLength(2);
  });

  test('maxUses is exact among addresses, and revoking ends a visit', async () => {
    const link = await create({ maxUses: 2 });
    const statuses = await Promise.all(
      [1, 2, 3, 4].map((host) => statusOf(link.url, { ...RANGE, ...from(host) })),
    );
    expect(statuses.toSorted()).toEqual([302, 302, 410, 410]);
    await app.expectOk('DELETE', `/links/${link.id}`);
    expect(await statusOf(link.url, { ...RANGE, ...from(statuses.indexOf(302) + 1) })).toBe(410);
  });

  test.each([
    { 'sec-purpose': 'prefetch' },
    { 'user-agent': 'Slackbot-LinkExpanding 1.0 (+https://api.slack.com/robots)' },
    { 'user-agent': 'WhatsApp/2.23.20.0 A' },
  ])('%j gets the page, and leaves the use', async (headers) => {
    const link = await create({ maxUses: 1 });
    expect(await get(link.url, headers)).toMatchObject({
      status: 200,
      text: expect.stringContaining('salaries.txt'),
    });
    expect(await statusOf(link.url, { 'user-agent': 'curl/8.5.0' })).toBe(302);
  });

  test.each([
    [{ 'sec-fetch-dest': 'image' }, /^$/],
    [{ 'sec-fetch-dest': 'empty', accept: 'application/json' }, /^\{"method"/],
    [{ 'sec-fetch-dest': 'document' }, /^<!doctype/],
  ])('a page that a browser renders ahead gets what it asks for with %j', async (headers, body) => {
    const { text } = await get((await create()).url, { 'sec-purpose': 'prefetch;prerender', ...headers });
    expect(text).toMatch(body);
  });

  test('a Range request gets no URL whose use could not be recorded', async () => {
    const link = await create({ maxUses: 1 });
    app.cloud.setFaults(({ bucket }) =>
      bucket === app.buckets.audit ? { error: 'unavailable' } : undefined,
    );
    expect(await statusOf(link.url, RANGE)).toBe(503);
    app.cloud.setFaults(() => undefined);
    app.clock.advance(6 * SECOND);
    const [first, second] = [await get(link.url, RANGE), await get(link.url, RANGE)];
    expect([first.status, second.headers.location]).toEqual([302, first.headers.location]);
    expect(await usesOf(link)).toBe(1);
    expect(await app.audit({ linkId: link.id, action: 'link.used' })).toHaveLength(1);
  });

  test('a scanner that opens the page spends nothing, and a double click spends one use', async () => {
    const link = await create({ maxUses: 1 });
    const { text } = await get(link.pageUrl, BROWSER);
    expect(text).toContain(md5Of('hello'));
    expect(await usesOf(link)).toBe(0);
    const press = async (name) => (await post(link, { disposition: 'attachment', press: name })).status;
    expect([await press('a'), await press('a'), await press('b')]).toEqual([303, 303, 410]);
  });
});

describe('pages', () => {
  test('a browser gets a refusal as a page that names no file, and a program gets JSON', async () => {
    const link = await create({ expiresIn: 5 });
    app.clock.advance(6 * SECOND);
    const { status, text, headers } = await get(link.url, BROWSER);
    expect([status, text]).toEqual([410, expect.stringContaining('This link has expired')]);
    expect(text).not.toContain('salaries');
    expect(headers).toMatchObject({
      'content-security-policy': expect.stringContaining("default-src 'none'"),
      'referrer-policy': 'no-referrer',
      'x-robots-tag': 'noindex',
      'cache-control': 'no-store',
    });
    expect((await get(link.pageUrl, { 'accept-language': 'en;q=0.5, zh-TW' })).text).toContain('链接已过期');
    expect((await get(link.url)).body.error.code).toBe('LinkGone');
    expect((await get('/l/nothing', BROWSER)).text).toContain('does not exist');
    app.cloud.setFaults(() => ({ error: 'unavailable' }));
    expect(await get(link.url, BROWSER)).toMatchObject({
      status: 503,
      text: expect.stringContaining('Request ID'),
    });
  });

  test('a name stays text, and Chinese stuck to a link is ignored', async () => {
    const link = await create({ filename: '"><img src=x>.txt' });
    const end = encodeURIComponent('，请查收');
    expect((await get(link.pageUrl + end)).text).toContain('&#34;&#62;&#60;img src=x&#62;.txt');
    expect(await statusOf(link.url + end)).toBe(302);
  });

  test('viewers of an image share one recorded URL, and maxUses shows none', async () => {
    const fields = { fileId: (await app.upload('png', { name: 'a.png' })).id, disposition: 'inline' };
    const link = await create(fields);
    for (const host of [1, 2, 3]) expect((await get(link.pageUrl, from(host))).text).toContain('<img');
    expect(await app.audit({ linkId: link.id, action: 'link.used' })).toHaveLength(1);
    expect(await usesOf(link)).toBe(0);
    for (const more of [{ maxUses: 5 }, { password: 'x' }])
      expect((await get((await create({ ...fields, ...more })).pageUrl)).text).not.toContain(
        'x-oss-signature',
      );
  });

  test('a link on the default domain says that its page cannot work', async () => {
    expect(await create()).not.toHaveProperty('warning');
    await withStack({ defaultDomain: true }, async (other) => {
      const { link } = await other.expectOk('POST', '/links', { fileId: (await other.upload()).id });
      expect(link.warning).toContain('fcapp.run');
    });
  });
});

describe('options', () => {
  test('shape the URL behind the link', async () => {
    const link = await create({
      disposition: 'inline',
      cacheControl: 'max-age=9',
      trafficLimit: 819_200,
      urlLife: 600,
    });
    const { location: url } = (await get(link.namedUrl)).headers;
    expect(url).toContain('x-oss-traffic-limit=819200');
    app.clock.advance(9 * MINUTE);
    expect((await useUrl({ url })).headers).toMatchObject({
      'content-disposition': 'inline; filename="salaries.txt"',
      'cache-control': 'max-age=9',
    });
  });

  test('process needs access to its watermark', async () => {
    const process = `image/watermark,image_${Buffer.from('secret/a.png').toString('base64url')}`;
    expect((await app.api('POST', '/links', { fileId: file.id, process })).status).toBe(403);
    const { url } = await create({ process: 'image/resize,w_20' });
    expect((await get(url)).headers.location).toContain('x-oss-process=');
  });

  test('a pinned link ends when its object is replaced, and another follows the key', async () => {
    app.cloud.store.put(app.buckets.files, 'docs/a.txt', 'one');
    const links = await Promise.all(
      [true, false].map((pin) => create({ fileId: null, key: 'docs/a.txt', pin })),
    );
    const statuses = () => Promise.all(links.map(({ url }) => statusOf(url)));
    expect(await statuses()).toEqual([302, 302]);
    app.cloud.store.put(app.buckets.files, 'docs/a.txt', 'two');
    expect(await statuses()).toEqual([410, 302]);
  });

  test('on a versioned bucket, a pinned link leads to its own version or ends', () =>
    withStack({ versioning: true }, async (other) => {
      const oss = await other.ossClient();
      const put = async (text) =>
        (await oss.put('docs/a.txt', Buffer.from(text))).res.headers['x-oss-version-id'];
      const first = await put('one');
      const request = { key: 'docs/a.txt', pin: true };
      const { link } = await other.expectOk('POST', '/links', request, { prefixes: ['docs/'] });
      const follow = () => other.call('GET', link.url);
      const { location: url } = (await follow()).headers;
      await put('two');
      expect([(await follow()).status, (await useUrl({ url })).text]).toEqual([410, 'one']);
      await put('one');
      await oss.delete('docs/a.txt', { versionId: first });
      expect((await follow()).status).toBe(410);
    }));

  test('a video link that the first release made keeps its 60 seconds and its JSON', async (context) => {
    const { id: fileId } = await app.upload('video', { name: 'a.mp4' });
    const functions = releasedFunctions(app, context);
    await functions.useReleased('sign-download');
    const link = await create({ fileId });
    const answers = async () => ({
      download: (await get(link.url, { accept: 'application/json' })).body,
      refusal: (await get(link.url.replace(/.{8}$/, '00000000'))).body.error,
    });
    const before = await answers();
    await functions.useCurrent('sign-download');
    const { download, refusal } = await answers();
    expect(Object.keys(download)).toEqual(Object.keys(before.download));
    expect(new URL(download.url).searchParams.get('x-oss-expires')).toBe('60');
    expect([refusal.code, Object.keys(refusal)]).toEqual(['NotFound', Object.keys(before.refusal)]);
  });

  test.each([
    [undefined, 3600],
    [9000, 3600],
    [60, 60],
  ])('maxLinkLife caps expiresIn %s', async (expiresIn, life) => {
    const { createdAt, expiresAt } = await create({ expiresIn }, { maxLinkLife: 3600 });
    expect(Date.parse(expiresAt) - Date.parse(createdAt)).toBe(life * SECOND);
  });

  test.each([
    [{ password: ' ' }, /^password must be 1 to 256/],
    [{ password: 'x', direct: true, expiresIn: 60 }, /^direct cannot be combined with password/],
    [{ urlLife: 59 }, /^urlLife .*from 60 to 32400/],
  ])('%j is refused', async (fields, message) => {
    const { status, body } = await app.api('POST', '/links', { fileId: file.id, ...fields });
    expect([status, body.error.message]).toEqual([400, expect.stringMatching(message)]);
  });
});

describe('passwords', () => {
  const password = 'open:芝麻 42';

  test('guard every way in, and are neither stored nor logged', async () => {
    const link = await create({ password });
    expect(link.hasPassword).toBe(true);
    expect(await statusOf(link.url, basic(' open:芝麻 ４２ '))).toBe(302);
    const replies = await Promise.all([
      get(link.url),
      get(link.url, RANGE),
      get(link.namedUrl, BROWSER),
      app.call('HEAD', link.url),
      post(link, { disposition: 'attachment', pass: '99999999999999.x' }),
      post(link, { password: 'not-this-one' }),
      get(link.pageUrl),
      get(link.url, { 'sec-purpose': 'prefetch' }),
    ]);
    expect(replies.map(({ status }) => status)).toEqual([401, 401, 401, 401, 401, 401, 200, 200]);
    expect(JSON.stringify(replies)).not.toMatch(/salaries|x-oss-signature/);
    expect(stored() + JSON.stringify(app.logs)).not.toMatch(/芝麻|not-this-one/);
  });

  test('give a pass for one link and one hour', async () => {
    const [link, other] = [await create({ password }), await create({ password })];
    const pass = /name="pass" value="(.+?)"/.exec((await post(link, { password })).text)[1];
    const download = async (target) => (await post(target, { pass, disposition: 'attachment' })).status;
    expect([await download(link), await download(other)]).toEqual([303, 401]);
    app.clock.advance(HOUR);
    expect(await download(link)).toBe(401);
  });

  test('allow an address five guesses across instances, and lock nobody else out', async () => {
    const link = await create({ password });
    app.clock.advance(5 * MINUTE - (app.clock.now() % (5 * MINUTE)) + SECOND);
    const guesses = Array.from({ length: 9 }, (_, guess) =>
      statusOf(link.url, { ...basic(guess), ...from(1) }),
    );
    expect((await Promise.all(guesses)).toSorted()).toEqual([...Array(5).fill(401), ...Array(4).fill(429)]);
    const before = stored();
    expect(await statusOf(link.url, { ...basic(password), ...from(1) })).toBe(429);
    expect(stored()).toBe(before);
    const recipient = Array.from({ length: 7 }, () => statusOf(link.url, { ...basic(password), ...from(2) }));
    expect(await Promise.all(recipient)).toEqual(Array(7).fill(302));
    app.clock.advance(5 * MINUTE);
    expect(await statusOf(link.url, { ...basic(password), ...from(1) })).toBe(302);
  });

  test('make the first release refuse the link', async (context) => {
    const link = await create({ password });
    await releasedFunctions(app, context).useReleased('sign-download');
    expect(await statusOf(link.url)).toBe(500);
  });
});

test.each(['/p/', '/l/'])(
  '%s, a link cut off before its token, is refused like any bad link',
  async (path) => {
    const page = await get(path, BROWSER);
    expect([page.status, page.headers['content-type']]).toEqual([404, 'text/html; charset=utf-8']);
    expect(page.text).toContain('Check that you copied the whole link.');
    const json = await get(path, { accept: 'application/json' });
    expect([json.status, json.body.error.code]).toEqual([404, 'NotFound']);
  },
);
