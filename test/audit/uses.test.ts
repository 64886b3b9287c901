import { describe, expect, it } from 'vitest';
import { logLine } from '../support/access-log.js';
import { DAY, HOUR, MINUTE, SECOND, useStack, useUrl, withStack } from '../support/flows.js';
import { everyReply } from './support.js';

const ON = { settings: { ACCESS_LOGS: 'on' } };
const isUse = ({ action }) => action === 'url.used';

let delivered = 0;

function logsOn(app) {
  const logs = {
    deliver: (lines, key = `access/own-${delivered++}`) =>
      app.cloud.store.put(app.buckets.logs, key, `${lines.join('\n')}\n`),
    /** What the tick logs about its reading. */
    async read() {
      const earlier = app.logs.length;
      await app.tick('audit-log');
      const report = app.logs.slice(earlier).find(({ line }) => line.includes('"event":"access-logs"'));
      return report && JSON.parse(report.line);
    },
    trace: (url, fields = {}) => app.expectOk('POST', '/audit/trace', { url, ...fields }),
    uses: async (url) => (await logs.trace(url)).records.filter(isUse),
    requests: async (url) => (await logs.uses(url)).reduce((sum, { details }) => sum + details.requests, 0),
    download: (file, fields = {}, claims = {}) =>
      app.expectOk('POST', '/downloads', { fileId: file.id, ...fields }, claims),
    /** A URL, with the logs of its making read. */
    async freshUrl() {
      const { url } = await logs.download(await app.upload());
      await logs.read();
      return url;
    },
  };
  return logs;
}

async function visitedLink(app) {
  const { link } = await app.expectOk('POST', '/links', { fileId: (await app.upload()).id });
  await app.call('GET', link.url);
  return link.url;
}

