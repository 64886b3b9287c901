import { expect, it } from 'vitest';
import { withPiece } from '../../shared/health/problems.js';

/** A pass over 35,000 segments in pieces of 100. Returns the problems, and how many ticks had news. */
function pass(known, kindOf) {
  let problems = known;
  let notices = 0;
  for (let last = 35_000; last > 0; last -= 100) {
    const numbers = Array.from({ length: 100 }, (_, index) => last - index).filter(kindOf);
    const findings = numbers.map((number) => ({ kind: kindOf(number), first: number, last: number }));
    const result = withPiece(problems, { first: last - 99, last, findings }, 1);
    problems = result.problems;
    if (result.added.length > 0) notices++;
  }
  return { problems, notices };
}

it("makes one notice of a year's segments with an unknown key, and none on later passes", () => {
  const first = pass([], () => 'unknown-key');

  expect(first).toMatchObject({ notices: 1, problems: [{ kind: 'unknown-key', first: 1, last: 35_000 }] });
  expect(pass(first.problems, () => 'unknown-key')).toEqual({ problems: first.problems, notices: 0 });
  expect(pass(first.problems, () => undefined).problems).toEqual([]);
});

it('notes 100 scattered problems, and the next 100 once those are acknowledged', () => {
  const everyOther = (number) => number % 2 === 0 && 'changed';
  const first = pass([], everyOther);
  const acknowledged = first.problems.map((problem) => ({ ...problem, acknowledgedAt: 2 }));
  const second = pass(acknowledged, everyOther);

  expect([first.problems.length, first.notices]).toEqual([100, 2]);
  expect([second.problems.length, second.notices]).toEqual([200, 2]);
});
