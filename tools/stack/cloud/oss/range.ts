import { ossError } from '../errors.js';

/**
 * The bytes that a Range header selects (`end` exclusive), or `undefined` for the whole object with a 200.
 * OSS ignores a range that reaches past the object, unless `x-oss-range-behavior: standard` is sent; of
 * several ranges it serves the first.
 */
export function selectRange(header: string | undefined, size: number, standard: boolean) {
  const [, first, last] = /^bytes=(\d*)-(\d*)(?:,|$)/.exec(header ?? '') ?? [];
  if (!first && !last) return undefined;
  if (first && last && Number(first) > Number(last)) return undefined;

  const start = first ? Number(first) : size - Number(last);
  const end = first && last ? Number(last) + 1 : size;
  if (start >= 0 && start < end && end <= size) return { start, end };
  if (!standard) return undefined;
  if (start < size && size > 0) return { start: Math.max(start, 0), end: Math.min(end, size) };
  throw ossError('InvalidRange', 'The requested range cannot be satisfied', {
    details: { ActualObjectSize: size, RangeRequested: header },
  });
}
