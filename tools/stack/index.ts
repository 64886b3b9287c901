import { join } from 'node:path';
import { type JWTPayload, SignJWT } from 'jose';
import type { Environment } from '../../shared/settings/settings.js';
import { packageRoot } from '../package-root.js';
import { createClock, startCloud } from './cloud/index.js';
import { listenOnLoopback } from './compute/http.js';
import { startCompute } from './compute/index.js';
import { keepSecrets, writePrivateJson } from './data-folder.js';
import { checkSettings } from './deployment/check-settings.js';
import { loadDeployment } from './deployment/index.js';
import { withDevRoutes } from './dev-routes.js';
import { bucketsOf, rolesOf } from './provision.js';
import { LOCAL_ACCOUNT, localSettings } from './settings.js';

const TOKEN_SECONDS = 12 * 3600;

export interface StackOptions {
  dataDir: string;
  /** 0, the default, picks a free port. */
  port?: number;
  ossPort?: number;
  /** The operator's settings, as for `s deploy`. Those that name the cloud or hold secrets are ignored. */
  settings?: Environment;
  /** Settings that are never ignored. They override the local endpoints and secrets too. */
  env?: Environment;
  /** Overrides s.yaml's variables for single functions, by short name. They are not validated. */
  functionEnv?: Record<string, Record<string, string>>;
  /** Turns versioning on for the files bucket. */
  versioning?: boolean;
  /** Imitates *.fcapp.run, which forbids redirects. */
  defaultDomain?: boolean;
  /** Seconds between ticks, instead of the period in s.yaml. `false` turns timers off. */
  tick?: number | false;
  /** The requests a second that one OSS partition serves. By default there is no limit. */
  throttle?: number;
  /** The most instances that each function may have. */
  maxInstances?: number;
  firstRetryMs?: number;
  onLog?(fn: string, line: string): void;
}

type Closable = { close(): Promise<void> };

async function assemble(options: StackOptions, own: <Part extends Closable>(part: Part) => Part) {
  const { dataDir, tick, defaultDomain = false, maxInstances = 4, firstRetryMs = 1000 } = options;
  const clock = createClock();
  const api = own(await listenOnLoopback(options.port ?? 0, clock.now));
  const computeApi = own(await listenOnLoopback(0, clock.now));
  const cloud = own(
    await startCloud({ ...LOCAL_ACCOUNT, dataDir: join(dataDir, 'cloud'), port: options.ossPort, clock }),
  );

  const endpoints = { api: api.url, oss: cloud.ossEndpoint, sts: cloud.stsEndpoint, compute: computeApi.url };
  const settings = {
    ...localSettings(options.settings ?? {}, keepSecrets(dataDir), endpoints),
    ...options.env,
  };
  const deployment = loadDeployment(packageRoot, settings, LOCAL_ACCOUNT.accountId);
  checkSettings(deployment);
  const variables =
    deployment.functions.find((fn) => fn.shortName === 'audit-log')?.environmentVariables ?? {};
  const { FILES_BUCKET: files = '', STATE_BUCKET: state = '', AUDIT_BUCKET: audit = '' } = variables;
  const { LOGS_BUCKET: logs = '' } = variables;

  // An existing files bucket is not in the template, so it gets the console's default settings.
  for (const [name, bucket] of new Map([[files, {}], ...bucketsOf(deployment)])) {
    cloud.putBucket(
      name,
      options.versioning && name === files ? { ...bucket, versioning: 'Enabled' } : bucket,
    );
  }
  for (const role of rolesOf(deployment)) cloud.putRole(role);
  cloud.bindDomain(files);
  if (options.throttle) cloud.setThrottle({ requests: options.throttle, perMs: 1000 });

  const functions = deployment.functions.map((spec) => ({
    ...spec,
    environmentVariables: { ...spec.environmentVariables, ...options.functionEnv?.[spec.shortName] },
  }));
  // OSS delivers its access logs about once an hour. Here they arrive in time for each run of their reader.
  const beforeTick = (fn: string) => fn === 'audit-log' && cloud.accessLogs.deliver();
  const log = options.onLog ?? (() => {});
  const platform = { ...LOCAL_ACCOUNT, cloud, clock, maxInstances, log, beforeTick };
  const compute = own(
    startCompute(platform, { functions, routes: deployment.routes, defaultDomain, firstRetryMs, tick }),
  );

  const jwtSecret = settings.JWT_SECRET ?? '';
  function signToken(claims: JWTPayload): Promise<string> {
    const iat = Math.floor(clock.now() / 1000);
    const token = new SignJWT({ iat, exp: iat + TOKEN_SECONDS, ...claims });
    return token.setProtectedHeader({ alg: 'HS256', typ: 'JWT' }).sign(Buffer.from(jwtSecret));
  }
  api.serve(withDevRoutes(compute.gateway, signToken));
  computeApi.serve(compute.invokeApi);

  const oss = { endpoint: cloud.ossEndpoint, region: LOCAL_ACCOUNT.region, bucket: files, ...cloud.owner };
  const connection = { url: api.url, jwtSecret, oss };
  writePrivateJson(join(dataDir, 'stack.json'), connection);
  return {
    ...connection,
    ...compute.controls,
    /** The first line of `osslink dev --json`. */
    connection,
    buckets: { files, state, audit, logs },
    deployment,
    cloud,
    clock,
    signToken,
  };
}

/** The built function bundles, wired from s.yaml and the ROS template, on an embedded cloud. */
export async function startStack(options: StackOptions) {
  const parts: Closable[] = [];
  async function close(): Promise<void> {
    for (let part = parts.pop(); part; part = parts.pop()) await part.close();
  }
  try {
    const stack = await assemble(options, (part) => {
      parts.push(part);
      return part;
    });
    return { ...stack, close };
  } catch (error) {
    await close();
    throw error;
  }
}

export type Stack = Awaited<ReturnType<typeof startStack>>;
