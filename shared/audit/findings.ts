import { type AuditProblem, type AuditProblemKind, PROBLEM_KINDS } from '../contract/audit.js';
import type { ChainProblem } from '../contract/status.js';
import { segmentKey } from './segment.js';

/** Segments `first` to `last` all have this kind of problem. */
export interface Finding {
  kind: AuditProblemKind;
  first: number;
  last: number;
}

const WHAT: Record<AuditProblemKind, string> = {
  changed: 'changed after sealing',
  removed: 'removed',
  reordered: 'sealed under another number',
  unlinked: 'replaced, or the next segment was: one of the two comes from another chain',
  'unknown-key':
    'sealed with a key that AUDIT_SECRET lacks: if it is an earlier secret, add that to the list; if not, this is a forgery',
  anchor: 'lost or replaced after an anchor was taken',
};

export function describeFinding({ kind, first, last }: Finding): AuditProblem {
  const subject = first === last ? `Segment ${first} was` : `Segment ${first} and all up to ${last} were`;
  return { kind, segment: first, key: segmentKey(first), message: `${subject} ${WHAT[kind]}.` };
}

/** Such as `changed-7` or `removed-3-9`. */
export const idOfFinding = ({ kind, first, last }: Finding): string =>
  first === last ? `${kind}-${first}` : `${kind}-${first}-${last}`;

export function findingOfId(id: string): Finding | undefined {
  const [, word, first, last = first] = /^([a-z-]+)-(\d+)(?:-(\d+))?$/.exec(id) ?? [];
  const kind = PROBLEM_KINDS.find((known) => known === word);
  return kind && { kind, first: Number(first), last: Number(last) };
}

export const chainProblem = (finding: Finding): ChainProblem => ({
  id: idOfFinding(finding),
  ...describeFinding(finding),
  lastSegment: finding.last,
});
