// The list of known problems. Damage is permanent, so each pass finds it again, and only the rest is news.
import type { Finding } from '../audit/findings.js';

/** With this many not acknowledged, no more are noted. The next pass after an acknowledgement finds them. */
const MAX_OPEN = 100;
/** Beyond this, the oldest are forgotten and will be reported again. */
const MAX_KEPT = 1000;

export interface KnownProblem extends Finding {
  foundAt: number;
  acknowledgedAt?: number;
  /** For the kind `anchor`: the anchor that the chain no longer holds. */
  anchor?: string;
}

interface Run {
  first: number;
  last: number;
}

/** Segments `first` to `last` were checked. */
export interface Piece extends Run {
  findings: Finding[];
}

export const isOpen = ({ acknowledgedAt }: KnownProblem): boolean => acknowledgedAt === undefined;

const overlap = (a: Run, b: Run) => a.first <= b.last && b.first <= a.last;

/** The parts of `whole` that lie outside all the holes. */
function without<Whole extends Run>(whole: Whole, holes: Run[]): Whole[] {
  const parts: Whole[] = [];
  let { first } = whole;
  for (const hole of holes.filter((one) => overlap(one, whole)).sort((a, b) => a.first - b.first)) {
    if (hole.first > first) parts.push({ ...whole, first, last: hole.first - 1 });
    first = Math.max(first, hole.last + 1);
  }
  return first <= whole.last ? [...parts, { ...whole, first }] : parts;
}

const likeIt = (all: Finding[], { kind }: Finding) => all.filter((other) => other.kind === kind);

/** Neighbours of one kind become one finding, so a lost secret is one problem and not one for each segment. */
function joined(findings: Finding[]): Finding[] {
  const runs: Finding[] = [];
  for (const finding of findings.toSorted((a, b) => a.first - b.first)) {
    const run = runs.find(({ kind, last }) => kind === finding.kind && last + 1 >= finding.first);
    if (run) run.last = Math.max(run.last, finding.last);
    else runs.push({ ...finding });
  }
  return runs;
}

/** Drops the problems that the piece shows to be repaired, and adds its new ones. */
export function withPiece(known: KnownProblem[], piece: Piece, now: number) {
  const findings = joined(piece.findings);
  const problems = known.flatMap((problem) =>
    problem.anchor || !overlap(problem, piece)
      ? problem
      : without(problem, without(piece, likeIt(findings, problem))),
  );
  const added: KnownProblem[] = [];
  for (const finding of findings.flatMap((one) => without(one, likeIt(problems, one)))) {
    // A run that continues from the previous piece was reported with that piece.
    const begun = problems.find(
      (problem) => isOpen(problem) && problem.kind === finding.kind && problem.first === piece.last + 1,
    );
    if (begun && finding.last === piece.last) {
      problems[problems.indexOf(begun)] = { ...begun, first: finding.first };
    } else {
      added.push({ ...finding, foundAt: now });
    }
  }
  return withNew(problems, added);
}

/** `added` are those of `found` that there was room for. */
export function withNew(known: KnownProblem[], found: KnownProblem[]) {
  const added = found.slice(0, Math.max(0, MAX_OPEN - known.filter(isOpen).length));
  return { problems: [...known, ...added].slice(-MAX_KEPT), added };
}
