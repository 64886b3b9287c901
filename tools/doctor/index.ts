import { type Check, type Finding, fail, ok, skip } from './check.js';
import { ACCESS_LOG_CHECKS } from './checks/access-logs.js';
import { API_CHECKS } from './checks/api.js';
import { BUCKET_CHECKS } from './checks/buckets.js';
import { CORS_CHECKS } from './checks/cors.js';
import { DOWNLOAD_ASSUMPTIONS } from './checks/download-assumptions.js';
import { LINK_CHECKS } from './checks/links.js';
import { ROUND_TRIP_CHECKS } from './checks/round-trip.js';
import { SLOW_ASSUMPTIONS, UPLOAD_ASSUMPTIONS } from './checks/upload-assumptions.js';
import { diagnose } from './diagnosis.js';
import { Exam, type ExamOptions } from './exam.js';

export interface Result extends Finding {
  id: string;
  /** This check was skipped because that earlier check did not pass. */
  blockedBy?: string;
}

export const CHECKS: readonly Check[] = [
  ...API_CHECKS,
  ...ROUND_TRIP_CHECKS,
  ...CORS_CHECKS,
  ...BUCKET_CHECKS,
  ...ACCESS_LOG_CHECKS,
  ...LINK_CHECKS,
  ...UPLOAD_ASSUMPTIONS,
  ...DOWNLOAD_ASSUMPTIONS,
  ...SLOW_ASSUMPTIONS,
];

async function cleanUp(exam: Exam): Promise<Finding> {
  const { made, left } = await exam.cleanUp();
  if (left.length === 0)
    return ok(`Removed the ${made} files and links of this run. Their audit records stay.`);
  return fail(
    `Could not remove ${left.join(', ')}.`,
    'Remove them with DELETE /files/ID and DELETE /links/ID.',
  );
}

/** Runs the checks in order. Then it removes their files and links, even after an abort. */
export async function examine(
  options: ExamOptions,
  onResult: (result: Result) => void = () => {},
): Promise<Result[]> {
  const exam = new Exam(options);
  const results: Result[] = [];
  const passed = (id: string) => results.some((result) => result.id === id && result.status === 'ok');
  function report(id: string, finding: Omit<Result, 'id'>): void {
    results.push({ id, ...finding });
    onResult({ id, ...finding });
  }

  for (const { id, needs = [], run } of CHECKS) {
    const unmet = needs.find((need) => !passed(need));
    const finding = unmet
      ? { ...skip(`Needs ${unmet}.`), blockedBy: unmet }
      : await run(exam).catch(diagnose);
    if (options.signal?.aborted) break;
    report(id, finding);
  }
  report('clean-up', await cleanUp(exam));
  return results;
}
