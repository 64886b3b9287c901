// A file's keys are numbered. Key 0 is the one that it was uploaded to, `uploads/<id>/a.pdf`. Each move adds
// one such as `uploads/<id>/1-9f86d081884c7d659a2f/a.pdf`. Keys are computed, so the record does not grow.
import { createHmac } from 'node:crypto';
import type { Actor } from '../../contract/audit-record.js';

export interface Moves {
  firstKey: string;
  /** The version that was verified there. It tells a repeated upload from the first one. */
  firstVersionId?: string | undefined;
  /** Makes each key unguessable, also for someone who knows the earlier ones. */
  salt: string;
  /** The number of the newest key. A move that failed has used up its number too. */
  count: number;
  /** Set while the object is being copied to the newest key. `actor` asked for that. */
  copy?: { actor: Actor; uploadId?: string | undefined } | undefined;
  /** Set from the end of the copy until this key is emptied: the old key, or the new one if the copy failed. */
  leftover?: { key: string; uploadId?: string | undefined } | undefined;
  /** When the last copy ended. */
  endedAt?: number;
}

interface Keyed {
  id: string;
  key: string;
  moves?: Moves | undefined;
}

const nameStart = (id: string, { firstKey }: Moves): number => firstKey.indexOf(`/${id}/`) + id.length + 2;

export function numberedKey(id: string, moves: Moves, number: number): string {
  const { firstKey, salt } = moves;
  if (number === 0) return firstKey;
  const tag = createHmac('sha256', salt).update(String(number)).digest('hex').slice(0, 20);
  const start = nameStart(id, moves);
  return `${firstKey.slice(0, start)}${number}-${tag}/${firstKey.slice(start)}`;
}

/** Whether the file has this key now, had it before, or is moving to it. */
export function isKeyOf({ id, key: current, moves }: Keyed, key: string): boolean {
  if (key === current || key === moves?.firstKey) return true;
  if (!moves) return false;
  const number = Number.parseInt(key.slice(nameStart(id, moves)), 10);
  return number <= moves.count && key === numberedKey(id, moves, number);
}

export const isMoving = ({ moves }: Keyed): boolean => Boolean(moves?.copy ?? moves?.leftover);

export const hasMoved = ({ key, moves }: Keyed): boolean => moves !== undefined && key !== moves.firstKey;

/** The key that a copy under way writes to. */
export const copyKeyOf = ({ id, moves }: Keyed): string | undefined =>
  moves?.copy && numberedKey(id, moves, moves.count);

/**
 * The keys, besides the current one, at which an object may be or still arrive: by the upload URL, or by a
 * slow copy. Earlier keys were emptied before the next move began.
 */
export function otherKeys({ id, key, moves }: Keyed): string[] {
  if (!moves) return [];
  const keys = [0, moves.count - 1, moves.count].map((number) => numberedKey(id, moves, number));
  return [...new Set([moves.leftover?.key ?? key, ...keys])].filter((other) => other !== key);
}
