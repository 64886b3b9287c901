import type { PolicyCondition } from './types.js';

/** Whether a value has the shape of a POST policy's condition, in its array form. */
export function isCondition(value: unknown): value is PolicyCondition {
  if (!Array.isArray(value) || value.length !== 3) return false;
  const [operator, first, second]: unknown[] = value;
  if (operator === 'content-length-range') return isSize(first) && isSize(second) && first <= second;
  if (typeof first !== 'string' || !/^\$./.test(first)) return false;
  if (operator === 'eq' || operator === 'starts-with') return typeof second === 'string';
  if (operator !== 'in' && operator !== 'not-in') return false;
  return Array.isArray(second) && second.every((item) => typeof item === 'string');
}

function isSize(value: unknown): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
}
