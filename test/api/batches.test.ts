import { expect, test } from 'vitest';
import { HOUR, MINUTE, md5Of, useStack, withStack } from '../support/flows.js';

const app = useStack();
const hello = { name: 'a.txt', size: 5, md5: md5Of('hello') };
const start = async (stack, items, claims = {}) =>
  (await stack.expectOk('POST', '/uploads/batch', { items }, claims)).items;
const idsIn = ({ files }) => files.map(({ id }) => id);

test('a bad item fails alone, and the timer verifies a batch whose events are lost', async () => {
  const [first, bad, last] = await start(app, [hello, { ...hello, size: -1 }, hello]);
  expect(bad.error.code).toBe('InvalidRequest');
  await app.eventsHeldDuring(() => app.transfer(first, 'hello'));
  await app.tickAfter(1.5 * MINUTE);
  await app.transfer(last, 'hello');
  await app.tickAfter(MINUTE);

  const { files } = await app.expectOk('GET', `/files?ids=${first.file.id},${last.file.id}`);
  expect(files.map(({ status }) => status)).toEqual(['verified', 'verified']);
  expect((await app.api('POST', '/uploads/batch', { items: Array(101).fill(hello) })).status).toBe(413);
});

test("ids gives the caller's own files in the order asked, and no file for an empty list", async () => {
  const [a, b] = (await start(app, [hello, hello])).map(({ file }) => file.id);
  const other = (await app.declare('hello', {}, { sub: 'user-2' })).file.id;
  expect(idsIn(await app.expectOk('GET', `/files?ids=${b},%20${other},junk,${a},${b},`))).toEqual([b, a]);
  for (const list of [JSON.stringify([b, a]), `${b}，${a}`, `${b};${a}`])
    expect(idsIn(await app.expectOk('GET', `/files?ids=${encodeURIComponent(list)}`))).toEqual([b, a]);
  expect(idsIn(await app.expectOk('GET', '/files?ids='))).toEqual([]);
});

test('a page behind deleted files is full, and does not pay for them', async () => {
  const owner = { sub: 'user-3' };
  const kept = [];
  for (let count = 0; count < 6; count++) {
    app.clock.advance(1000);
    kept.unshift((await app.declare('hello', {}, owner)).file.id);
  }
  const doomed = await start(app, Array(40).fill(hello), owner);
  await Promise.all(doomed.map(({ file }) => app.expectOk('DELETE', `/files/${file.id}`, undefined, owner)));
  await app.settled();

  for (const claims of [owner, { scope: 'admin' }]) {
    let page;
    const requests = await app.requestsDuring(async () => {
      page = await app.expectOk('GET', '/files?limit=3', undefined, claims);
    });
    const next = await app.expectOk('GET', `/files?limit=3&cursor=${page.cursor}`, undefined, claims);
    expect([...idsIn(page), ...idsIn(next)]).toEqual(kept);
    expect(requests.filter(({ operation }) => operation === 'GetObject')).toHaveLength(3);
  }
});

test('an abandoned upload costs the timer at most 40 requests, besides those of every tick', () =>
  withStack({}, async (stack) => {
    const { file } = await stack.declare('hello');
    const requests = await stack.requestsDuring(async () => {
      for (const minutes of [1.1, 1, 2, 4, 8, 16, 32, 16, 60]) await stack.tickAfter(minutes * MINUTE);
      for (let step = 0; step < 9; step++) await stack.tickAfter(3 * HOUR);
    });
    // Every tick lists and writes its heartbeat, with or without this upload.
    const { length } = requests.filter(
      ({ operation, key }) => operation !== 'ListObjectsV2' && key !== 'heartbeats/rotate-links',
    );
    expect((await stack.settledFile(file.id)).status).toBe('expired');
    expect(length).toBeLessThanOrEqual(40);
  }));