describe.each(['v4', 'v2', 'v1'])('under %s', (version) => {
  const app = useStack({ settings: { ACCESS_LOGS: 'on', SIGNATURE_VERSION: version } });
  const logs = logsOn(app);

  it('traces a download from its issue to its uses, and folds range requests', async () => {
    const file = await app.upload('0123456789', { name: '报告 1+1.txt' });
    const [download, other] = [await logs.download(file), await logs.download(file)];
    const before = app.clock.now();
    await useUrl(download, undefined, { 'user-agent': 'curl/8.5' });
    app.clock.advance(5 * SECOND);
    for (const range of ['0-1', '2-4', '5-8'])
      await useUrl(download, undefined, { 'user-agent': 'player/1', range: `bytes=${range}` });
    await logs.read();

    const { records, accessLogs } = await logs.trace(download.url);
    const common = { subject: null, sourceIp: '127.0.0.1', fileId: file.id, key: file.key };
    expect(records[0]).toMatchObject({ action: 'download.signed', subject: 'alice' });
    expect(records.filter(isUse)).toMatchObject([
      { ...common, details: { method: 'GET', status: 200, requests: 1, bytes: 10, userAgent: 'curl/8.5' } },
      { ...common, details: { method: 'GET', status: 206, requests: 3, bytes: 9, userAgent: 'player/1' } },
    ]);
    expect(Date.parse(records.find(isUse).time)).toBeGreaterThanOrEqual(before);
    expect(accessLogs).toMatchObject({ state: 'on', note: expect.stringContaining('may be missing') });
    expect(Date.parse(accessLogs.readThrough)).toBeGreaterThan(before + 3 * SECOND);
    expect(await logs.uses(other.url)).toEqual([]);
  });

  it.each(['put', 'form', 'multipart'])('records a %s upload', async (mode) => {
    const started = await app.declare('hello', { mode });
    await app.transfer(started, Buffer.from('hello'));
    await app.settled();
    await logs.read();
    const records = await app.audit({ fileId: started.file.id });
    const issued = records.findLast(({ action }) => action === 'upload.signed');
    expect(records.filter(isUse)).toMatchObject([
      { urlId: issued.urlId, details: { method: mode === 'form' ? 'POST' : 'PUT', requests: 1 } },
    ]);
    // The local OSS logs no object size for a part, so its request's length counts.
    const { bytes } = records.find(isUse).details;
    if (mode === 'multipart') expect(bytes).toBeGreaterThan(5);
    else expect(bytes).toBe(5);
  });

  it("puts no use on a URL whose marker is moved to another's", async () => {
    const file = await app.upload();
    const victim = await logs.download(file, { expiresIn: 500 });
    const sameFile = await logs.download(file);
    const otherFile = await logs.download(await app.upload('other', {}, { sub: 'bob' }), {}, { sub: 'bob' });
    const [marker] = /x-marker=[^&]+/.exec(victim.url);
    for (const { url } of [sameFile, otherFile]) {
      const moved = url.replace(/x-marker=[^&]+/, marker);
      expect((await useUrl({ url: moved })).status).toBe(version === 'v1' ? 200 : 403);
      await useUrl({ url: `${url}&${marker}` });
    }
    await useUrl({ url: victim.url.split('&')[0] });
    await useUrl({ url: victim.url, method: 'OPTIONS' }, undefined, {
      origin: 'http://localhost:3000',
      'access-control-request-method': 'GET',
    });
    await logs.read();
    const uses = await app.audit({ fileId: file.id, action: 'url.used' });
    // The request with two markers counts for the file, and for neither URL.
    expect(uses.map(({ details, urlId }) => [details.method, typeof urlId]).sort()).toEqual([
      ['GET', 'undefined'],
      ['PUT', 'string'],
    ]);
    expect(await logs.uses(victim.url)).toEqual([]);
  });

  it('finds the uses of a URL that was pasted with no marker, or with the wrong one', async () => {
    const file = await app.upload();
    const [used, unused] = [await logs.download(file), await logs.download(file, { expiresIn: 77 })];
    await useUrl(used);
    await logs.read();
    const [marker] = /x-marker=[^&]+&/.exec(used.url);
    expect(await logs.requests(used.url.replace(marker, ''))).toBe(1);
    expect(await logs.requests(unused.url.replace(/x-marker=[^&]+&/, marker))).toBe(0);
  });

  if (version === 'v1')
    it('shows the uses of all URLs with a signature, if no marker picks one', async () => {
      const file = await app.upload();
      const { items } = await app.expectOk('POST', '/downloads/batch', {
        items: Array(4).fill({ fileId: file.id }),
      });
      const bare = ({ url }) => url.replace(/x-marker=[^&]+&/, '');
      // A new second may begin within the batch, but not twice.
      const twins = items.filter(
        (item) => bare(item) === bare(items[bare(items[0]) === bare(items[1]) ? 0 : 3]),
      );
      for (const twin of twins) await useUrl(twin);
      await logs.read();
      expect(twins.length).toBeGreaterThan(1);
      expect(await logs.requests(bare(twins[0]))).toBe(twins.length);
    });
});

