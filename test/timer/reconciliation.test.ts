import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { DAY, HOUR, MINUTE, postForm, useStack, useUrl } from '../support/flows.js';

const PART = 100 * 1024;
const app = useStack({ env: { ABANDON_AFTER: '2h', REJECTED_RETENTION: '3h' } });
const exists = ({ key }) => app.cloud.store.head(app.buckets.files, key) !== undefined;
const statusOf = async ({ id }) => (await app.settledFile(id)).status;
const actionsOf = async ({ id }) => (await app.audit({ fileId: id })).map(({ action }) => action);
const dropEvents = () => app.setEventFilter(() => 0);

test('uploads whose event was lost get their verdict from the timer', async () => {
  dropEvents();
  const files = [await app.upload('hello'), await app.upload('hello', { mode: 'form' }, {}, 'HELLO')];
  expect(files.map(({ status }) => status)).toEqual(['pending', 'pending']);
  await app.tickAfter(2 * MINUTE);
  expect(await Promise.all(files.map(statusOf))).toEqual(['verified', 'rejected']);
});

test('so does one that arrives after the first checks', async () => {
  dropEvents();
  const started = await app.declare('hello');
  for (let tick = 0; tick < 3; tick++) await app.tickAfter(2 * MINUTE);
  await app.transfer(started, 'hello');
  // The next look is due 16 minutes after the start, rounded up to a whole second.
  await app.tickAfter(10 * MINUTE + 1000);
  expect(await statusOf(started.file)).toBe('verified');
});

test('a large one is read by the verifier, not within the tick', async () => {
  dropEvents();
  const file = await app.upload(randomBytes(9 * 1024 * 1024), { mode: 'multipart' });
  const requests = await app.requestsDuring(() => app.tickAfter(2 * MINUTE));
  const readers = requests
    .filter(({ key, operation }) => key === file.key && operation === 'GetObject')
    .map(({ role }) => role);
  expect([...new Set(readers)]).toEqual([expect.stringContaining('verify-upload')]);
  expect(await statusOf(file)).toBe('verified');
});

test('an abandoned upload expires, but not before its URL has ended', async () => {
  const { file } = await app.declare('hello', { expiresIn: 4 * 3600 });
  await app.tickAfter(5 * HOUR);
  expect(await statusOf(file)).toBe('pending');
  await app.tickAfter(HOUR + MINUTE);
  expect(await statusOf(file)).toBe('expired');
  expect((await app.api('POST', '/downloads', { fileId: file.id })).body.error.code).toBe('FileExpired');
  expect(await actionsOf(file)).toEqual(['upload.signed', 'upload.expired', 'download.refused']);
});

test('a multipart upload lives while parts arrive, and is then aborted', async () => {
  const bytes = randomBytes(3 * PART);
  const started = await app.declare(bytes, { partSize: PART });
  const isOpen = () => app.cloud.store.uploads(app.buckets.files).some(({ key }) => key === started.file.key);
  await app.tickAfter(90 * MINUTE);
  await app.sendParts(started, bytes, [1]);
  await app.tickAfter(90 * MINUTE);
  expect([await statusOf(started.file), isOpen()]).toEqual(['pending', true]);
  await app.tickAfter(47 * MINUTE);
  expect([await statusOf(started.file), isOpen()]).toEqual(['expired', false]);
  expect((await app.api('POST', `/uploads/${started.file.id}/complete`)).body.error.code).toBe('FileExpired');
});

test('a multipart upload is not aborted under the URL of a part', async () => {
  const { file } = await app.declare('hello', { mode: 'multipart' });
  await app.tickAfter(119 * MINUTE);
  const { parts } = await app.expectOk('POST', `/uploads/${file.id}/parts`, { parts: [{ number: 1 }] });
  await app.tickAfter(10 * MINUTE);
  expect((await useUrl(parts[0], 'hello')).status).toBe(200);
});

