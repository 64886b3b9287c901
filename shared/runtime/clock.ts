/** Milliseconds since the epoch. */
export type Clock = () => number;

export const systemClock: Clock = () => Date.now();

export const isoTime = (milliseconds: number): string => new Date(milliseconds).toISOString();

export const isoOrNull = (milliseconds: number | undefined): string | null =>
  milliseconds === undefined ? null : isoTime(milliseconds);

/** Whole seconds. It is 0 without a time, and for a time in the future. */
export const secondsSince = (time: number | undefined, now: number): number =>
  Math.max(0, Math.floor((now - (time ?? now)) / 1000));

export const isoSeconds = (milliseconds: number): string => isoTime(milliseconds).replace(/\.\d+Z$/, 'Z');
