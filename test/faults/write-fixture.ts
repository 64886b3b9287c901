// Writes a data folder that every later version must open: `FIXTURE=format-4 npm run fixture`.
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { urlFingerprint } from '../../shared/audit/fingerprint.js';
import { HOUR, MINUTE, md5Of, startReceiver, useUrl, withStack } from '../support/flows.js';

const folder = join('test/fixtures', process.env.FIXTURE ?? '');
if (existsSync(folder))
  throw new Error('Set FIXTURE to the name of a new folder. A fixture is never rewritten.');
const dataDir = join(folder, 'data');
const writeJson = (path, content) => writeFileSync(path, `${JSON.stringify(content, null, 1)}\n`);
const fake = (what) => `fake-${what}-secret-for-this-test-fixture-only`;

mkdirSync(join(dataDir, 'cloud'), { recursive: true });
const secrets = { JWT_SECRET: fake('jwt'), LINK_SECRET: fake('link'), AUDIT_SECRET: fake('audit') };
writeJson(join(dataDir, 'secrets.json'), { format: 1, ...secrets });
const owner = { accessKeyId: 'FAKEACCESSKEYID', accessKeySecret: fake('owner') };
writeJson(join(dataDir, 'cloud/cloud.json'), { format: 1, owner, tokenKey: '0'.repeat(64) });

const receiver = await startReceiver();
const env = {
  WEBHOOK_URL: receiver.url,
  WEBHOOK_SECRET: btoa(fake('webhook')),
  ABANDON_AFTER: '1h',
  ACCESS_LOGS: 'on',
};

async function addFiles(app) {
  const form = { mode: 'form' };
  const files = { expired: (await app.declare('hello', { name: 'expired.txt' })).file };
  await app.tickAfter(2 * HOUR);
  files.put = await app.upload('hello', { name: '报告 1.txt' });
  files.form = await app.upload('hello', { name: 'form.txt', ...form }, { sub: 'bob' });
  files.multipart = await app.upload(Buffer.from('hello'), { name: 'multipart.txt', mode: 'multipart' });
  files.rejected = await app.upload('hello', { name: 'rejected.txt', ...form }, {}, 'HELLO');
  files.inFolder = await app.upload(
    'hello',
    { name: 'in-folder.txt', folder: 'projects/42', metadata: { album: 'summer' }, keepFor: 30 * 86_400 },
    { sub: 'user-1', folders: { projects: 'write' }, quota: 1000, context: { plan: 'free' } },
  );
  files.deleted = await app.upload('hello', { name: 'deleted.txt' });
  return files;
}

async function addLinks(app, files) {
  const create = async (fields, file = files.put) =>
    (await app.expectOk('POST', '/links', { fileId: file.id, ...fields })).link;
  const links = {
    limited: await create({ maxUses: 3 }),
    exhausted: await create({ maxUses: 1 }),
    revoked: await create({}),
    expired: await create({ expiresIn: 60 }),
    orphaned: await create({}, files.deleted),
    long: await create({}),
    rotating: await create({ rotateEvery: 1800, grace: 300, direct: true }),
  };
  for (const { url } of [links.limited, links.limited, links.exhausted]) await app.call('GET', url);
  const hasVolume = () =>
    app.cloud.store.list(app.buckets.state, `volumes/links/${links.long.id}/`).length > 0;
  while (!hasVolume()) await app.expectOk('POST', `/links/${links.long.id}/rotate`);
  await app.expectOk('DELETE', `/links/${links.revoked.id}`);
  await app.expectOk('DELETE', `/files/${files.deleted.id}`);
  return links;
}

/** Leaves work for whoever opens the folder. */
async function addUnfinished(app) {
  const items = ['batched.txt', 'batched-unverified.txt'].map((name) => ({
    name,
    size: 5,
    md5: md5Of('hello'),
  }));
  const [batched, batchedUnverified] = (await app.expectOk('POST', '/uploads/batch', { items })).items;
  await app.transfer(batched, 'hello');
  await app.settled();
  receiver.respond = (response) => response.writeHead(503).end();
  const unannounced = await app.upload('hello', { name: 'unannounced.txt' });
  app.setEventFilter(() => 0);
  const unverified = await app.upload('hello', { name: 'unverified.txt' });
  await app.transfer(batchedUnverified, 'hello');
  const bytes = Buffer.alloc(100 * 1024 + 5, 'hello');
  const started = await app.declare(bytes, { name: 'partial.txt', partSize: 100 * 1024 });
  await app.sendParts(started, bytes, [2]);
  return {
    unannounced,
    unverified,
    partial: started.file,
    batched: batched.file,
    batchedUnverified: batchedUnverified.file,
  };
}

const tokenOf = ({ url }) => url.split('/').at(-1);

/** The tokens of a link with a password and of an upload link. Both belong to user-2. */
async function addLinksForPeople(app) {
  const owner = { sub: 'user-2' };
  const file = await app.upload('hello', { name: 'locked.txt' }, owner);
  const create = async (fields) => tokenOf((await app.expectOk('POST', '/links', fields, owner)).link);
  return {
    locked: await create({ fileId: file.id, password: 'open sesame' }),
    upload: await create({ accept: { maxFiles: 1 } }),
  };
}

/** A file of user-3 whose URL was used and then revoked, and a link to it from before. */
async function addLeak(app) {
  const owner = { sub: 'user-3' };
  const { id: fileId, key: oldKey } = await app.upload('hello', { name: 'leaked.txt' }, owner);
  const { link } = await app.expectOk('POST', '/links', { fileId }, owner);
  const { url } = await app.expectOk('POST', '/downloads', { fileId }, owner);
  await useUrl({ url });
  const { file } = await app.expectOk('POST', `/files/${fileId}/revoke-urls`, undefined, owner);
  return { file, oldKey, url, token: tokenOf(link) };
}

const expected = await withStack({ dataDir, env }, async (app) => {
  app.clock.advance(Date.UTC(2026, 0, 5, 8) - app.clock.now());
  const files = await addFiles(app);
  const links = await addLinks(app, files);
  const forPeople = await addLinksForPeople(app);
  const leak = await addLeak(app);
  const retiredTokens = [tokenOf(links.rotating)];
  await app.tickAfter(31 * MINUTE);
  await app.tick('audit-log');
  await app.settled();
  retiredTokens.push(tokenOf((await app.expectOk('GET', `/links/${links.rotating.id}`)).link));
  await app.expectOk('POST', `/links/${links.rotating.id}/rotate`);
  Object.assign(files, await addUnfinished(app));

  for (const [name, { id }] of Object.entries(files))
    if (name !== 'deleted') files[name] = await app.settledFile(id);
  for (const [name, { id }] of Object.entries(links)) {
    const { url, directUrl, ...link } = (await app.expectOk('GET', `/links/${id}`)).link;
    links[name] = { link, token: tokenOf({ url }), direct: directUrl && urlFingerprint(directUrl) };
  }
  const { head, checked } = await app.expectOk('GET', '/audit/verify');
  const audit = { head, checked, records: await app.audit() };
  return { writtenAt: new Date(app.clock.now()), files, links, forPeople, leak, retiredTokens, audit };
});
await receiver.close();

for (const name of ['stack.json', 'cloud/lock']) rmSync(join(dataDir, name), { recursive: true });
writeJson(join(folder, 'expected.json'), expected);
