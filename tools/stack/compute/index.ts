import type { Handler } from '../../../shared/cloud/events.js';
import type { FunctionSpec } from '../deployment/index.js';
import { AsyncQueue } from './async-queue.js';
import {
  type HostedBundle,
  type HostedFunction,
  hostBundle,
  hostHandler,
  type Platform,
} from './functions.js';
import { createGateway, type GatewayOptions } from './gateway.js';
import { createInvokeApi } from './invoke-api.js';
import { connectOssTriggers, type EventFilter, startTimers, timerEvent, triggersOf } from './triggers.js';

export interface ComputeOptions extends GatewayOptions {
  functions: FunctionSpec[];
  /** The wait before an asynchronous invocation's first retry. It doubles for each later one. */
  firstRetryMs: number;
  /** Seconds between ticks, instead of the period in s.yaml. `false` turns timers off. */
  tick?: number | false;
}

function parseResult(payload: Buffer): unknown {
  try {
    return JSON.parse(payload.toString());
  } catch {
    return payload.toString() || undefined;
  }
}

/** Function Compute, as far as osslink uses it. */
export function startCompute(platform: Platform, options: ComputeOptions) {
  const bundles = options.functions.map((spec) => hostBundle(spec, platform));
  const functions = new Map<string, HostedFunction>(bundles.map((hosted) => [hosted.name, hosted]));
  const queue = new AsyncQueue(platform, functions, options.firstRetryMs);

  let filter: EventFilter | undefined;
  for (const hosted of bundles) connectOssTriggers(hosted, platform, queue, (event) => filter?.(event) ?? 1);
  const { tick } = options;
  const timers =
    tick === false ? [] : bundles.flatMap((hosted) => startTimers(hosted, platform, queue, tick));

  function find(shortName: string): HostedBundle {
    const found = bundles.find(({ spec }) => spec?.shortName === shortName);
    if (!found) throw new Error(`s.yaml has no function ${shortName}.`);
    return found;
  }

  /** Takes the event as bytes, text or a value to send as JSON. Rejects if the handler throws. */
  async function invoke(name: string, event: unknown): Promise<unknown> {
    const bytes = event instanceof Uint8Array || typeof event === 'string' ? event : JSON.stringify(event);
    return parseResult(await find(name).invoke(Buffer.from(bytes)));
  }

  return {
    gateway: createGateway(platform, functions, options),
    invokeApi: createInvokeApi(platform, functions, queue),
    controls: {
      invoke,
      /** Invokes the function as its timer would, and waits for the result. */
      async tick(name: string): Promise<unknown> {
        const [trigger] = triggersOf(find(name), 'timer');
        if (!trigger) throw new Error(`${name} has no timer trigger.`);
        platform.beforeTick?.(name);
        return invoke(name, timerEvent(trigger, platform.clock.now()));
      },
      /** Resolves when no asynchronous invocation is queued, running or awaiting a retry. */
      settled: () => queue.settled(),
      setEventFilter(next?: EventFilter): void {
        filter = next;
      },
      killInstances: (name: string) => find(name).kill(),
      replaceCode: (name: string, folder: string) => find(name).replaceCode(folder),
      /** Stands in for an app's own `service/function`. */
      addFunction(name: string, handler: Handler<unknown>): void {
        functions.set(name, hostHandler(name, handler, platform));
      },
    },
    async close(): Promise<void> {
      for (const timer of timers) clearInterval(timer);
      queue.close();
      await Promise.all(bundles.map((hosted) => hosted.close()));
    },
  };
}
