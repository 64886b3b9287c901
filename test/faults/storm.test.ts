import { expect, onTestFinished, test } from 'vitest';
import { breaches, checkInvariants, recover } from './support/invariants.js';
import { OPERATION_KINDS, storm } from './support/storm.js';
import { ATTEMPT_MS, FAULT_KINDS } from './support/weather.js';
import { World } from './support/world.js';

const isLong = process.env.npm_lifecycle_event === 'test:long';
const operations = Number(process.env.FAULT_OPERATIONS || (isLong ? 10_000 : 400));
const seed = Number(process.env.FAULT_SEED || (isLong ? Date.now() % 1_000_000 : 2));
const versioning = seed % 2 === 1;

const SLOW_MOVES = ['move left to the timer', 'part copy by sign-upload', 'part copy by rotate-links'];
const OUTCOMES = [
  ...['file verified', 'file rejected', 'file expired', 'file deleted', 'file moved', 'transfer cut'],
  ...['rotation', 'link used up', 'ended link tried', 'reply 502', 'reply 503'],
  ...['upload URL, first try', 'upload URL, until expiresAt'],
  ...['download URL, first try', 'download URL, until expiresAt', 'URL used'],
];

test(
  `the promises hold through ${operations} operations under faults, with FAULT_SEED=${seed}`,
  async () => {
    console.info(`FAULT_SEED=${seed}, ${operations} operations, versioning ${versioning ? 'on' : 'off'}`);
    const world = await World.start({
      versioning,
      maxInstances: 3,
      env: { REQUEST_TIMEOUT: String(ATTEMPT_MS / 1000), ACCESS_LOGS: 'on' },
    });
    onTestFinished(() => world.close());

    const events = [...FAULT_KINDS, ...SLOW_MOVES, ...OPERATION_KINDS.map((kind) => `done: ${kind}`)];
    await storm(world, seed, operations, () => events.every((name) => world.counts[name]));
    await recover(world);
    await checkInvariants(world);

    console.info(JSON.stringify(Object.fromEntries(Object.entries(world.counts).sort())));
    expect(breaches(world)).toEqual([]);
    expect([...events, ...OUTCOMES].filter((name) => !world.counts[name])).toEqual([]);
    expect(world.counts.succeeded).toBeGreaterThan(world.counts.operations / 2);
  },
  Math.max(300_000, operations * 300),
);
