import { normalizeRegion } from '../../../shared/signer/names.js';
import type { Clock } from './clock.js';
import { ServiceError } from './errors.js';
import { serve } from './http/exchange.js';
import { type Listener, listenOnLoopback } from './http/listen.js';
import type { FaultPlan, FinishedRequest, Traffic } from './http/traffic.js';
import { AccessLogs } from './oss/access-logs.js';
import type { OssContext } from './oss/call.js';
import type { ObjectEvent } from './oss/object-event.js';
import { Partitions, type Throttle } from './oss/partitions.js';
import { type Domain, ossExchange } from './oss/service.js';
import { checkBucket } from './oss/settings.js';
import { type Principal, Ram, type RoleDefinition, type TemporaryCredentials } from './ram/ram.js';
import { Catalog } from './storage/catalog.js';
import { loadCrc64 } from './storage/crc64.js';
import { createDirectStore, type DirectStore } from './storage/direct.js';
import { type Account, openFolder } from './storage/folder.js';
import { ObjectStore } from './storage/objects.js';
import type { BucketSettings } from './storage/types.js';
import { createStsService } from './sts/service.js';

export { type Clock, createClock } from './clock.js';
export type { CloudRequest, Fault, FaultPlan, FinishedRequest } from './http/traffic.js';
export type { BucketSettings, DirectStore, ObjectEvent, Principal, RoleDefinition, TemporaryCredentials };

export interface CloudOptions {
  region: string;
  accountId: string;
  dataDir: string;
  /** OSS's port. By default a free port is picked, as it always is for STS. */
  port?: number;
  clock: Clock;
}

/** One account's OSS, STS and RAM, on loopback. */
export interface Cloud {
  /** Host `<bucket>.localhost` is that bucket; a bare `localhost` or `127.0.0.1` is the one given to `bindDomain`. */
  ossEndpoint: string;
  stsEndpoint: string;
  /** The key of a RAM user who may do everything. It is kept in the data folder. */
  owner: Account['owner'];
  store: DirectStore;
  /** The lines of the buckets that have `logging` set. What is still pending is delivered on `close`. */
  accessLogs: Pick<AccessLogs, 'deliver' | 'take'>;
  bindDomain(bucket: string): void;
  /** An origin that serves this bucket alone, like a custom domain. */
  originOf(bucket: string): Promise<string>;
  /** Creates a bucket, or changes the settings that are named. A setting given as `undefined` is removed. */
  putBucket(name: string, settings?: BucketSettings): void;
  /** Throws if a policy holds anything that cannot be evaluated. Roles are not kept across restarts. */
  putRole(role: RoleDefinition): void;
  /** The credentials that a service gets for a role (name or ARN). Throws unless the role trusts it. */
  serviceCredentials(role: string, service: string): TemporaryCredentials;
  /** Whose key this is, with its secret for checking a signature; `undefined` if unknown or expired. */
  authenticate(accessKeyId: string, securityToken?: string): Principal | undefined;
  isAllowed(principal: Principal, action: string, resource: string): boolean;
  /** Called as soon as a write is stored, even if its reply is lost. Returns an unsubscribe function. */
  onObjectEvent(listener: (event: ObjectEvent) => void): () => void;
  /** Called as each request ends. Returns an unsubscribe function. */
  onRequest(listener: (request: FinishedRequest) => void): () => void;
  /** `plan` is called for every authenticated request. Without an argument, it turns faults off. */
  setFaults(plan?: FaultPlan): void;
  /** Limits the rate of each OSS partition, starting with one for each bucket. No argument ends the limit. */
  setThrottle(limit?: Throttle): void;
  close(): Promise<void>;
}

function subscribe<Listener>(listeners: Set<Listener>, listener: Listener): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export async function startCloud({
  region,
  accountId,
  dataDir,
  port = 0,
  clock,
}: CloudOptions): Promise<Cloud> {
  const createCrc64 = await loadCrc64();
  const folder = openFolder(dataDir);
  const listeners: Promise<Listener>[] = [];
  let catalog: Catalog | undefined;
  let accessLogs: AccessLogs | undefined;

  async function close(): Promise<void> {
    await Promise.allSettled(listeners.splice(0).map(async (listener) => (await listener).close()));
    accessLogs?.deliver();
    catalog?.journal.close();
    folder.release();
  }

  async function listen(...parameters: Parameters<typeof listenOnLoopback>): Promise<string> {
    const listener = listenOnLoopback(...parameters);
    listeners.push(listener);
    return (await listener).origin;
  }

  try {
    catalog = new Catalog(dataDir);
    const objects = new ObjectStore(catalog, clock, createCrc64);
    const ram = new Ram(accountId, folder.account, clock);
    const store = createDirectStore(objects);
    accessLogs = new AccessLogs(store, clock);
    const context: OssContext = {
      region: normalizeRegion(region),
      clock,
      ram,
      objects,
      accessLogs,
      eventListeners: new Set(),
    };
    const traffic: Traffic = { listeners: new Set() };
    const stsExchange = createStsService(ram, clock);
    const mainDomain: Domain = { isPublicEndpoint: true };
    const origins = new Map<string, Promise<string>>();
    const listenAsOss = (ossPort: number, domain: Domain) =>
      listen(ossPort, (incoming, response) =>
        serve(ossExchange(context, incoming, domain), response, traffic),
      );

    return {
      ossEndpoint: await listenAsOss(port, mainDomain),
      stsEndpoint: await listen(0, (incoming, response) => serve(stsExchange(incoming), response, traffic)),
      owner: folder.account.owner,
      store,
      accessLogs,
      bindDomain(bucket) {
        mainDomain.bucket = bucket;
      },
      originOf(bucket) {
        const origin = origins.get(bucket) ?? listenAsOss(0, { bucket, isPublicEndpoint: false });
        origins.set(bucket, origin);
        return origin;
      },
      putBucket(name, changes) {
        const existing = objects.catalog.buckets.get(name);
        const settings = structuredClone({ ...existing?.settings, ...changes });
        checkBucket(name, settings);
        const lockedDays = existing?.settings.worm?.days ?? 0;
        if ((settings.worm?.days ?? 0) < lockedDays) {
          throw new TypeError(
            `Bucket ${name}: its retention of ${lockedDays} days is locked, and can only grow.`,
          );
        }
        if (JSON.stringify(settings) === JSON.stringify(existing?.settings)) return;
        objects.catalog.commit({
          op: 'bucket',
          bucket: name,
          settings,
          createdAt: existing?.createdAt ?? clock.now(),
        });
      },
      putRole: (role) => ram.putRole(role),
      serviceCredentials: (role, service) => ram.serviceCredentials(role, service),
      authenticate(accessKeyId, securityToken) {
        try {
          return ram.identify(accessKeyId, securityToken);
        } catch (error) {
          if (error instanceof ServiceError) return undefined;
          throw error;
        }
      },
      isAllowed: (principal, action, resource) => ram.isAllowed(principal, action, resource),
      onObjectEvent: (listener) => subscribe(context.eventListeners, listener),
      onRequest: (listener) => subscribe(traffic.listeners, listener),
      setFaults(plan) {
        traffic.faults = plan;
      },
      setThrottle(limit) {
        context.partitions = limit && new Partitions(limit, clock);
      },
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
