import { MIB } from '../../../shared/contract/limits.js';
import { mapLimited } from '../../../shared/runtime/concurrency.js';
import { SECOND } from '../../support/flows.js';
import { createLink, download, fetchBytes, follow, revoke, rotate, showLink } from './downloads.js';
import { revokeUrls } from './moves.js';
import { seeded } from './random.js';
import { passTime, tick } from './time.js';
import {
  declare,
  declareBatch,
  finish,
  PART_SIZE,
  QUOTA,
  remove,
  removeFromOutside,
  renew,
  replay,
  smallFile,
  TEAM,
} from './uploads.js';
import { repeatLogs } from './uses.js';
import { startWeather } from './weather.js';

const AT_ONCE = 10;
const ROUND = 40;

/** Recent ones, so that operations meet on the same record. */
const recent = (random, items, keep = () => true) =>
  random.pick([...items.values()].slice(-24).filter(keep).slice(-8));

async function upload(world, random, label) {
  const mode = random.pick(['put', 'form', 'multipart']);
  const parts = mode === 'multipart' ? random.between(0, 1) * PART_SIZE : 0;
  // Above 4 MiB the timer leaves the hashing to the verifier.
  const size = (parts && random.chance(0.02) ? 4 * MIB : parts) + random.between(20, 3000);
  const md5Later = mode === 'multipart' && random.chance(0.5);
  const expiresIn = random.pick([120, 800, 3600]);
  const claims = [{}, {}, QUOTA, TEAM, { ...TEAM, ...QUOTA }][size % 5];
  const wanted = { mode, label, size, expiresIn, md5Later, claims };
  // The batch's second file is abandoned.
  const file =
    size % 4 === 0
      ? (await declareBatch(world, [wanted, smallFile('put')]))[0]
      : await declare(world, wanted);
  if (!file) return false;
  if (random.chance(0.15)) await renew(world, file);
  const course = random.deck({ good: 14, wrong: 6, 'last moment': 3, abandoned: 2 })();
  if (course === 'last moment') {
    const use = () => finish(world, file, { when: 'until expiresAt' });
    world.lastUses.push({ expiresAt: file.signed[0].expiresAt, use });
  }
  if (course !== 'good' && course !== 'wrong') return true;
  const fault = random.chance(0.15) && random.pick([{ reset: 'mid-body' }, { loseReply: true }]);
  return finish(world, file, { wrong: course === 'wrong', fault });
}

async function replayAndLook(world, random, file) {
  const replayed = file.signed.length > 0 && (await replay(world, file, random.chance(0.7)));
  if (file.download) await fetchBytes(world, file, file.download, 'until expiresAt');
  return replayed;
}

async function revokeAndReplay(world, random, file) {
  const calls = Array.from({ length: random.pick([1, 1, 2]) }, () => revokeUrls(world, file));
  const revoked = (await Promise.all(calls)).some(Boolean);
  if (revoked) await replayAndLook(world, random, file);
  return revoked;
}

function linkOptions(random) {
  const kind = random.pick(['limited', 'limited', 'rotating', 'direct']);
  const rotation = { rotateEvery: random.pick([60, 180]), grace: random.pick([0, 60]) };
  return {
    expiresIn: random.pick([600, 1500, 4000]),
    ...(kind === 'limited' ? { maxUses: random.pick([1, 1, 2, 4]) } : rotation),
    ...(kind === 'direct' && { direct: true }),
  };
}

async function shareFile(world, random, file) {
  const link = await createLink(world, file, linkOptions(random));
  if (link?.maxUses && random.chance(0.6)) await Promise.all([1, 2, 3].map(() => follow(world, link)));
  return link;
}

async function rotateAndTryOldToken(world, random, link) {
  const generation = Math.max(...link.urls.keys());
  const rotated = await rotate(world, link, random.pick([0, 0, 30]));
  await follow(world, link, generation);
  return rotated;
}

const onFile = (keep, act) => (world, random) => {
  const file = recent(random, world.files, keep);
  return file && act(world, random, file);
};
const onLink = (act) => (world, random) => {
  const link = recent(random, world.links);
  return link && act(world, random, link);
};
const isSent = (file) => file.sent;
const canMove = (file) => file.sent && !file.isWrong && !file.removedOutside;

