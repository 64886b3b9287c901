import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { MIB } from '../../shared/contract/limits.js';
import { MINUTE } from '../support/flows.js';
import { createLink, download, fetchBytes, follow, revoke, rotate, showLink } from './support/downloads.js';
import { breaches, checkInvariants, recover } from './support/invariants.js';
import { revokeUrls } from './support/moves.js';
import { passTime, tick, tickAfter } from './support/time.js';
import {
  complete,
  declareBatch,
  declareSmall,
  finish,
  PART_SIZE,
  QUOTA,
  remove,
  renew,
  replay,
  signParts,
  smallFile,
  TEAM,
  transfer,
  uploadSmall,
} from './support/uploads.js';
import { isWrite, World } from './support/world.js';

let world;
beforeAll(async () => {
  world = await World.start();
});
afterAll(() => world.close());

const declared = (mode, fields = {}) => declareSmall(world, mode, fields);
const uploaded = (mode, options = {}) => uploadSmall(world, mode, options);

async function withPartsSent() {
  const file = await declared('multipart', { md5Later: true });
  await transfer(world, file);
  return file;
}

/** The test delivers the event itself, since the platform's retry would do the work that the timer must do. */
async function withheldEvent(mode, { size = 50, ...options } = {}) {
  const file = await declared(mode, { size });
  return { events: await world.app.eventsHeldDuring(() => finish(world, file, options)) };
}

const ROTATING = { expiresIn: 1800, rotateEvery: 60 };
const linked = async (options) => createLink(world, await uploaded('put'), { expiresIn: 1800, ...options });
const verify = (event) => world.app.invoke('verify-upload', event).catch(() => {});

/** Prepares, and lets the timer's work fall due. */
const due = (minutes, prepare) => async () => {
  const subject = await prepare();
  await passTime(world, minutes * MINUTE);
  return subject;
};
const timer = () => tick(world, 'rotate-links');

const readUsage = () => world.call('GET', '/usage', undefined, {}, TEAM);

/** The second reading marks the file as counted. */
async function counted(claims = {}) {
  const file = await uploaded('put', { claims: { ...TEAM, ...claims } });
  for (const _ of [1, 2]) await readUsage();
  return file;
}

async function oneUseTwice(link) {
  await follow(world, link);
  world.plan = () => undefined;
  await follow(world, link);
  await follow(world, link);
}

async function removeAndReplay(file) {
  await download(world, [file]);
  await remove(world, file);
  await replay(world, file, true);
  await fetchBytes(world, file, file.download, 'until expiresAt');
}

async function uploadedInTwoParts() {
  const file = await declared('multipart', { size: PART_SIZE + 50 });
  await finish(world, file);
  await world.app.settled();
  return file;
}

async function moveAndReplay(file) {
  await download(world, [file]);
  const signed = file.download;
  await revokeUrls(world, file);
  await replay(world, file, true);
  await fetchBytes(world, file, signed, 'until expiresAt');
}

/** The copy fails in the call, which leaves the whole move to the timer. */
async function leftToTimer() {
  const file = await uploadedInTwoParts();
  await createLink(world, file, { expiresIn: 600, direct: true });
  world.plan = (_fn, { operation }) => (operation === 'UploadPartCopy' ? { error: 'internal' } : undefined);
  await revokeUrls(world, file);
  world.plan = () => undefined;
  return file;
}

