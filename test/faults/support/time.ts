import { HOUR, MINUTE, SECOND } from '../../support/flows.js';

/** A tick may fail or be killed like anything else. */
export const tick = (world, fn) =>
  world.app.tick(fn).then(
    (report) => report,
    () => undefined,
  );

/**
 * Moves the clock on, and stops a second before each URL ends to use it. Nothing may be running: a function
 * is ended after its timeout, so none ever sees the clock jump.
 */
export async function passTime(world, milliseconds) {
  const { clock, settled } = world.app;
  const moveTo = (time) => clock.advance(Math.max(0, time - clock.now()));
  await settled();
  const end = clock.now() + milliseconds;
  const momentOf = ({ expiresAt }) => Date.parse(expiresAt) - SECOND;
  world.lastUses.sort((a, b) => momentOf(a) - momentOf(b));
  while (world.lastUses.length > 0 && momentOf(world.lastUses[0]) <= end) {
    const next = world.lastUses.shift();
    moveTo(momentOf(next));
    await next.use();
    await settled();
  }
  moveTo(end);
}

export async function tickAfter(world, milliseconds) {
  await passTime(world, milliseconds);
  await tick(world, 'rotate-links');
  await world.app.settled();
}

export const tasksLeft = ({ app }) => app.cloud.store.list(app.buckets.state, 'due/').map(({ key }) => key);

/** Runs the timer until it has nothing left, or for two days, which is past the end of every link. */
export async function runTimerDry(world) {
  for (let ticks = 0; ticks < 12 && tasksLeft(world).length > 0; ticks++) await tickAfter(world, 4 * HOUR);
}

export async function sealEverything(world) {
  await passTime(world, 30 * MINUTE);
  for (let ticks = 0; ticks < 50; ticks++) if ((await tick(world, 'audit-log'))?.finished) return;
}
