// An id is a shard, a time and a random part: `7` `zd6mcfrq3` `k0a8d1hu5n2t7b9e`.
// The ids of version 0.1.0 have no shard and a longer random part. They start with `z`.
import { randomBytes } from 'node:crypto';

const SHARDS = [...'0123456789abcdef'];
const TIME_DIGITS = 9;
const LAST_TIME = 36 ** TIME_DIGITS - 1;
const ID = /^[0-9a-z]{26}$/;

/** Every character that an id can start with. */
export const ID_LEADS = [...SHARDS, 'z'];

/**
 * The shard spreads keys over 16 ranges, which OSS can serve from 16 partitions. The time counts down, so
 * that OSS, which lists in ascending order only, lists the newest first.
 */
export function newId(now: number): string {
  const time = (LAST_TIME - Math.floor(now)).toString(36).padStart(TIME_DIGITS, '0');
  const random = randomBytes(17);
  const rest = Array.from(random.subarray(1), (byte) => (byte & 31).toString(32)).join('');
  return SHARDS[random.readUInt8() % SHARDS.length] + time + rest;
}

export const isId = (text: string): boolean => ID.test(text);

/** Positions sort by time, newest first, whichever form the ids have. */
export function splitId(id: string): { shard: string; position: string } {
  const shard = SHARDS.find((digit) => id.startsWith(digit)) ?? '';
  return { shard, position: id.slice(shard.length) };
}

export const newestFirst = (a: string, b: string): number =>
  splitId(a).position < splitId(b).position ? -1 : 1;

export const timeOfId = (id: string): number =>
  LAST_TIME - Number.parseInt(splitId(id).position.slice(0, TIME_DIGITS), 36);

/** The id of the file that an object under the uploads prefix belongs to. */
export function idInKey(prefix: string, key: string): string | undefined {
  const [id = '', name] = key.startsWith(prefix) ? key.slice(prefix.length).split('/') : [];
  return isId(id) && name !== undefined ? id : undefined;
}
