// Runs a function's bundle in a process of its own, whose memory is the function's alone.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { MIB } from '../../shared/api/limits.js';
import type { Stack } from '../stack/index.js';

/** With the young generation's three semi-spaces, V8 then allows 128 MiB of heap in all. */
const HEAP_LIMIT = ['--max-old-space-size=104', '--max-semi-space-size=8'];

// The heap is at its fullest just before each collection, which GCProfiler sees and sampling would miss.
const RUNTIME = `
const v8 = require('node:v8');
const { handler } = require(process.argv[1]);
process.on('message', async ({ event, context }) => {
  const profiler = new v8.GCProfiler();
  profiler.start();
  const result = await handler(Buffer.from(JSON.stringify(event)), context);
  const peaks = profiler.stop().statistics.map(({ beforeGC }) => beforeGC.heapStatistics.usedHeapSize);
  const heap = Math.max(process.memoryUsage().heapUsed, ...peaks);
  process.send({ result, heap, rss: Number(/VmHWM:\\s*(\\d+)/.exec(require('node:fs').readFileSync('/proc/self/status', 'utf8'))[1]) * 1024 });
});`;

export type Invoke = <Result>(event: unknown) => Promise<Result>;

/** Linux only. `work` gets one fresh instance; it fails if the instance runs out of heap. */
export async function measureInstance<Outcome>(
  stack: Stack,
  name: string,
  work: (invoke: Invoke) => Promise<Outcome>,
) {
  const spec = stack.deployment.functions.find(({ shortName }) => shortName === name);
  if (!spec) throw new Error(`s.yaml has no function ${name}.`);
  const child = spawn(
    process.execPath,
    [...HEAP_LIMIT, '--input-type=commonjs', '-e', RUNTIME, join(spec.code, 'index.js')],
    {
      env: spec.environmentVariables,
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    },
  );
  const ended = new AbortController();
  child.on('exit', () => ended.abort());
  const { accessKeyId, accessKeySecret, securityToken } = stack.cloud.serviceCredentials(
    spec.role,
    'fc.aliyuncs.com',
  );
  const context = {
    requestId: 'bench',
    credentials: { accessKeyId, accessKeySecret, securityToken },
    function: { name: spec.functionName, timeout: spec.timeout },
  };
  const cost = { invocations: 0, ossRequests: 0, heapMiB: 0, rssMiB: 0 };
  const stopCounting = stack.cloud.onRequest(() => cost.ossRequests++);
  const startedAt = performance.now();
  try {
    const outcome = await work(async (event) => {
      child.send({ event, context });
      const [{ result, heap, rss }] = await once(child, 'message', { signal: ended.signal });
      cost.invocations++;
      cost.heapMiB = Math.max(cost.heapMiB, Math.round(heap / MIB));
      cost.rssMiB = Math.round(rss / MIB);
      return result;
    });
    return { ...outcome, ...cost, seconds: Math.round((performance.now() - startedAt) / 100) / 10 };
  } finally {
    stopCounting();
    child.kill();
  }
}
