export interface Clock {
  /** Milliseconds since 1970: the machine's time plus the offset. */
  now(): number;
  advance(milliseconds: number): void;
  /** One element, in shared memory, so that worker threads can shift their Date by the same amount. */
  offset: Float64Array;
}

export function createClock(): Clock {
  const offset = new Float64Array(new SharedArrayBuffer(Float64Array.BYTES_PER_ELEMENT));
  return {
    offset,
    now: () => Date.now() + (offset[0] ?? 0),
    advance(milliseconds) {
      if (!Number.isFinite(milliseconds)) throw new TypeError(`Cannot move the clock by ${milliseconds} ms.`);
      offset[0] = (offset[0] ?? 0) + milliseconds;
    },
  };
}
