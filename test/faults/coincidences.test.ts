// Sequences that the storm meets only with luck, forced here so that every run has them.
import { expect, onTestFinished, test } from 'vitest';
import { DAY, MINUTE, SECOND } from '../support/flows.js';
import { createLink, download, fetchBytes, follow, rotate } from './support/downloads.js';
import { breaches, checkInvariants, recover } from './support/invariants.js';
import { passTime, sealEverything, tick, tickAfter } from './support/time.js';
import { declareSmall, finish, remove, removeFromOutside, replay, uploadSmall } from './support/uploads.js';
import { World } from './support/world.js';

/** `run` resolves to whether the sequence came about. */
function coincidence(name, run, options = {}) {
  test(name, async () => {
    const world = await World.start(options);
    onTestFinished(() => world.close());
    const cameAbout = await run(world);
    await recover(world);
    await checkInvariants(world);

    expect(breaches(world)).toEqual([]);
    expect(cameAbout).toBe(true);
  });
}

coincidence(
  'a form is posted again over a verified version',
  async (world) => {
    const file = await uploadSmall(world, 'form');
    await download(world, [file]);
    await replay(world, file, true);
    const versions = world.app.cloud.store.versions(world.app.buckets.files, file.key);
    return (await download(world, [file])) && versions.length === 2;
  },
  { versioning: true },
);

coincidence('uploads are sent again after a deletion, and after a removal from outside', async (world) => {
  const files = [];
  for (const removal of [remove, removeFromOutside]) {
    for (const mode of ['put', 'form']) {
      const file = await declareSmall(world, mode, { expiresIn: 800 });
      await finish(world, file);
      await world.app.settled();
      await download(world, [file]);
      await removal(world, file);
      files.push(file);
    }
  }
  await tickAfter(world, 2 * MINUTE);
  const replays = [];
  for (const file of files) {
    replays.push(await replay(world, file, file.mode === 'form'));
    await fetchBytes(world, file, file.download, 'until expiresAt');
    await download(world, [file]);
  }
  return replays.every(Boolean);
});

coincidence('every attempt to record a download fails', async (world) => {
  const file = await uploadSmall(world, 'put');
  world.plan = (_fn, { bucket }) => (bucket === world.app.buckets.audit ? { error: 'internal' } : undefined);
  await download(world, [file]);
  return world.counts['reply 503'] === 1;
});

coincidence("two visitors race for a link's last use", async (world) => {
  const link = await createLink(world, await uploadSmall(world, 'put'), { expiresIn: 600, maxUses: 1 });
  const waiting = [];
  const untilBothHaveCounted = () =>
    new Promise((release) => {
      if (waiting.push(release) >= 2) for (const waiter of waiting) waiter();
    });
  world.plan = (_fn, { operation }) =>
    operation === 'AppendObject' ? { before: untilBothHaveCounted } : undefined;
  await Promise.all([follow(world, link), follow(world, link)]);
  return waiting.length >= 2 && link.uses === 1;
});

coincidence('a download is asked to outlive the credentials', async (world) => {
  const file = await uploadSmall(world, 'put');
  await download(world, [file], { expiresIn: 3000 });
  const life = Date.parse(file.download.expiresAt) - world.app.clock.now();
  await passTime(world, 3000 * SECOND);
  return life <= 900 * SECOND;
});

coincidence("a part's URL outlasts the time for abandoning its upload", async (world) => {
  const file = await declareSmall(world, 'multipart', { expiresIn: 800 });
  await tickAfter(world, 12 * MINUTE);
  return finish(world, file, { when: 'until expiresAt' });
});

coincidence('a token is tried after a rotation without grace', async (world) => {
  const link = await createLink(world, await uploadSmall(world, 'put'), { expiresIn: 600 });
  await rotate(world, link, 0);
  await follow(world, link, 1);
  return world.counts['ended link tried'] === 1;
});

coincidence('OSS fails while the timer checks the chain', async (world) => {
  for (const mode of ['put', 'form']) {
    await uploadSmall(world, mode);
    await sealEverything(world);
  }
  await passTime(world, DAY);
  world.plan = (_fn, { key }) => (key?.endsWith('-1.jsonl.gz') ? { error: 'internal' } : undefined);
  await tick(world, 'audit-log');
  return world.app.logs.some(({ line }) => line.includes('"job":"check"'));
});

coincidence(
  "a write of the timer lands after its last look at a cancelled upload's key",
  async (world) => {
    const file = await declareSmall(world, 'put');
    await remove(world, file);
    await passTime(world, 3 * 60 * MINUTE);
    let land = () => {};
    const held = new Promise((resolve) => {
      land = resolve;
    });
    world.plan = (_fn, { operation, key }) => {
      if (operation !== 'DeleteObject' || key !== file.key) return undefined;
      world.plan = () => undefined;
      return { before: () => held };
    };
    const report = await tick(world, 'rotate-links');
    land();
    return report.records.done > 0;
  },
  { versioning: true, env: { REQUEST_TIMEOUT: '1' } },
);
