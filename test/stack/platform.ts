import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { createClock, startCloud } from '../../tools/stack/cloud/index.js';
import { listenOnLoopback } from '../../tools/stack/compute/http.js';
import { startCompute } from '../../tools/stack/compute/index.js';
import { LOCAL_ACCOUNT } from '../../tools/stack/settings.js';
import { send } from '../support/stack.js';

export const { region, accountId } = LOCAL_ACCOUNT;
export const arnOf = (path) => `acs:fc:${region}:${accountId}:${path}`;

function putRole(cloud, name, service, mayInvoke) {
  const allow = (statement) => ({ Version: '1', Statement: [{ Effect: 'Allow', ...statement }] });
  cloud.putRole({
    name,
    trustPolicy: allow({ Action: 'sts:AssumeRole', Principal: { Service: [service] } }),
    policies: [allow({ Action: 'fc:InvokeFunction', Resource: mayInvoke.map(arnOf) })],
  });
}

/**
 * The local Function Compute with small functions in place of osslink's. Each is `{source, ...props}`, where
 * `source` is the body of an async handler that sees `event`, `context` and a per-instance object `kept`.
 */
export async function startPlatform(definitions, { mayInvoke = ['*'], maxInstances = 2, ...options } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'osslink-'));
  const clock = createClock();
  const cloud = await startCloud({ region, accountId, dataDir: join(folder, 'cloud'), clock });
  const [gateway, api] = [await listenOnLoopback(0, clock.now), await listenOnLoopback(0, clock.now)];
  let compute;
  onTestFinished(async () => {
    for (const part of [compute, gateway, api, cloud]) await part?.close();
    rmSync(folder, { recursive: true });
  });
  putRole(cloud, 'function', 'fc.aliyuncs.com', mayInvoke);
  putRole(cloud, 'trigger', 'oss.aliyuncs.com', mayInvoke);
  cloud.putBucket('files');

  writeFileSync(join(folder, 'package.json'), '{"type": "commonjs"}');
  const functions = Object.entries(definitions).map(([name, { source, ...props }]) => {
    writeFileSync(
      join(folder, `${name}.js`),
      `const kept = {}; exports.run = async (event, context) => { ${source} };`,
    );
    const basics = {
      functionName: name,
      shortName: name,
      code: folder,
      handler: `${name}.run`,
      role: 'function',
    };
    return { ...basics, timeout: 60, memorySize: 128, environmentVariables: {}, triggers: [], ...props };
  });
  const lines = [];
  const log = (fn, line) => lines.push({ fn, line });
  compute = startCompute(
    { region, accountId, cloud, clock, maxInstances, log },
    { functions, routes: [], defaultDomain: false, firstRetryMs: 1, tick: false, ...options },
  );
  gateway.serve(compute.gateway);
  api.serve(compute.invokeApi);

  return {
    ...compute.controls,
    cloud,
    clock,
    apiUrl: api.url,
    call: (method, path, details) => send(gateway.url, method, path, details),
    linesOf: (name) => lines.filter(({ fn }) => fn === name).map(({ line }) => line),
  };
}
