import { expect, test } from 'vitest';
import { newId } from '../../shared/contract/ids.js';
import { inFairOrder, parseTaskKey, taskKey, turnOf } from '../../shared/store/task.js';
import { DAY, HOUR, MINUTE, SECOND, startReceiver, withStack } from '../support/flows.js';

const HOG = { sub: 'user-1' };
const OTHER = { sub: 'user-2' };
const tasksOf = (app) => app.cloud.store.list(app.buckets.state, 'due/').map(({ key }) => key);
const generationOf = async (app, { id }) =>
  (await app.expectOk('GET', `/links/${id}`, undefined, { scope: 'admin' })).link.generation;

async function createLink(app, claims, fields = {}) {
  const { id: fileId } = await app.upload('hello', {}, claims);
  return (await app.expectOk('POST', '/links', { fileId, rotateEvery: 600, ...fields }, claims)).link;
}

/** Copies a record and its task under new ids, which is much quicker than the API. */
function multiply(app, kind, id, count, change = (task) => task) {
  const { store } = app.cloud;
  const record = store.get(app.buckets.state, `${kind}/${id}`).toString();
  const task = parseTaskKey(tasksOf(app).find((key) => key.includes(id)));
  for (let copy = 0; copy < count; copy++) {
    const copyId = newId(app.clock.now());
    store.append(app.buckets.state, `${kind}/${copyId}`, record.replaceAll(id, copyId));
    const words = task.words.map((word) => word.replaceAll(id, copyId));
    store.put(app.buckets.state, taskKey(change({ ...task, words })), '{"v":1}');
  }
}

/** The first record that is read uses up the time, so only the 32 tasks that start at once are done. */
function allowOneRound(app) {
  let isUsedUp = false;
  app.cloud.setFaults(({ key }) => {
    if (isUsedUp || !/^(files|links)\//.test(key ?? '')) return undefined;
    isUsedUp = true;
    return { before: () => app.clock.advance(30 * SECOND) };
  });
}

/** Tasks of records that do not exist, which the timer drops after one read. */
function addStaleTasks(app, count, isWanted = () => true) {
  const time = app.clock.now() - DAY;
  for (let added = 0; added < count; ) {
    const words = ['link', newId(time)];
    const key = taskKey({ lane: 'links', dueAt: time, failures: 0, turn: turnOf(HOG.sub), words });
    if (!isWanted(key)) continue;
    app.cloud.store.put(app.buckets.state, key, '{"v":1}');
    added++;
  }
}

test('owners take turns, and urgency counts within a turn', () => {
  const task = (owner, dueAt, isUrgent = false) => ({ dueAt, turn: turnOf(owner, isUrgent) });
  const tasks = [
    task('a', 1),
    task('a', 2),
    task('a', 3, true),
    task('a', 4, true),
    task('b', 5),
    task('c', 6, true),
  ];
  expect(inFairOrder(tasks).map(({ dueAt }) => dueAt)).toEqual([3, 6, 5, 4, 1, 2]);
});

test.each([
  ['rotating links', 'links', (app) => createLink(app, HOG, { direct: true })],
  ['abandoned uploads', 'files', async (app) => (await app.declare('hello', {}, HOG)).file],
])("one owner's backlog of %s does not delay another owner's link", (_name, kind, create) =>
  withStack({}, async (app) => {
    multiply(app, kind, (await create(app)).id, 300);
    app.clock.advance(MINUTE);
    const link = await createLink(app, OTHER);
    allowOneRound(app);
    expect((await app.tickAfter(11 * MINUTE)).records).toMatchObject({ done: 32, finished: false });
    expect(await generationOf(app, link)).toBe(2);
  }),
);

test("a direct URL, which is about to end, goes before its owner's older work", () =>
  withStack({}, async (app) => {
    multiply(app, 'links', (await createLink(app, HOG)).id, 300);
    app.clock.advance(MINUTE);
    const link = await createLink(app, HOG, { direct: true });
    allowOneRound(app);
    expect((await app.tickAfter(11 * MINUTE)).records.finished).toBe(false);
    expect(await generationOf(app, link)).toBe(2);
  }));

test("a backlog that is too long to list does not hide another owner's link", () =>
  withStack({}, async (app) => {
    const link = await createLink(app, OTHER);
    const folder = tasksOf(app)[0].replace(/[^/]+$/, '');
    addStaleTasks(app, 10_050, (key) => key.startsWith(folder));
    allowOneRound(app);
    expect((await app.tickAfter(11 * MINUTE)).records).toMatchObject({ done: 0, handedOver: 1 });
    expect(await generationOf(app, link)).toBe(2);
  }));

test("one owner's tasks spread over 16 folders, and each busy one gets an invocation of its own", () =>
  withStack({}, async (app) => {
    addStaleTasks(app, 400);
    expect(new Set(tasksOf(app).map((key) => key.split('/')[1])).size).toBe(16);
    addStaleTasks(app, 110, (key) => key.startsWith('due/0-'));
    addStaleTasks(app, 110, (key) => key.startsWith('due/f-'));
    expect((await app.tickAfter(0)).records).toMatchObject({ handedOver: 2, finished: true });
    expect(tasksOf(app)).toEqual([]);
    const folders = app.logs.flatMap(({ line }) => /"folder":"([^"]+)"/.exec(line)?.[1] ?? []);
    expect(folders.sort()).toEqual(['due/0-links/', 'due/f-links/']);
  }));

test('a tick does a busy folder itself when Function Compute refuses to take it', async () => {
  const compute = await startReceiver((response) => response.writeHead(403).end());
  await withStack({ env: { COMPUTE_ENDPOINT: compute.url } }, async (app) => {
    addStaleTasks(app, 120, (key) => key.startsWith('due/0-'));
    expect((await app.tickAfter(0)).records).toMatchObject({ done: 120, handedOver: 0 });
    expect(compute.requests).toHaveLength(1);
  }).finally(compute.close);
});

test('an idle tick lists ten tasks in each folder, however many wait', () =>
  withStack({}, async (app) => {
    multiply(app, 'links', (await createLink(app, HOG)).id, 1000);
    const requests = await app.requestsDuring(() => app.tickAfter(MINUTE));
    expect(requests).toHaveLength(1 + 16 + 1);
    expect(requests.at(-1).key).toBe('heartbeats/rotate-links');
    expect(requests.slice(1, -1).map(({ query }) => query['max-keys'])).toEqual(Array(16).fill('10'));
  }));

test("a task in the first release's layout is done, and its successor is in today's", () =>
  withStack({}, async (app) => {
    const link = await createLink(app, HOG);
    const seconds = String(Math.ceil(Date.parse(link.rotatesAt) / 1000)).padStart(11, '0');
    app.cloud.store.remove(app.buckets.state, tasksOf(app)[0]);
    app.cloud.store.put(app.buckets.state, `due/records/${seconds}~0~link~${link.id}`, '{"v":1}');
    await app.tickAfter(HOUR);
    expect(await generationOf(app, link)).toBe(2);
    expect(tasksOf(app).map(parseTaskKey)).toMatchObject([{ lane: 'links', turn: turnOf(HOG.sub) }]);
  }));