describe('with access logs', () => {
  const app = useStack(ON);
  const logs = logsOn(app);

  it("shows the bytes behind a link in the link's trace", async () => {
    const file = await app.upload();
    const { link } = await app.expectOk('POST', '/links', { fileId: file.id, expiresIn: 3600, direct: true });
    await useUrl({ url: (await app.call('GET', link.url)).headers.location });
    await useUrl({ url: link.directUrl });
    await logs.read();
    const { records, accessLogs } = await logs.trace(link.url);
    expect(records.map(({ action }) => action)).toEqual(['link.created', 'link.used', 'url.used']);
    expect(records[2]).toMatchObject({ linkId: link.id, urlId: records[1].urlId, details: { bytes: 5 } });
    expect(accessLogs.note).not.toContain('cannot be seen');
    expect(await logs.uses(link.directUrl)).toMatchObject([{ linkId: link.id }]);
  });

  it('keeps a stableFor URL stable, and shows its uses once', async () => {
    const file = await app.upload();
    app.clock.advance(HOUR - (app.clock.now() % HOUR));
    const given = await Promise.all([1, 2, 3].map(() => logs.download(file, { stableFor: 3600 })));
    expect(new Set(given.map(({ url }) => url)).size).toBe(1);
    await useUrl(given[0]);
    await logs.read();
    const { records } = await logs.trace(given[0].url);
    expect(records.map(({ action }) => action)).toEqual([...Array(3).fill('download.signed'), 'url.used']);
  });

  it('stores no signature, token or marker, even from a header', async () => {
    const download = await logs.download(await app.upload());
    const { searchParams } = new URL(download.url);
    const secrets = ['x-oss-signature', 'x-oss-security-token', 'x-marker'].map((name) =>
      searchParams.get(name),
    );
    for (const text of [download.url, secrets[0], secrets[1]])
      await useUrl(download, undefined, { 'user-agent': text, referer: download.url });
    await logs.read();
    expect(await logs.requests(download.url)).toBe(3);
    const { store } = app.cloud;
    const stored = [app.buckets.audit, app.buckets.state].flatMap((bucket) =>
      store.list(bucket, '').map(({ key }) => store.get(bucket, key)),
    );
    const everything = [...stored, ...app.logs.map(({ line }) => line)].join('\n');
    for (const secret of secrets) expect(everything).not.toContain(secret.slice(-24));
  });

  it('records each request once when logs are late, repeated and out of order', async () => {
    const url = await logs.freshUrl();
    const start = app.clock.now();
    const lines = [0, 1, 2, 3].map((n) => logLine(url, start + n * 4 * MINUTE, { address: `192.0.2.${n}` }));
    app.clock.advance(HOUR);
    logs.deliver([lines[2], lines[1], lines[2]], 'access/z');
    expect(await logs.read()).toMatchObject({ uses: 2, repeated: 1, finished: true });
    app.clock.advance(2 * DAY);
    await logs.read();
    logs.deliver([lines[1], lines[0]], 'access/a');
    logs.deliver([lines[2], lines[1], lines[2], lines[3]], 'access/z');
    await logs.read();
    const expectAll = async () =>
      expect((await logs.uses(url)).map(({ sourceIp, details }) => [sourceIp, details.requests])).toEqual(
        [0, 1, 2, 3].map((n) => [`192.0.2.${n}`, 1]),
      );
    await expectAll();

    app.clock.advance(HOUR);
    await logs.read();
    await expectAll();
    expect((await logs.trace(url)).unindexed).toBeUndefined();
    expect((await app.expectOk('GET', '/audit/verify')).ok).toBe(true);
    const pages = await everyReply((cursor) => logs.trace(url, { limit: 2, cursor }));
    expect(pages.flatMap(({ records }) => records)).toEqual((await logs.trace(url)).records);
  });

  it('counts what it cannot read or use, and reads on', async () => {
    const url = await logs.freshUrl();
    const now = app.clock.now();
    const refused = Array.from({ length: 500 }, (_, n) => logLine(url, now, { status: 403, userAgent: n }));
    logs.deliver(['not a line', '\0\0\0', 'x'.repeat(1_500_000), '', ...refused, logLine(url, now)]);
    expect(await logs.read()).toMatchObject({ unreadable: 4, failed: 500, uses: 1, records: 1 });
    expect(await logs.requests(url)).toBe(1);
  });

  it('reads on past a log that OSS refuses to give, and reads that one when it can', async () => {
    const url = await logs.freshUrl();
    logs.deliver([logLine(url, app.clock.now())], 'access/archived');
    app.clock.advance(MINUTE);
    logs.deliver([logLine(url, app.clock.now())]);
    app.cloud.setFaults(({ key }) =>
      key === 'access/archived' ? { error: { status: 403, code: 'InvalidObjectState' } } : undefined,
    );
    const report = await logs.read().finally(() => app.cloud.setFaults());
    expect(report).toMatchObject({ uses: 1, finished: false });
    expect(app.logs.find(({ line }) => line.includes('access-log.refused')).line).toContain(
      'access/archived',
    );
    await logs.read();
    expect(await logs.requests(url)).toBe(2);
  });

  it('gives one address a few records, however many user agents it sends', async () => {
    const url = await logs.freshUrl();
    logs.deliver(
      Array.from({ length: 200 }, (_, n) => logLine(url, app.clock.now(), { userAgent: `a/${n}` })),
    );
    await logs.read();
    const uses = await logs.uses(url);
    expect(uses).toHaveLength(11);
    expect(uses.at(-1).details).toMatchObject({ userAgent: null, requests: 190, bytes: 950 });
  });

  it("puts a use after its URL when OSS's clock is behind", async () => {
    const url = await logs.freshUrl();
    logs.deliver([logLine(url, app.clock.now() - MINUTE)]);
    await logs.read();
    expect((await logs.trace(url)).records.map(({ action }) => action)).toEqual([
      'download.signed',
      'url.used',
    ]);
  });

  it('carries on at the next tick when time runs out', async () => {
    const url = await logs.freshUrl();
    const userAgent = 'a '.repeat(4000);
    app.clock.advance(MINUTE);
    const readThrough = async () => Date.parse((await logs.trace(url)).accessLogs.readThrough);
    const before = await readThrough();
    logs.deliver(Array.from({ length: 4000 }, () => logLine(url, app.clock.now(), { userAgent })));
    app.cloud.setFaults(({ bucket, operation }) =>
      bucket === app.buckets.logs && operation === 'GetObject'
        ? { after: () => app.clock.advance(2 * SECOND) }
        : undefined,
    );
    const first = await logs.read();
    // The rest of the log may hold earlier requests.
    expect(await readThrough()).toBe(before);
    const second = await logs.read();
    expect(await readThrough()).toBeGreaterThan(before);
    expect([first.finished, second.finished]).toEqual([false, true]);
    expect([first.lines + second.lines, first.unreadable + second.unreadable]).toEqual([4000, 0]);
    expect(await logs.requests(url)).toBe(4000);
  });

  it('records each request once, whichever write fails', async () => {
    const isReaders = ({ operation, key }) =>
      /^(Put|Append)Object$/.test(operation) && /^(log-|volumes\/log-|records\/|late\/)/.test(key);
    let hit = true;
    for (let failing = 1; hit; failing++) {
      const url = await logs.freshUrl();
      const lines = [0, 1].map((n) =>
        logLine(url, app.clock.now() + n * MINUTE, { address: `192.0.2.${n}` }),
      );
      app.clock.advance(5 * MINUTE);
      logs.deliver(lines);
      let writes = 0;
      app.cloud.setFaults((request) =>
        isReaders(request) && ++writes >= failing
          ? { error: { status: 403, code: 'AccessDenied' } }
          : undefined,
      );
      await app.tick('audit-log').catch(() => {});
      hit = writes >= failing;
      // Two raw objects with their pointers, two minutes, the log's mark, and two steps of progress.
      expect(hit).toBe(failing <= 9);
      app.cloud.setFaults();
      logs.deliver(lines.toReversed());
      await logs.read();
      expect([await logs.requests(url), failing]).toEqual([2, failing]);
    }
  });

  it('records each request once when ticks overlap', async () => {
    const url = await logs.freshUrl();
    const lines = Array.from({ length: 30 }, (_, n) => logLine(url, app.clock.now() + n * 10 * SECOND));
    app.clock.advance(HOUR);
    for (const start of [0, 5, 10]) logs.deliver(lines.slice(start, start + 20));
    await Promise.all([logs.read(), logs.read(), logs.read()]);
    await logs.read();
    expect(await logs.requests(url)).toBe(30);
  });
});

it('says so when a URL was issued without a marker, and when no log has been read', () =>
  withStack({ ...ON, functionEnv: { 'sign-download': { ACCESS_LOGS: 'off' } } }, async (app) => {
    const logs = logsOn(app);
    const { url } = await logs.download(await app.upload());
    expect(url).not.toContain('x-marker');
    expect((await logs.trace(url)).accessLogs).toMatchObject({ state: 'unmarked', readThrough: null });
    expect((await logs.trace((await app.declare('a')).upload.url)).accessLogs).toEqual({
      state: 'on',
      readThrough: null,
      note: expect.stringContaining('No access log has been read yet.'),
    });
    expect((await logs.trace(await visitedLink(app))).accessLogs.note).toContain('cannot be seen');
  }));

it("says in a link's trace that the setting is off now", () =>
  withStack({ ...ON, functionEnv: { 'audit-log': { ACCESS_LOGS: 'off' } } }, async (app) => {
    expect((await logsOn(app).trace(await visitedLink(app))).accessLogs).toMatchObject({ state: 'off' });
  }));
