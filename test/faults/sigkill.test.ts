import { expect, test, vi } from 'vitest';
import { urlFingerprint } from '../../shared/audit/fingerprint.js';
import { startDevProcess, temporaryFolder } from '../support/dev-process.js';
import { flowsOn, MINUTE, md5Of, useUrl, withStack } from '../support/flows.js';
import { send } from '../support/stack.js';

const CLIENTS = 4;
const PART_SIZE = 100 * 1024;

async function startDev(dataDir) {
  const { url, token, child, closed } = await startDevProcess(['--data', dataDir]);
  return { ...flowsOn({ call: (...request) => send(url, ...request), token }), child, exited: closed };
}

/** Notes each step once it has been acknowledged. `onArrival` runs the moment that an upload is. */
async function work(dev, files, onArrival) {
  const number = files.length;
  const mode = ['put', 'form', 'multipart'][number % 3];
  const file = { bytes: Buffer.alloc(mode === 'multipart' ? PART_SIZE + 7 : 500, `${number};`), urls: [] };
  files.push(file);
  const started = await dev.declare(file.bytes, {
    mode,
    ...(mode === 'multipart' && { partSize: PART_SIZE }),
  });
  const fileId = started.file.id;
  file.id = fileId;
  await dev.transfer(started, file.bytes);
  file.arrived = true;
  onArrival();
  while ((await dev.expectOk('GET', `/files/${fileId}`)).file.status === 'pending');
  file.urls.push((await dev.expectOk('POST', '/downloads', { fileId })).url);
  const { link } = await dev.expectOk('POST', '/links', { fileId, maxUses: 5 });
  file.link = { id: link.id, path: new URL(link.url).pathname };
  const { status, headers } = await dev.call('GET', file.link.path);
  expect(status).toBe(302);
  file.urls.push(headers.location);
  if (number % 4 !== 0) return;
  file.deleted = 'perhaps';
  await dev.expectOk('DELETE', `/files/${fileId}`);
  file.deleted = true;
}

async function killUnderLoad(dataDir, files, arrivals) {
  const dev = await startDev(dataDir);
  let left = arrivals;
  const onArrival = () => --left === 0 && dev.child.kill('SIGKILL');
  const client = async () => {
    try {
      for (;;) await work(dev, files, onArrival);
    } catch (error) {
      if (left > 0) throw error;
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  expect(await dev.exited).toEqual([null, 'SIGKILL']);
}

async function expectAcknowledged(app, files) {
  const recorded = (await app.audit()).flatMap(({ fingerprints = [] }) => fingerprints);
  for (const { id, urls, link, deleted } of files.filter((file) => file.id)) {
    expect(recorded).toEqual(expect.arrayContaining(urls.map(urlFingerprint)));
    if (deleted !== 'perhaps')
      expect((await app.api('GET', `/files/${id}`)).status).toBe(deleted ? 404 : 200);
    if (link)
      expect((await app.expectOk('GET', `/links/${link.id}`)).link.uses).toBeGreaterThanOrEqual(
        urls.length - 1,
      );
    if (link && !deleted) expect((await app.call('HEAD', link.path)).status).toBe(302);
  }
}

test('after SIGKILL under load, all that was acknowledged is there and every upload gets verified', async () => {
  const dataDir = temporaryFolder();
  const files = [];
  for (const arrivals of [10, 5]) await killUnderLoad(dataDir, files, arrivals);

  const dev = await startDev(dataDir);
  await expectAcknowledged(dev, files);
  dev.child.kill('SIGKILL');
  await dev.exited;

  // The timer looks at an upload a minute after it began. Here the clock can be moved to then.
  await withStack({ dataDir }, async (app) => {
    const arrived = files.filter((file) => file.arrived && !file.deleted);
    const statuses = () => Promise.all(arrived.map(async ({ id }) => (await app.settledFile(id)).status));
    expect(await statuses()).toContain('pending');
    await app.tickAfter(5 * MINUTE);
    expect(new Set(await statuses())).toEqual(new Set(['verified']));
    for (const { id: fileId, bytes } of arrived) {
      const { text } = await useUrl(await app.expectOk('POST', '/downloads', { fileId }));
      expect(md5Of(text)).toBe(md5Of(bytes));
      expect(await app.audit({ fileId, action: 'upload.verified' })).toHaveLength(1);
    }
    app.clock.advance(60 * MINUTE);
    await vi.waitUntil(async () => (await app.tick('audit-log')).finished, { timeout: 100_000 });
    const { ok, checked } = await app.expectOk('GET', '/audit/verify');
    expect([ok, checked.records]).toEqual([true, (await app.audit()).length]);
  });
  expect(files.filter(({ urls }) => urls.length === 2).length).toBeGreaterThan(0);
});