/** For each function: the operation, how many writes it makes, its preparation, and the operation itself. */
const OPERATIONS = {
  'sign-upload': [
    ['declaring a PUT', 4, () => {}, () => declared('put')],
    [
      'declaring a batch',
      6,
      () => {},
      () =>
        declareBatch(
          world,
          ['put', 'form'].map((mode) => smallFile(mode)),
        ),
    ],
    ['declaring a form', 4, () => {}, () => declared('form')],
    ['declaring a multipart upload and signing its parts', 7, () => {}, () => declared('multipart')],
    [
      'declaring under a quota',
      6,
      () => uploaded('put', { claims: { ...TEAM, ...QUOTA } }),
      () => declared('put', { claims: { ...TEAM, ...QUOTA } }),
    ],
    ['counting a deletion', 1, async () => remove(world, await counted()), readUsage],
    ['deleting a counted file', 5, counted, (file) => remove(world, file)],
    [
      'keeping a file for ever',
      4,
      () => counted({ keepFor: 600 }),
      ({ id }) => world.call('PATCH', `/files/${id}`, { keepFor: 'forever' }),
    ],
    ['renewing', 2, () => declared('form'), (file) => renew(world, file)],
    ['signing parts later', 2, due(2, () => declared('multipart')), (file) => signParts(world, file)],
    ['completing', 6, withPartsSent, (file) => complete(world, file, { retry: false })],
    ['deleting a file', 5, () => uploaded('put'), (file) => remove(world, file)],
    ['deleting a file whose form is posted again', 4, () => uploaded('form'), removeAndReplay],
    ['moving a file whose form is posted again', 9, () => uploaded('form'), moveAndReplay],
    ['moving a file in parts', 14, uploadedInTwoParts, (file) => revokeUrls(world, file)],
    ['deleting a file that is moving', 7, leftToTimer, (file) => remove(world, file)],
    ['deleting an unfinished upload', 5, withPartsSent, (file) => remove(world, file)],
  ],
  'verify-upload': [
    ['verifying', 6, () => withheldEvent('put'), verify],
    ['rejecting', 6, () => withheldEvent('multipart', { wrong: true }), verify],
  ],
  'sign-download': [
    ['signing a download', 1, () => uploaded('put'), (file) => download(world, [file])],
    ['signing a batch', 1, () => uploaded('put'), (file) => download(world, [file, file])],
    [
      'refusing a rejected file',
      1,
      () => uploaded('form', { wrong: true }),
      (file) => download(world, [file]),
    ],
    [
      'creating a link',
      6,
      () => uploaded('put'),
      (file) => createLink(world, file, { ...ROTATING, direct: true }),
    ],
    ['showing a link', 1, () => linked({}), (link) => showLink(world, link)],
    ['following a link', 2, () => linked({ maxUses: 1 }), oneUseTwice],
    ['rotating by hand', 7, () => linked({ ...ROTATING, direct: true }), (link) => rotate(world, link, 0)],
    ['revoking', 4, () => linked({}), (link) => revoke(world, link)],
  ],
  'rotate-links': [
    ['rotating and notifying', 10, due(1.5, () => linked({ ...ROTATING, direct: true })), timer],
    ['verifying after a lost event', 5, due(1.5, () => withheldEvent('form')), timer],
    [
      'handing a large upload over',
      4,
      due(3, () => withheldEvent('multipart', { size: 4 * MIB + 1 })),
      timer,
    ],
    ['finishing a move', 14, leftToTimer, timer],
    ['ending a keepFor', 6, due(15, () => counted({ keepFor: 600 })), timer],
    ['expiring an upload', 8, due(15, withPartsSent), timer],
    ['removing a rejected object', 10, due(15, () => uploaded('form', { wrong: true })), timer],
    [
      'putting off a refused notification',
      2,
      due(2, () => {
        world.webhookFails = () => true;
        return uploaded('put');
      }),
      timer,
    ],
  ],
  'audit-log': [
    [
      'sealing two periods',
      2,
      async () => {
        await tick(world, 'audit-log');
        for (const _ of [1, 2]) {
          await uploaded('put');
          await tickAfter(world, 10 * MINUTE);
        }
      },
      () => tick(world, 'audit-log'),
    ],
    ['exporting', 2, () => uploaded('put'), exportLog],
  ],
};

async function exportLog() {
  const { ok, body } = await world.call('POST', '/audit/export', { from: '1m' });
  if (ok) world.received(body);
}

/** Whether the operation got as far as that write. */
async function dieAt(fn, write, moment, prepare, act) {
  const subject = await prepare();
  let writes = 0;
  const death =
    moment === 'before' ? { before: () => world.kill(fn), reset: 'before' } : { after: () => world.kill(fn) };
  world.plan = (caller, request) =>
    caller === fn && isWrite(request) && ++writes === write ? death : undefined;
  await act(subject);
  world.plan = () => undefined;
  // A timer would count the writes that earlier deaths left to it.
  if (fn === 'rotate-links' || fn === 'audit-log') await recover(world);
  return writes >= write;
}

describe.each(Object.entries(OPERATIONS))('%s loses nothing if it dies at any write of', (fn, operations) => {
  test.each(operations)('%s', async (_name, leastWrites, prepare, act) => {
    world.broken = [];
    let writes = 0;
    while (await dieAt(fn, writes + 1, 'before', prepare, act))
      await dieAt(fn, ++writes, 'after', prepare, act);
    await recover(world);
    await checkInvariants(world);

    expect(breaches(world)).toEqual([]);
    expect(writes).toBeGreaterThanOrEqual(leastWrites);
  });
});
