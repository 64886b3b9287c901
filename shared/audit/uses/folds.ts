// A player sends hundreds of range requests for one video. Requests with the same URL, address and user agent
// are folded into one record.
import { backgroundActor } from '../../cloud/invocation.js';
import type { AuditEntry } from '../../contract/audit-record.js';
import { idInKey } from '../../contract/ids.js';
import { isoTime } from '../../runtime/clock.js';
import { mapLimited } from '../../runtime/concurrency.js';
import type { Services } from '../../services.js';
import type { Use } from './use.js';

/** Further user agents of one URL and address share a record, or a holder could add one with each request. */
const MOST_USER_AGENTS = 10;
/** A raw object with more records would have too many terms for its key's tags. */
const RECORDS_IN_AN_OBJECT = 50;
const WRITES_AT_ONCE = 32;

/** The earliest of its requests, and what all of them add up to. */
interface Fold extends Use {
  requests: number;
  lastAt: number;
}

/** A log gives whole seconds. The end of the second sorts after a URL that was issued within it. */
const endOfSecond = (time: number) => time + 999;

function entryOf(services: Services, fold: Fold): AuditEntry {
  const { marker, key, address, method, status, requests, bytes, userAgent } = fold;
  const fileId = idInKey(services.storage.uploadsPrefix, key);
  return {
    action: 'url.used',
    outcome: 'ok',
    // OSS knows who signed a URL, not who held it.
    ...backgroundActor(services, null),
    sourceIp: address,
    ...(fileId && { fileId }),
    key,
    ...(marker.linkId && { linkId: marker.linkId }),
    ...(marker.token && { fingerprints: [marker.token] }),
    ...(marker.urlId && { urlId: marker.urlId }),
    details: { method, status, requests, bytes, userAgent, lastAt: isoTime(endOfSecond(fold.lastAt)) },
  };
}

export class Folds {
  size = 0;
  /** By URL and address, and then by user agent. */
  readonly #folds = new Map<string, Map<string | null, Fold>>();

  add(use: Use): void {
    const sender = JSON.stringify([use.marker.urlId ?? use.key, use.address]);
    const byAgent = this.#folds.get(sender) ?? new Map<string | null, Fold>();
    this.#folds.set(sender, byAgent);
    const userAgent = byAgent.has(use.userAgent) || byAgent.size < MOST_USER_AGENTS ? use.userAgent : null;
    const fold = byAgent.get(userAgent);
    if (!fold) {
      // A copy, because a part of a string keeps the whole line in memory.
      const first = structuredClone({ ...use, userAgent, requests: 1, lastAt: use.time });
      byAgent.set(first.userAgent, first);
      this.size++;
      return;
    }
    if (use.time < fold.time) Object.assign(fold, { time: use.time, status: use.status });
    fold.lastAt = Math.max(fold.lastAt, use.time);
    fold.requests++;
    fold.bytes += use.bytes;
  }

  /** Safe to repeat: the same folds of the same `batch` give the same records. */
  async record(services: Services, batch: string): Promise<void> {
    const objects: { time: number; folds: Fold[] }[] = [];
    const all = [...this.#folds.values()].flatMap((byAgent) => [...byAgent.values()]);
    for (const fold of all.sort((a, b) => a.time - b.time)) {
      const last = objects.at(-1);
      if (last?.time === fold.time && last.folds.length < RECORDS_IN_AN_OBJECT) last.folds.push(fold);
      else objects.push({ time: fold.time, folds: [fold] });
    }
    await mapLimited(objects, WRITES_AT_ONCE, ({ time, folds }, index) =>
      services.trail.recordOnce(
        folds.map((fold) => entryOf(services, fold)),
        { id: `${batch}-${index}`, time: new Date(endOfSecond(time)) },
      ),
    );
  }
}
