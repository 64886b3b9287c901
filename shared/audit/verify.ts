import { stopTime } from '../cloud/invocation.js';
import type { AuditVerification, VerifyQuery } from '../contract/audit.js';
import type { Services } from '../services.js';
import { Chain, type Head } from './chain.js';
import { describeFinding, type Finding } from './findings.js';
import { Inspection } from './inspection.js';
import { rangeOf } from './query.js';
import type { Range } from './raw.js';
import { anchorOf, isVouchedFor, type Sealed } from './segment.js';
import { headOf } from './segment-writer.js';
import { overlapping, spansOf } from './spans.js';

const TIME_SHARE = 0.75;
const MAX_PROBLEMS = 1000;

/** The segments that are left to check, which is done from the newest down. */
interface Plan {
  newest: number;
  oldest: number;
  earlierProblems: number;
}

/** The lowest or highest segment under `header` that can hold a record of the range. */
async function outermost(
  chain: Chain,
  header: Sealed,
  from: number,
  range: Range,
  side: 'from' | 'to',
): Promise<number | undefined> {
  const spans = overlapping(spansOf(header, from), range);
  for (const span of side === 'from' ? spans : spans.toReversed()) {
    const inner = span.from < span.to ? (await chain.read(span.to))?.header : undefined;
    // We skip segments only if the header's spans cannot have been forged.
    const number =
      inner && isVouchedFor(inner) ? await outermost(chain, inner, span.from, range, side) : span[side];
    if (number !== undefined) return number;
  }
  return undefined;
}

async function planFor(chain: Chain, head: Head, query: VerifyQuery, now: number): Promise<Plan> {
  const { header, lastNumber } = head;
  if (query.cursor) {
    const [newest = 0, oldest = 0, earlierProblems = 0] = query.cursor.split('-').map(Number);
    return { newest, oldest: Math.max(oldest, 1), earlierProblems };
  }
  const range = rangeOf(query, now);
  const mayNarrow =
    (query.from ?? query.to) !== undefined && header?.number === lastNumber && isVouchedFor(header);
  if (!mayNarrow) return { newest: lastNumber, oldest: 1, earlierProblems: 0 };
  const oldest = (await outermost(chain, header, 1, range, 'from')) ?? 1;
  const newest = (await outermost(chain, header, 1, range, 'to')) ?? 0;
  return { newest, oldest, earlierProblems: 0 };
}

async function checkAnchor(chain: Chain, anchor: string): Promise<Finding[]> {
  const number = Number.parseInt(anchor, 10);
  const { header } = (await chain.read(number)) ?? {};
  const isHeld = header?.authentic && anchorOf(header) === anchor;
  return isHeld ? [] : [{ kind: 'anchor', first: number, last: number }];
}

export async function verifyChain(services: Services, query: VerifyQuery): Promise<AuditVerification> {
  const { clock, log } = services;
  const stopAt = stopTime(services, TIME_SHARE);
  const chain = new Chain(services, { isCheck: true });
  const head = await chain.head();
  const plan = await planFor(chain, head, query, clock());
  const inspection = new Inspection(chain, services.config.audit.secrets);
  const { findings, checked } = inspection;
  const lostAnchor = query.anchor && !query.cursor ? await checkAnchor(chain, query.anchor) : [];
  const mustStop = () => clock() >= stopAt || findings.length >= MAX_PROBLEMS;
  const next = await inspection.walk(plan, head.lastNumber, mustStop);

  const problems = [...lostAnchor, ...findings].map(describeFinding);
  const allProblems = plan.earlierProblems + problems.length;
  if (problems.length > 0) log('error', 'audit.tampered', { problems: problems.length });
  return {
    ok: next === undefined && allProblems === 0,
    problems: problems.toSorted((a, b) => a.segment - b.segment),
    checked,
    head: head.header?.authentic ? headOf(head.header) : null,
    cursor: next === undefined ? null : `${next}-${plan.oldest}-${allProblems}`,
  };
}
