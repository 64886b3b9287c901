import { type SealReport, seal } from '../../shared/audit/seal.js';
import { readAccessLogs } from '../../shared/audit/uses/read-logs.js';
import { errorFields } from '../../shared/cloud/errors.js';
import { stopTime } from '../../shared/cloud/invocation.js';
import { checkChain } from '../../shared/health/check-chain.js';
import { writeHeartbeat } from '../../shared/health/heartbeats.js';
import type { Services } from '../../shared/services.js';

interface Job {
  name: string;
  /** Its share of the time that the jobs before it have left. */
  share: number;
  /** Starts no new work after `stopAt`. It logs its own report. */
  run(services: Services, stopAt: number): Promise<unknown>;
}

/** These run after the sealer, which takes up to half of the time. */
const LATER_JOBS: Job[] = [
  { name: 'check', share: 0.1, run: checkChain },
  { name: 'access-logs', share: 0.4, run: readAccessLogs },
];

/** Runs the timer's jobs in turn. If one fails, the others still run, and then the invocation fails. */
export async function runTick(services: Services, functionName: string): Promise<SealReport> {
  const failures: unknown[] = [];
  const noteFailure = (job: string) => (error: unknown) => {
    services.log('error', 'job.failed', { job, ...errorFields(error) });
    failures.push(error);
    return undefined;
  };
  const report = await seal(services, functionName).catch(noteFailure('seal'));
  for (const { name, share, run } of LATER_JOBS) {
    await run(services, stopTime(services, share)).catch(noteFailure(name));
  }
  if (!report || failures.length > 0) throw failures[0];
  await writeHeartbeat(services, 'audit-log');
  return report;
}
