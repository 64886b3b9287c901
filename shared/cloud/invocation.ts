import type { Actor } from '../contract/audit-record.js';
import type { Clock } from '../runtime/clock.js';
import { createLog, type Log } from '../runtime/log.js';
import type { FunctionContext, RoleCredentials } from './events.js';
import { OssBucket } from './oss/bucket.js';
import type { TimeBudget } from './retry.js';

export interface StorageConfig {
  region: string;
  buckets: { files: string; state: string; audit: string; logs?: string };
  /** The endpoint for the functions' own calls to OSS. It never appears in a URL that a caller gets. */
  ossEndpoint: string;
  /** Function Compute's API; by default the account's own endpoint in the region. */
  computeEndpoint: string | undefined;
  uploadsPrefix: string;
  requestTimeoutMs: number;
  /** From this age on, a file's object is looked up before each download. */
  checkObjectsAfterMs: number;
}

/** What one invocation has to work with. */
export interface Invocation {
  requestId: string;
  accountId: string;
  credentials: RoleCredentials;
  clock: Clock;
  /** No outgoing call lasts beyond this time, which leaves a moment to answer before the timeout. */
  deadline: number;
  log: Log;
  storage: StorageConfig;
  /** Only audit-log has `logs`, and it is sure to have it only when ACCESS_LOGS is on. */
  buckets: { files: OssBucket; state: OssBucket; audit: OssBucket; logs?: OssBucket };
}

export function budgetOf(invocation: Pick<Invocation, 'clock' | 'deadline' | 'storage'>): TimeBudget {
  const { clock, deadline, storage } = invocation;
  return { clock, deadline, attemptMs: storage.requestTimeoutMs };
}

/** The time at which `share` of the remaining time is used up. Start no new work after it. */
export function stopTime({ clock, deadline }: Invocation, share: number): number {
  return clock() + (deadline - clock()) * share;
}

/** The actor of work that a timer or trigger started. */
export function backgroundActor({ requestId }: Invocation, subject: string | null): Actor {
  return { subject, sourceIp: null, requestId };
}

export function startInvocation(context: FunctionContext, storage: StorageConfig, clock: Clock): Invocation {
  const { requestId, accountId, credentials } = context;
  const timeoutMs = context.function.timeout * 1000;
  const deadline = clock() + timeoutMs - Math.min(2000, timeoutMs / 10);
  const { region, ossEndpoint: endpoint } = storage;
  const budget = budgetOf({ clock, deadline, storage });
  const open = (name: string) => new OssBucket({ name, region, endpoint, credentials, budget });
  return {
    requestId,
    accountId,
    credentials,
    clock,
    deadline,
    log: createLog(clock, { function: context.function.name, requestId }),
    storage,
    buckets: {
      files: open(storage.buckets.files),
      state: open(storage.buckets.state),
      audit: open(storage.buckets.audit),
      ...(storage.buckets.logs && { logs: open(storage.buckets.logs) }),
    },
  };
}
