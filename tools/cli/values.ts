// Readers of option values, as people type them.
import { InvalidArgumentError } from 'commander';
import { parseTime, TimeError } from '../../shared/api/times.js';

const UNIT_SECONDS: [RegExp, number][] = [
  [/^(?:s|secs?|seconds?)$/, 1],
  [/^(?:m|mins?|minutes?)$/, 60],
  [/^(?:h|hrs?|hours?)$/, 3600],
  [/^(?:d|days?)$/, 86_400],
  [/^(?:w|weeks?)$/, 604_800],
];

/** Seconds, from `90`, `15m`, `1h30m`, `1.5h` or `2 days`; `undefined` for other text. */
export function readDuration(text: string): number | undefined {
  let rest = text.trim().toLowerCase();
  if (/^\d{1,12}$/.test(rest)) return Number(rest);
  let seconds = 0;
  do {
    const [whole = '', amount, unit = ''] = /^(\d{1,9}(?:\.\d{1,9})?) ?([a-z]+) ?/.exec(rest) ?? [];
    const factor = UNIT_SECONDS.find(([pattern]) => pattern.test(unit))?.[1];
    if (factor === undefined) return undefined;
    seconds += Number(amount) * factor;
    rest = rest.slice(whole.length);
  } while (rest !== '');
  return Math.round(seconds);
}

export function parseDuration(text: string): number {
  const seconds = readDuration(text);
  if (seconds === undefined)
    throw new InvalidArgumentError('Use seconds, or a duration such as 15m, 2h or 7d.');
  return seconds;
}

/** Bytes. `MB` is 1,000,000 bytes; `M` and `MiB` are 1,048,576. */
export function parseSize(text: string): number {
  const [, amount, prefix, suffix] =
    /^(\d+(?:\.\d+)?) ?(?:([kmgt])(ib|i|b)?|b)?$/.exec(text.trim().toLowerCase()) ?? [];
  const bytes = Number(amount) * (suffix === 'b' ? 1000 : 1024) ** (prefix ? 'kmgt'.indexOf(prefix) + 1 : 0);
  const whole = prefix ? Math.round(bytes) : bytes;
  if (!Number.isSafeInteger(whole))
    throw new InvalidArgumentError('Use bytes, or a size such as 8MiB or 5GB.');
  return whole;
}

/** A time without an offset is local. As an `end`, a day without a time includes all of that day. */
export function timeParser(edge: 'start' | 'end'): (text: string) => Date {
  return (text) => {
    try {
      return new Date(parseTime(text, { end: edge === 'end', local: true }));
    } catch (error) {
      throw error instanceof TimeError ? new InvalidArgumentError(`It ${error.message}.`) : error;
    }
  };
}

export function parseCount(text: string): number {
  const count = /^\d{1,15}$/.test(text.trim()) ? Number(text) : 0;
  if (count < 1) throw new InvalidArgumentError('Use a whole number, at least 1.');
  return count;
}

/** For an option that may be repeated. */
export function collect(value: string, previous: string[] = []): string[] {
  return [...previous, value];
}

/** For a list that may be repeated, or separated by commas or spaces. */
export function collectWords(value: string, previous: string[] = []): string[] {
  const words = value.split(/[\s,]+/).filter(Boolean);
  if (words.length === 0) throw new InvalidArgumentError('Give at least one value.');
  return [...previous, ...words];
}

export function collectHeader(text: string, previous: Record<string, string> = {}): Record<string, string> {
  const colon = text.indexOf(':');
  if (colon < 1) throw new InvalidArgumentError("Use 'Name: value'.");
  return withEntry(previous, text.slice(0, colon).trim(), text.slice(colon + 1).trim());
}

export function collectParameter(
  text: string,
  previous: Record<string, string> = {},
): Record<string, string> {
  const [name = '', ...value] = text.split('=');
  if (name === '') throw new InvalidArgumentError('Use name=value, or a bare name.');
  return withEntry(previous, name, value.join('='));
}

function withEntry(entries: Record<string, string>, name: string, value: string): Record<string, string> {
  if (Object.hasOwn(entries, name)) throw new InvalidArgumentError(`${name} is given twice.`);
  return { ...entries, [name]: value };
}
