import type { TimerEvent } from '../../../shared/cloud/events.js';
import { isoSeconds } from '../../../shared/runtime/clock.js';
import type { ObjectEvent } from '../cloud/index.js';
import type { Trigger } from '../deployment/index.js';
import type { AsyncQueue } from './async-queue.js';
import { functionArn, type HostedFunction, mayInvoke, type Platform } from './functions.js';

/** How many copies of an event to deliver; 0 drops it. */
export type EventFilter = (event: ObjectEvent) => number | { copies?: number; delayMs?: number };

type TriggerOf<Type> = Extract<Trigger, { triggerType: Type }>;

/** Ticks may overlap, as in the cloud. This limit keeps a short --tick from queueing them without end. */
const MAX_OVERLAPPING_TICKS = 2;

export function triggersOf<Type extends Trigger['triggerType']>({ spec }: HostedFunction, type: Type) {
  return (spec?.triggers ?? []).filter((trigger): trigger is TriggerOf<Type> => trigger.triggerType === type);
}

function watches(
  { sourceArn, triggerConfig }: TriggerOf<'oss'>,
  event: ObjectEvent,
  platform: Platform,
): boolean {
  const { prefix, suffix } = triggerConfig.filter.key;
  const { bucket, object } = event.oss;
  const names = [`oss:${event.eventName}`, `oss:${event.eventName.replace(/:.*/, ':*')}`];
  return (
    sourceArn === `acs:oss:${platform.region}:${platform.accountId}:${bucket.name}` &&
    names.some((name) => triggerConfig.events.includes(name)) &&
    object.key.startsWith(prefix) &&
    object.key.endsWith(suffix)
  );
}

export function connectOssTriggers(
  target: HostedFunction,
  platform: Platform,
  queue: AsyncQueue,
  filter: EventFilter,
) {
  for (const trigger of triggersOf(target, 'oss')) {
    const arn = functionArn(platform, `functions/${target.name}`);
    if (!mayInvoke(platform.cloud, 'oss.aliyuncs.com', trigger.invocationRole, arn)) {
      throw new Error(
        `${trigger.invocationRole} may not invoke ${target.name}, so its trigger would never fire.`,
      );
    }
    platform.cloud.onObjectEvent((event) => {
      if (!watches(trigger, event, platform)) return;
      const verdict = filter(event);
      const { copies = 1, delayMs = 0 } = typeof verdict === 'number' ? { copies: verdict } : verdict;
      const payload = Buffer.from(JSON.stringify({ events: [event] }));
      for (let copy = 0; copy < copies; copy++) void queue.add(target, payload, { delayMs });
    });
  }
}

export function timerEvent({ triggerName, triggerConfig }: TriggerOf<'timer'>, now: number): Buffer {
  const triggerTime = isoSeconds(now);
  const event: TimerEvent = { triggerTime, triggerName, payload: triggerConfig.payload ?? '' };
  return Buffer.from(JSON.stringify(event));
}

function periodOf(expression: string): number {
  const [, count, unit] = /^@every ([1-9]\d*)([mh])$/.exec(expression) ?? [];
  if (!count) throw new Error(`The local stack runs timers of the form "@every 5m", not "${expression}".`);
  return Number(count) * (unit === 'h' ? 3600 : 60);
}

export function startTimers(target: HostedFunction, platform: Platform, queue: AsyncQueue, seconds?: number) {
  const enabled = triggersOf(target, 'timer').filter(({ triggerConfig }) => triggerConfig.enable);
  return enabled.map((trigger) => {
    let running = 0;
    async function tick() {
      if (running === MAX_OVERLAPPING_TICKS) return;
      running++;
      platform.beforeTick?.(target.spec?.shortName ?? target.name);
      await queue.add(target, timerEvent(trigger, platform.clock.now()));
      running--;
    }
    return setInterval(tick, 1000 * (seconds ?? periodOf(trigger.triggerConfig.cronExpression)));
  });
}
