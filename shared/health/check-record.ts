import { chainProblem, findingOfId, idOfFinding } from '../audit/findings.js';
import type { Actor } from '../contract/audit-record.js';
import { ApiError } from '../contract/errors.js';
import type { ChainCheck } from '../contract/status.js';
import { isoOrNull, isoTime } from '../runtime/clock.js';
import type { Services } from '../services.js';
import { Journal, type Stored, unwritten } from '../store/journal.js';
import { isOpen, type KnownProblem } from './problems.js';
import type { TamperEvent } from './tamper-notice.js';

/** There is one record, but a journal needs an id of 26 characters. */
const CHECK_ID = 'auditchain'.padEnd(26, '0');

/** Where the timer's check stands. It is in the state bucket, since retention forbids changes in the audit bucket. */
export interface CheckRecord {
  id: string;
  /** Counts the steps. Of two ticks that overlap, only the first stores its step. */
  step: number;
  /** The highest segment number at the last step, and a digest of the listing from there down. */
  seen?: { newest: number; digest: string };
  anchor?: string | undefined;
  /** `next` is the next segment to check, and `segments` counts the intact ones so far. */
  pass?: { startedAt: number; next: number; segments: number } | undefined;
  lastFull?: { startedAt: number; finishedAt: number; segments: number } | undefined;
  problems: KnownProblem[];
  outbox: TamperEvent[];
}

export const checkJournal = ({ buckets }: Services) => new Journal<CheckRecord>(buckets.state, 'checks');

export async function readCheck(services: Services): Promise<Stored<CheckRecord>> {
  const stored = await checkJournal(services).read(CHECK_ID);
  return stored ?? unwritten({ id: CHECK_ID, step: 0, problems: [], outbox: [] });
}

export function showCheck({ lastFull, pass, anchor, problems }: CheckRecord): ChainCheck {
  return {
    lastFull: lastFull
      ? { ...lastFull, startedAt: isoTime(lastFull.startedAt), finishedAt: isoTime(lastFull.finishedAt) }
      : null,
    running: pass ? { startedAt: isoTime(pass.startedAt), segmentsLeft: pass.next } : null,
    anchor: anchor ?? null,
    problems: problems.map((problem) => ({
      ...chainProblem(problem),
      foundAt: isoTime(problem.foundAt),
      acknowledgedAt: isoOrNull(problem.acknowledgedAt),
    })),
  };
}

/** A run grows downwards while a pass continues, so an earlier id of it still counts. */
function isNamedBy(id: string, problem: KnownProblem): boolean {
  const named = findingOfId(id);
  return named?.kind === problem.kind && named.last === problem.last && named.first >= problem.first;
}

/** The caller names each problem, so one that appears meanwhile is not acknowledged unseen. */
export async function acknowledgeProblems(
  services: Services,
  actor: Actor,
  ids: string[],
): Promise<ChainCheck> {
  const stored = await readCheck(services);
  const unknown = ids.find((id) => !stored.record.problems.some((problem) => isNamedBy(id, problem)));
  if (unknown) throw new ApiError('NotFound', `There is no problem ${unknown}. The status lists their ids.`);

  const named = stored.record.problems.filter((one) => isOpen(one) && ids.some((id) => isNamedBy(id, one)));
  if (named.length === 0) return showCheck(stored.record);
  // The record comes first, so that nobody can silence an alert without a trace.
  const details = { problems: named.map(idOfFinding) };
  await services.trail.record([{ action: 'audit.acknowledged', outcome: 'ok', ...actor, details }]);
  const isNamed = (problem: KnownProblem) =>
    named.some((one) => one.foundAt === problem.foundAt && isNamedBy(idOfFinding(one), problem));
  const { record } = await checkJournal(services).update(stored, (current) => ({
    ...current,
    problems: current.problems.map((problem) =>
      isNamed(problem) ? { acknowledgedAt: services.clock(), ...problem } : problem,
    ),
  }));
  return showCheck(record);
}