test('no part is signed once the timer has begun to abort', async () => {
  const { file } = await app.declare('hello', { mode: 'multipart' });
  let reply;
  const before = async () => {
    reply = await app.api('POST', `/uploads/${file.id}/parts`, { parts: [{ number: 1 }] });
  };
  app.cloud.setFaults(({ key, operation }) =>
    key === file.key && operation === 'AbortMultipartUpload' && !reply ? { before } : undefined,
  );
  await app.tickAfter(3 * HOUR);
  expect([reply.status, await statusOf(file)]).toEqual([409, 'expired']);
});

test('a completion that failed after joining the parts is still recorded', async () => {
  const started = await app.declare('hello', { mode: 'multipart' });
  await app.sendParts(started, Buffer.from('hello'));
  app.cloud.setFaults(({ operation, role }) =>
    operation === 'AppendObject' && role.includes('sign-upload') ? { error: 'internal' } : undefined,
  );
  expect((await app.api('POST', `/uploads/${started.file.id}/complete`)).status).toBe(503);
  expect(await statusOf(started.file)).toBe('verified');
  await app.tickAfter(2 * MINUTE);
  expect(await app.audit({ fileId: started.file.id, action: 'upload.completed' })).toHaveLength(1);
});

test('a rejected object is kept for the configured time, then removed', async () => {
  const file = await app.upload('hello', { mode: 'form' }, {}, 'HELLO');
  await app.tickAfter(3 * HOUR - MINUTE);
  expect(exists(file)).toBe(true);
  await app.tickAfter(2 * MINUTE);
  expect([exists(file), await statusOf(file)]).toEqual([false, 'rejected']);
  expect(await actionsOf(file)).toEqual(['upload.signed', 'upload.rejected', 'upload.removed']);
});

test('an object that arrives after its file was deleted is removed, even with its event lost', async () => {
  const [put, form] = [await app.declare('hello'), await app.declare('hello', { mode: 'form' })];
  for (const { file } of [put, form]) await app.expectOk('DELETE', `/files/${file.id}`);
  await app.tickAfter(2 * MINUTE);
  dropEvents();
  await useUrl(put.upload, 'hello');
  await postForm(form.upload, 'HELLO');
  expect([exists(put.file), exists(form.file)]).toEqual([true, true]);
  await app.tickAfter(2 * HOUR);
  expect([exists(put.file), exists(form.file)]).toEqual([false, false]);
});

test('a deletion that failed halfway is finished and recorded once', async () => {
  const file = await app.upload();
  app.cloud.setFaults(({ bucket }) => (bucket === app.buckets.audit ? { error: 'internal' } : undefined));
  expect((await app.api('DELETE', `/files/${file.id}`)).status).toBe(503);
  app.cloud.setFaults();
  await app.tickAfter(2 * MINUTE);
  expect(app.cloud.store.head(app.buckets.files, file.key).type).toBe('Symlink');
  expect(await app.audit({ fileId: file.id, action: 'file.deleted' })).toHaveLength(1);
});

test('verified files and unknown objects stay, and in the end no task is left', async () => {
  const file = await app.upload();
  const abandoned = (await app.declare('hello')).file;
  const strays = [{ key: 'uploads/stray' }, { key: `${abandoned.key}.bak` }];
  for (const { key } of strays) await (await app.ossClient()).put(key, Buffer.from('stray'));
  app.cloud.setFaults(({ operation }) => (operation === 'AppendObject' ? { error: 'internal' } : undefined));
  expect((await app.api('POST', '/uploads', { name: 'a', size: 5, md5: file.md5 })).status).toBe(503);
  app.cloud.setFaults();

  for (let tick = 0; tick < 3; tick++) await app.tickAfter(30 * DAY);
  expect([file, ...strays].map(exists)).toEqual([true, true, true]);
  expect(app.cloud.store.list(app.buckets.state, 'due/')).toEqual([]);
  expect(await app.requestsDuring(() => app.tickAfter(MINUTE))).toMatchObject([
    { operation: expect.stringMatching(/^List/) },
    { operation: 'PutObject', key: 'heartbeats/rotate-links' },
  ]);
});
