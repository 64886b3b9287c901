import { InvalidArgumentError } from 'commander';
import { readDuration } from './values.js';

const CALENDAR =
  /^(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[t ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?)? ?(z|utc|[+-]\d\d(?::?[0-5]\d)?)?$/;
const DAYS_BACK = new Map([
  ['today', 0],
  ['yesterday', 1],
]);

/** A day without a time means its first moment as a `start`, and the first of the next day as an `end`. */
export type Edge = 'start' | 'end';

/** `undefined` for text that is not a time. Without an offset, a time is local. */
export function readTime(typed: string, edge: Edge, now = new Date()): Date | undefined {
  const text = typed.trim().toLowerCase();
  const nextDay = edge === 'end' ? 1 : 0;
  if (text === 'now') return now;
  const daysBack = DAYS_BACK.get(text);
  if (daysBack !== undefined)
    return new Date(now.getFullYear(), now.getMonth(), now.getDate() - daysBack + nextDay);
  if (/^\d{10}$/.test(text)) return new Date(Number(text) * 1000);
  if (/^\d{13}$/.test(text)) return new Date(Number(text));
  // Any other bare number could be seconds ago, a year or a day.
  const ago = /^\d+$/.test(text)
    ? undefined
    : readDuration(text.replace(/^-(?=\d)| ago$/, '').replace(/^\d+$/, ''));
  if (ago !== undefined) return new Date(Math.max(0, now.getTime() - ago * 1000));
  return readCalendarTime(text, nextDay);
}

function readCalendarTime(text: string, nextDay: number): Date | undefined {
  const match = CALENDAR.exec(text);
  if (!match) return undefined;
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = match
    .slice(1, 7)
    .map((part) => Number(part ?? 0));
  const isRealDay = new Date(Date.UTC(year, month - 1, day)).getUTCMonth() === month - 1;
  const offset = match[8] === undefined ? undefined : offsetMinutes(match[8]);
  if (
    year < 1970 ||
    !isRealDay ||
    hour > 23 ||
    minute > 59 ||
    second > 59 ||
    Math.abs(offset ?? 0) > 14 * 60
  ) {
    return undefined;
  }
  const millisecond = Number((match[7] ?? '').padEnd(3, '0').slice(0, 3));
  const fields = [
    year,
    month - 1,
    day + (match[4] === undefined ? nextDay : 0),
    hour,
    minute,
    second,
    millisecond,
  ] as const;
  return offset === undefined ? new Date(...fields) : new Date(Date.UTC(...fields) - offset * 60_000);
}

function offsetMinutes(zone: string): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}

export function timeParser(edge: Edge): (text: string) => Date {
  return (text) => {
    const time = readTime(text, edge);
    if (time) return time;
    throw new InvalidArgumentError('Use a time such as 2h, yesterday, 2025-03-04 or 2025-03-04T09:30+08:00.');
  };
}
