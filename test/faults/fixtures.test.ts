import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { urlFingerprint } from '../../shared/audit/fingerprint.js';
import { packageRoot } from '../../tools/package-root.js';
import { temporaryFolder } from '../support/dev-process.js';
import { DAY, MINUTE, md5Of, startReceiver, useUrl, withStack } from '../support/flows.js';
import { WEBHOOK_SECRET } from './support/world.js';

const root = join(packageRoot, 'test/fixtures');
const mapValues = (object, read) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, read(value)]));

describe.each(readdirSync(root).filter((name) => !name.startsWith('.')))('the data folder %s', (name) => {
  const { writtenAt, files, links, forPeople, leak, retiredTokens, audit } = JSON.parse(
    readFileSync(join(root, name, 'expected.json')),
  );

  /** The clock is set from the folder's own time, so today's date plays no part. */
  async function openAfter(milliseconds, run, more = {}) {
    const dataDir = temporaryFolder();
    const receiver = await startReceiver();
    onTestFinished(receiver.close);
    cpSync(join(root, name, 'data'), dataDir, { recursive: true });
    await withStack({ dataDir, env: { WEBHOOK_URL: receiver.url, WEBHOOK_SECRET, ...more } }, (app) => {
      app.clock.advance(Date.parse(writtenAt) + milliseconds - app.clock.now());
      return run(app, () => receiver.requests.map(({ headers }) => headers['webhook-id']).sort());
    });
  }

  async function expectContents(app, names, text = 'hello') {
    for (const { id: fileId, owner: sub } of names.map((one) => files[one]))
      expect((await useUrl(await app.expectOk('POST', '/downloads', { fileId }, { sub }))).text).toBe(text);
  }

  /** A search may use the audit index, and must find the same records as reading all of them. */
  async function expectSearchesWhole(app) {
    const records = await app.audit();
    const filters = { fileId: files.put.id, linkId: links.rotating.link.id, subject: files.form.owner };
    for (const [field, value] of Object.entries(filters))
      expect(await app.audit({ [field]: value })).toEqual(
        records.filter((record) => record[field] === value),
      );
  }

  async function expectAllSealed(app) {
    app.clock.advance(30 * MINUTE);
    await app.tick('audit-log');
    const records = await app.audit();
    expect(records.slice(0, audit.records.length)).toEqual(audit.records);
    const { ok, checked } = await app.expectOk('GET', `/audit/verify?anchor=${audit.head.anchor}`);
    expect([ok, checked.records]).toEqual([true, records.length]);
    await expectSearchesWhole(app);
  }

  const follow = async (app, token) => (await app.call('GET', `/l/${token}`)).status;
  /** Uploads whose events were lost. The first format has no batches. */
  const unverified = ['unverified', 'batchedUnverified'].filter((one) => one in files);
  const owedNotices = [
    `${files.unannounced.id}-verified`,
    ...unverified.map((one) => `${files[one].id}-verified`),
    `${links.rotating.link.id}-rotated-3`,
  ].sort();

  test('holds a file and a link in every state, and sealed and unsealed records', () => {
    expect(mapValues(files, ({ status }) => status)).toMatchObject({
      ...{ put: 'verified', form: 'verified', multipart: 'verified', unannounced: 'verified' },
      ...{ rejected: 'rejected', expired: 'expired', unverified: 'pending', partial: 'pending' },
    });
    expect(mapValues(links, ({ link }) => [link.status, link.uses, link.generation])).toMatchObject({
      limited: ['active', 2, 1],
      exhausted: ['exhausted', 1, 1],
      revoked: ['revoked', 0, 1],
      expired: ['expired', 0, 1],
      orphaned: ['file-deleted', 0, 1],
      rotating: ['active', 0, 3],
    });
    expect(audit.checked.segments).toBeGreaterThan(1);
    expect(audit.records.length).toBeGreaterThan(audit.checked.records);
  });

  if (name !== 'format-1')
    test('holds each kind of object that came after the first format', () =>
      openAfter(0, async (app) => {
        const keysIn = (bucket) => app.cloud.store.list(app.buckets[bucket]).map(({ key }) => key);
        const matching = (...patterns) =>
          expect.arrayContaining(patterns.map((one) => expect.stringMatching(one)));
        expect(keysIn('state')).toEqual(
          matching(
            /^files\/[0-9a-f]/,
            `^volumes/links/${links.long.link.id}/1$`,
            `^volumes/files/${files.deleted.id}/`,
            /^due\/[0-9a-f]-links\//,
            /^due\/[0-9a-f]-webhook\//,
            `^due/[0-9a-f]-files/.*~${files.batched.id}~${files.batchedUnverified.id}$`,
          ),
        );
        expect(keysIn('audit')).toEqual(matching(/^records\/[a-h]\/.*~/, /^index\/\d{10}-\d+$/));

        const member = { sub: 'user-1', folders: { projects: 'write' }, quota: 1000 };
        const inFolder = await app.expectOk('GET', '/files?folder=projects/42', undefined, member);
        expect(inFolder.files).toEqual([files.inFolder]);
        expect(await app.expectOk('GET', '/usage', undefined, member)).toMatchObject({ bytes: 5, files: 1 });
      }));

  if (forPeople)
    test('keeps a password, and an upload link with its limit', () =>
      openAfter(0, async (app) => {
        const headers = { authorization: `Basic ${btoa(':open sesame')}` };
        expect(await follow(app, forPeople.locked)).toBe(401);
        expect((await app.call('GET', `/l/${forPeople.locked}`, { headers })).status).toBe(302);

        const start = { token: forPeople.upload, body: { name: 'a.txt', size: 5, md5: md5Of('hello') } };
        expect((await app.call('POST', '/uploads', start)).status).toBe(201);
        expect((await app.call('POST', '/uploads', start)).status).toBe(410);
      }));

  if (leak)
    test('keeps a moved file, the requests that were recorded, and the anchor of the check', () =>
      openAfter(
        0,
        async (app) => {
          const owner = { sub: 'user-3' };
          const download = await app.expectOk('POST', '/downloads', { key: leak.oldKey }, owner);
          expect([new URL(download.url).pathname, (await useUrl(download)).text]).toEqual([
            `/${leak.file.key}`,
            'hello',
          ]);
          expect(
            (await useUrl({ url: (await app.call('GET', `/l/${leak.token}`)).headers.location })).text,
          ).toBe('hello');
          expect((await app.expectOk('GET', '/audit/status')).check).toMatchObject({
            anchor: audit.head.anchor,
            problems: [],
          });

          // The same lines come again, and one of them once more as a new request.
          const { store } = app.cloud;
          const lines = store
            .list(app.buckets.logs)
            .flatMap(({ key }) => store.get(app.buckets.logs, key).toString().split('\n'));
          const used = lines.find((line) => line.includes(new URL(leak.url).search));
          store.put(
            app.buckets.logs,
            'access/again',
            [...lines, used.replace(/"[0-9A-F]{24}"/, `"${'0'.repeat(24)}"`)].join('\n'),
          );
          await app.tick('audit-log');
          const { records } = await app.expectOk('POST', '/audit/trace', { url: leak.url });
          expect(records.map(({ details }) => details.requests)).toEqual([undefined, 1, 1]);
        },
        { ACCESS_LOGS: 'on' },
      ));

  test('reads as it was written, and its unfinished work is finished', () =>
    openAfter(0, async (app, notices) => {
      expect(await app.audit()).toEqual(audit.records);
      const { head, checked } = audit;
      expect(await app.expectOk('GET', '/audit/verify')).toMatchObject({ ok: true, head, checked });

      await expectSearchesWhole(app);

      const byId = (all) => all.toSorted((a, b) => (a.id < b.id ? -1 : 1));
      for (const sub of ['alice', 'bob']) {
        const own = Object.values(files).filter((file) => file.owner === sub && file !== files.deleted);
        const { files: listed } = await app.expectOk('GET', '/files', undefined, { sub });
        expect(byId(listed)).toMatchObject(byId(own));
        const times = listed.map(({ createdAt }) => createdAt);
        expect(times).toEqual(times.toSorted().reverse());
      }
      await expectContents(app, ['put', 'form', 'multipart', 'unannounced']);

      const listed = (await app.expectOk('GET', '/links')).links;
      expect(listed).toHaveLength(Object.keys(links).length);
      for (const { link, token, direct } of Object.values(links)) {
        const shown = listed.find(({ id }) => id === link.id);
        // The stack that wrote the fixture had another port.
        const expected = JSON.parse(JSON.stringify(link).replace(/http:\/\/localhost:\d+/g, app.url));
        expect(shown).toMatchObject({ ...expected, url: `${app.url}/l/${token}` });
        expect(shown.directUrl && urlFingerprint(shown.directUrl)).toBe(direct);
        expect(await follow(app, token)).toBe(link.status === 'active' ? 302 : 410);
      }
      expect(await follow(app, links.limited.token)).toBe(410);
      // It is in its grace.
      expect(await follow(app, retiredTokens[1])).toBe(302);

      const { id } = files.partial;
      expect((await app.expectOk('GET', `/uploads/${id}/parts`)).parts).toMatchObject([
        { number: 2, size: 5 },
      ]);
      const bytes = Buffer.alloc(files.partial.size, 'hello');
      await app.tickAfter(5 * MINUTE);
      await app.tickAfter(MINUTE);
      expect(notices()).toEqual(owedNotices);
      for (const token of retiredTokens) expect(await follow(app, token)).toBe(410);
      await expectContents(app, unverified);
      await app.sendParts(await app.expectOk('POST', `/uploads/${id}/renew`), bytes, [1]);
      await app.expectOk('POST', `/uploads/${id}/complete`);
      await app.settled();
      await expectContents(app, ['partial'], bytes.toString());

      await app.tickAfter(25 * MINUTE);
      expect((await app.expectOk('GET', `/links/${links.rotating.link.id}`)).link.generation).toBe(4);
      await expectAllSealed(app);
    }));

  test('opens twenty years later', () =>
    openAfter(20 * 365 * DAY, async (app, notices) => {
      await app.tickAfter(0);
      await app.tickAfter(MINUTE);
      expect(notices()).toEqual(owedNotices);
      await expectContents(app, ['put', 'form', 'multipart', 'unannounced', ...unverified]);
      expect((await app.settledFile(files.partial.id)).status).toBe('expired');
      for (const { token } of Object.values(links)) expect(await follow(app, token)).toBe(410);
      expect(app.cloud.store.list(app.buckets.state, 'due/')).toEqual([]);
      await expectAllSealed(app);
    }));
});
