import { randomBytes } from 'node:crypto';
import type { OssBucket } from '../cloud/oss/bucket.js';
import type { AuditEntry } from '../contract/audit-record.js';
import { type Clock, isoTime } from '../runtime/clock.js';
import type { AuditTrail } from '../services.js';
import { sha256Hex } from '../signer/digest.js';
import {
  createOnly,
  FORMAT_VERSION,
  LATE_AFTER_MS,
  pointerKey,
  putOrKeep,
  rawKey,
  recordId,
  stampOf,
} from './layout.js';
import { tagsOf } from './terms.js';

interface TrailOptions {
  bucket: OssBucket;
  clock: Clock;
  writeLine(line: string): void;
}

/** `recordOnce` needs the same name on every retry, so it cannot use a counter. It sorts last in its millisecond. */
const LAST_TURN = 'zzz';

// At module level, because each invocation creates a new trail.
const latest = { time: 0, turn: 0 };

/** Keeps this instance's writes within one millisecond in order. */
function nextTurn(time: number): string {
  latest.turn = time === latest.time ? latest.turn + 1 : 0;
  latest.time = time;
  return latest.turn.toString(36).padStart(LAST_TURN.length, '0');
}

/** The raw object for entries of one moment. `tail` is a turn and 16 hex digits. */
export function rawObject(entries: AuditEntry[], time: number, tail: string) {
  const name = `${stampOf(time)}-${tail}`;
  const records = entries.map((entry, index) => ({
    id: recordId(name, index),
    time: isoTime(time),
    ...entry,
  }));
  const tags = tagsOf(records);
  return {
    name,
    tags,
    key: rawKey(name, tags),
    records,
    body: JSON.stringify({ v: FORMAT_VERSION, records }),
  };
}

export function createAuditTrail({ bucket, clock, writeLine }: TrailOptions): AuditTrail {
  async function write(entries: AuditEntry[], time: number, tail: string): Promise<void> {
    const { name, tags, key, records, body } = rawObject(entries, time, tail);
    // A late retry has another request id, so it must not overwrite an object that may already be sealed.
    const store = clock() - time > LATE_AFTER_MS ? createOnly : putOrKeep;
    // We continue even if the object exists: an earlier attempt may have died before the steps below.
    await store(bucket, key, body);
    for (const record of records) writeLine(JSON.stringify({ type: 'audit', ...record }));
    const arrival = clock();
    if (arrival - time > LATE_AFTER_MS) {
      await putOrKeep(bucket, pointerKey(name, tags, arrival), JSON.stringify({ v: FORMAT_VERSION }));
    }
  }

  return {
    async record(entries) {
      if (entries.length === 0) return;
      const time = Math.floor(clock());
      await write(entries, time, nextTurn(time) + randomBytes(8).toString('hex'));
    },
    recordOnce: (entries, { id, time }) =>
      write([entries].flat(), time.getTime(), LAST_TURN + sha256Hex(id).slice(0, 16)),
  };
}
