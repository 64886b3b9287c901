// The timer's check of the audit chain. A pass reads every segment, a piece in each tick. Between passes a
// tick only lists the newest segments, and starts a pass at once if that listing has changed.
import { Chain } from '../audit/chain.js';
import { Inspection } from '../audit/inspection.js';
import { anchorOf, keyIdOf } from '../audit/segment.js';
import { DAY } from '../contract/limits.js';
import type { Services } from '../services.js';
import { sha256Hex } from '../signer/digest.js';
import { emptyOutbox } from '../store/outbox.js';
import { type CheckRecord, checkJournal, readCheck } from './check-record.js';
import { isOpen, type KnownProblem, type Piece, withNew, withPiece } from './problems.js';
import { publishTampering, tamperEvent } from './tamper-notice.js';

const PIECE_SEGMENTS = 100;
/** One page of a listing. */
const WATCHED_SEGMENTS = 1000;
const PASS_EVERY_MS = DAY * 1000;

/** What one tick has learned. */
interface Step {
  progress: Pick<CheckRecord, 'seen' | 'anchor' | 'pass' | 'lastFull'>;
  pieces: Piece[];
  lostAnchor: string | undefined;
  /** Anchors that were lost, and that the chain holds again. */
  restoredAnchors: string[];
}

/** The digest changes when a listed segment is changed or removed, and when AUDIT_SECRET changes. */
async function glance({ config }: Services, chain: Chain, from?: number) {
  const listed = [];
  for await (const page of chain.listed(WATCHED_SEGMENTS, from)) {
    listed.push(...page);
    if (listed.length >= WATCHED_SEGMENTS) break;
  }
  const facts = [config.audit.secrets.map(keyIdOf), listed.slice(0, WATCHED_SEGMENTS)];
  const digest = sha256Hex(JSON.stringify(facts));
  return { newest: listed[0]?.number ?? 0, digest };
}

/** A segment whose key is unknown still counts here. It is reported as `unknown-key`. */
async function holds(chain: Chain, anchor: string): Promise<boolean> {
  const segment = await chain.read(Number.parseInt(anchor, 10));
  return segment !== undefined && anchorOf(segment.header) === anchor;
}

/** Moves the anchor to the newest segment, and checks the old one. */
async function moveAnchor(chain: Chain, old: string | undefined, newest: number) {
  // In the other order, a chain that is replaced between the two reads would pass.
  const head = newest > 0 ? (await chain.read(newest))?.header : undefined;
  const isKept = old !== undefined && (await holds(chain, old));
  const kept = isKept ? old : undefined;
  return { anchor: head?.authentic ? anchorOf(head) : kept, lostAnchor: isKept ? undefined : old };
}

/** Undefined when there is nothing to do. Any failure of OSS throws, so it never counts as a finding. */
async function takeStep(services: Services, record: CheckRecord, stopAt: number): Promise<Step | undefined> {
  const { clock, config } = services;
  const chain = new Chain(services, { isCheck: true });
  const seen = await glance(services, chain);
  const before = record.seen ?? { newest: 0, digest: '' };
  const hasGrown = seen.newest > before.newest;
  const isDisturbed =
    (hasGrown ? await glance(services, chain, before.newest) : seen).digest !== before.digest;
  const isDue = !record.pass && clock() >= (record.lastFull?.startedAt ?? 0) + PASS_EVERY_MS;
  // Without this limit, someone who keeps rewriting a new segment would keep the pass from the old ones.
  const mayRestart = !record.pass || clock() < record.pass.startedAt + PASS_EVERY_MS;
  const startsPass = (isDisturbed && mayRestart) || isDue || (hasGrown && before.newest === 0);
  if (!startsPass && !hasGrown && !record.pass) return undefined;

  const pieces: Piece[] = [];
  async function checkPiece(newest: number, oldest: number) {
    const inspection = new Inspection(chain, config.audit.secrets);
    const mustStop = (read: number) => read >= PIECE_SEGMENTS || clock() >= stopAt;
    const next = await inspection.walk({ newest, oldest }, seen.newest, mustStop);
    pieces.push({
      first: next === undefined ? oldest : next + 1,
      last: newest,
      findings: inspection.findings,
    });
    return { next, intact: inspection.checked.segments };
  }

  const { anchor, lostAnchor } = await moveAnchor(chain, record.anchor, seen.newest);
  const restoredAnchors = [];
  for (const { anchor: lost } of startsPass || hasGrown ? record.problems.filter(isOpen) : []) {
    if (lost && (await holds(chain, lost))) restoredAnchors.push(lost);
  }
  if (startsPass) {
    // No pass reaches above the newest segment. If a damaged one there was removed, its problem ends too.
    pieces.push({ first: seen.newest + 1, last: Number.MAX_SAFE_INTEGER, findings: [] });
  } else if (isDisturbed || hasGrown) {
    await checkPiece(seen.newest, isDisturbed ? 1 : before.newest + 1);
  }

  let { pass, lastFull } = record;
  if (startsPass) pass = { startedAt: pass?.startedAt ?? clock(), next: seen.newest, segments: 0 };
  if (pass) {
    const { startedAt } = pass;
    const { next, intact } = await checkPiece(pass.next, 1);
    const segments = pass.segments + intact;
    if (next === undefined) lastFull = { startedAt, finishedAt: clock(), segments };
    pass = next === undefined ? undefined : { startedAt, next, segments };
  }
  return { progress: { seen, anchor, pass, lastFull }, pieces, lostAnchor, restoredAnchors };
}

function withStep(record: CheckRecord, step: Step, now: number): CheckRecord {
  let problems = record.problems.filter(({ anchor }) => !anchor || !step.restoredAnchors.includes(anchor));
  const news: KnownProblem[] = [];
  const take = (result: ReturnType<typeof withNew>) => {
    problems = result.problems;
    news.push(...result.added);
  };
  let { anchor } = step.progress;
  if (step.lostAnchor) {
    const first = Number.parseInt(step.lostAnchor, 10);
    take(withNew(problems, [{ kind: 'anchor', first, last: first, anchor: step.lostAnchor, foundAt: now }]));
    // The list is full. No pass could find this loss again, so we keep the anchor until there is room.
    if (news.length === 0) anchor = step.lostAnchor;
  }
  for (const piece of step.pieces) take(withPiece(problems, piece, now));
  const outbox = news.length > 0 ? [...record.outbox, tamperEvent(news, now)] : record.outbox;
  return { ...record, ...step.progress, anchor, step: record.step + 1, problems, outbox };
}

/** Progress, problems and their event are one write, so a crash repeats a piece and loses nothing. */
export async function checkChain(services: Services, stopAt: number): Promise<void> {
  const journal = checkJournal(services);
  const publish = ({ outbox }: CheckRecord) => publishTampering(services, outbox);
  // The record is read before the chain, so its anchor is never newer than the chain that we see.
  const stored = await emptyOutbox(journal, await readCheck(services), publish);
  const step = await takeStep(services, stored.record, stopAt);
  if (!step) return;
  const updated = await journal.update(stored, (record) =>
    record.step === stored.record.step ? withStep(record, step, services.clock()) : undefined,
  );
  if (!updated.changed) return;
  const { pass, problems } = updated.record;
  services.log('info', 'audit.checked', { segmentsLeft: pass?.next ?? 0, problems: problems.length });
  await emptyOutbox(journal, updated, publish);
}