/** Each has a weight, and resolves to something truthy when the service did what was asked. */
const OPERATIONS = {
  upload: [26, upload],
  replay: [5, onFile(isSent, replayAndLook)],
  download: [
    14,
    onFile(isSent, (world, random, file) => {
      const others = random.chance(0.3) ? [...world.files.values()].slice(-6) : [];
      const stableFor = random.pick([undefined, undefined, 60]);
      const options = { byKey: random.chance(0.3), expiresIn: random.pick([30, 600, 3000]), stableFor };
      return download(world, [file, ...others], options);
    }),
  ],
  delete: [
    5,
    onFile(undefined, async (world, random, file) => {
      if (file.sent && !file.download) await download(world, [file], { expiresIn: 3000 });
      const removed = await remove(world, file);
      if (file.deleted) await replayAndLook(world, random, file);
      return removed;
    }),
  ],
  'remove from outside': [
    2,
    onFile(
      (file) => file.sent && !file.isWrong && !file.deleteTried && !file.removedOutside,
      async (world, _random, file) => {
        if (!file.download) await download(world, [file], { expiresIn: 3000 });
        if (!file.download) return false;
        const removed = await removeFromOutside(world, file);
        await download(world, [file]);
        return removed;
      },
    ),
  ],
  'revoke URLs': [4, onFile(canMove, revokeAndReplay)],
  'revoke URLs of a file in parts': [
    2,
    onFile(
      (file) => canMove(file) && file.size > PART_SIZE && !file.deleteTried,
      (world, random, file) => {
        file.timerMustCopy = random.chance(0.6);
        return revokeAndReplay(world, random, file);
      },
    ),
  ],
  'list files': [2, async (world) => (await world.call('GET', '/files?limit=5')).ok],
  'create link': [10, onFile((file) => file.sent && !file.isWrong, shareFile)],
  follow: [
    14,
    onLink(async (world, random, link) => {
      const generation = random.chance(0.25) ? random.pick([...link.urls.keys()]) : undefined;
      const visits = Array.from({ length: random.between(1, 4) }, () => follow(world, link, generation));
      return (await Promise.all(visits)).some(Boolean);
    }),
  ],
  'show link': [5, onLink((world, _random, link) => showLink(world, link))],
  rotate: [5, onLink(rotateAndTryOldToken)],
  revoke: [2, onLink((world, _random, link) => revoke(world, link))],
  'repeat access logs': [2, repeatLogs],
  'tick rotate-links': [8, (world) => tick(world, 'rotate-links')],
  'tick audit-log': [4, (world) => tick(world, 'audit-log')],
};
const WEIGHTS = Object.fromEntries(Object.entries(OPERATIONS).map(([name, [weight]]) => [name, weight]));

export const OPERATION_KINDS = Object.keys(OPERATIONS);

/**
 * Rounds of concurrent operations under faults. The clock creeps within a round, and jumps between two.
 * Timing decides whether a rare case comes up, so while `isThorough` says no, it runs up to three times as long.
 */
export async function storm(world, seed, operations, isThorough = () => true) {
  const weather = startWeather(world, seeded(seed, 'weather'));
  const nextOperation = seeded(seed, 'operations').deck(WEIGHTS);
  const goesOn = (done) => done < operations || (done < 3 * operations && !isThorough());
  for (let first = 0; goesOn(first) && world.broken.length === 0; first += ROUND) {
    const random = seeded(seed, 'round', first);
    weather.stsIsDown = (first / ROUND) % 6 === 4;
    const numbers = Array.from({ length: ROUND }, (_, index) => first + index);
    await mapLimited(numbers, AT_ONCE, async (number) => {
      const own = seeded(seed, number);
      world.app.clock.advance(own.between(0, 200));
      const name = nextOperation();
      let succeeded = await OPERATIONS[name][1](world, own, `op${number}`);
      // With nothing to work on yet, it would be no operation at all.
      if (succeeded === undefined && name !== 'create link' && !name.startsWith('tick')) {
        succeeded = await upload(world, own, `op${number}`);
        world.count('upload instead');
      } else if (succeeded) world.count(`done: ${name}`);
      world.count('operations');
      if (succeeded) world.count('succeeded');
    });
    await world.app.settled();
    await weather.lateWritesLanded();
    await passTime(world, random.pick([20, 70, 70, 200, 400, 700]) * SECOND);
  }
}
