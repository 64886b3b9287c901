import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { urlFingerprint } from '../../shared/audit/fingerprint.js';
import { packageRoot } from '../../tools/package-root.js';
import { temporaryFolder } from '../support/dev-process.js';
import { DAY, MINUTE, startReceiver, useUrl, withStack } from '../support/flows.js';
import { WEBHOOK_SECRET } from './support/world.js';

const root = join(packageRoot, 'test/fixtures');
const mapValues = (object, read) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, read(value)]));

describe.each(readdirSync(root).filter((name) => !name.startsWith('.')))('the data folder %s', (name) => {
  const { writtenAt, files, links, retiredTokens, audit } = JSON.parse(
    readFileSync(join(root, name, 'expected.json')),
  );

  /** The clock is set from the folder's own time, so today's date plays no part. */
  async function openAfter(milliseconds, run) {
    const dataDir = temporaryFolder();
    const receiver = await startReceiver();
    onTestFinished(receiver.close);
    cpSync(join(root, name, 'data'), dataDir, { recursive: true });
    await withStack({ dataDir, env: { WEBHOOK_URL: receiver.url, WEBHOOK_SECRET } }, (app) => {
      app.clock.advance(Date.parse(writtenAt) + milliseconds - app.clock.now());
      return run(app, () => receiver.requests.map(({ headers }) => headers['webhook-id']).sort());
    });
  }

  async function expectContents(app, names, text = 'hello') {
    for (const { id: fileId, owner: sub } of names.map((one) => files[one]))
      expect((await useUrl(await app.expectOk('POST', '/downloads', { fileId }, { sub }))).text).toBe(text);
  }

  async function expectAllSealed(app) {
    app.clock.advance(30 * MINUTE);
    await app.tick('audit-log');
    const records = await app.audit();
    expect(records.slice(0, audit.records.length)).toEqual(audit.records);
    const { ok, checked } = await app.expectOk('GET', `/audit/verify?anchor=${audit.head.anchor}`);
    expect([ok, checked.records]).toEqual([true, records.length]);
  }

  const follow = async (app, token) => (await app.call('GET', `/l/${token}`)).status;
  const owedNotices = [
    `${files.unannounced.id}-verified`,
    `${files.unverified.id}-verified`,
    `${links.rotating.link.id}-rotated-3`,
  ].sort();

  test('holds a file and a link in every state, and sealed and unsealed records', () => {
    expect(mapValues(files, ({ status }) => status)).toMatchObject({
      ...{ put: 'verified', form: 'verified', multipart: 'verified', unannounced: 'verified' },
      ...{ rejected: 'rejected', expired: 'expired', unverified: 'pending', partial: 'pending' },
    });
    expect(mapValues(links, ({ link }) => [link.status, link.uses, link.generation])).toEqual({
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

  test('reads as it was written, and its unfinished work is finished', () =>
    openAfter(0, async (app, notices) => {
      expect(await app.audit()).toEqual(audit.records);
      const { head, checked } = audit;
      expect(await app.expectOk('GET', '/audit/verify')).toMatchObject({ ok: true, head, checked });

      const newestFirst = (all) => all.toSorted((a, b) => (a.id < b.id ? -1 : 1));
      for (const sub of ['alice', 'bob']) {
        const own = Object.values(files).filter((file) => file.owner === sub && file !== files.deleted);
        expect((await app.expectOk('GET', '/files', undefined, { sub })).files).toMatchObject(
          newestFirst(own),
        );
      }
      await expectContents(app, ['put', 'form', 'multipart', 'unannounced']);

      const listed = (await app.expectOk('GET', '/links')).links;
      expect(listed).toHaveLength(Object.keys(links).length);
      for (const { link, token, direct } of Object.values(links)) {
        const shown = listed.find(({ id }) => id === link.id);
        expect(shown).toMatchObject({ ...link, url: `${app.url}/l/${token}` });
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
      await expectContents(app, ['unverified']);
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
      await expectContents(app, ['put', 'form', 'multipart', 'unannounced', 'unverified']);
      expect((await app.settledFile(files.partial.id)).status).toBe('expired');
      for (const { token } of Object.values(links)) expect(await follow(app, token)).toBe(410);
      expect(app.cloud.store.list(app.buckets.state, 'due/')).toEqual([]);
      await expectAllSealed(app);
    }));
});
