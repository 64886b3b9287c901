export type Tree = Record<string, unknown>;

export const isTree = (value: unknown): value is Tree =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function mapValues<From, To>(record: Record<string, From>, map: (value: From, key: string) => To) {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
}

export function mergeDeep(base: unknown, over: unknown): unknown {
  if (!isTree(base) || !isTree(over)) return over;
  return { ...base, ...mapValues(over, (value, key) => mergeDeep(base[key], value)) };
}
