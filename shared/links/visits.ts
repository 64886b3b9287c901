// Refusals, HEAD requests and pages do not count as uses, so anyone with a link's URL could fill the audit
// log with them. A journal for each link, shared by all instances, remembers which were audited recently. It
// is separate from the link's own journal, so that a flood of visitors cannot delay a revocation.

import { randomUUID } from 'node:crypto';
import type { AuditEntry } from '../contract/audit-record.js';
import type { SignedUrl } from '../contract/replies.js';
import type { WithEvents } from '../notices/publish.js';
import { flushOutbox } from '../notices/publish.js';
import type { Services } from '../services.js';
import { type Change, Journal, unwritten } from '../store/journal.js';
import { withEvent } from '../store/outbox.js';
import { addressOf, type LinkRecord } from './record.js';
import { openUrl, sealUrl } from './sealing.js';

const REFUSAL_PAUSE_MS = 60 * 60_000;
const TOKENS_PER_REASON = 5;
/** The URL for HEAD is replaced this long before it ends, so that the last visitor has time to use it. */
const PROBE_LEAD_MS = 20_000;

/** Its `url` is encrypted. `key` is the link's `addressOf` when it was signed. */
type SharedUrl = SignedUrl & { leadMs?: number; key?: string };

interface Visits extends WithEvents {
  refusals: { reason: string | undefined; generation: number; time: number }[];
  /** The answer to HEAD requests. */
  probe?: SharedUrl;
  /** The URL of the image, audio or video in the link's page. */
  preview?: SharedUrl;
}

const visitJournal = ({ buckets }: Services) => new Journal<Visits>(buckets.state, 'visits');

/** When this returns, every event of the returned state is in the audit log. */
async function updateVisits(services: Services, { id }: LinkRecord, change: Change<Visits>) {
  const journal = visitJournal(services);
  const stored = (await journal.read(id)) ?? unwritten<Visits>({ id, refusals: [], outbox: [] });
  // Flushing first keeps the outbox from growing while the audit bucket is down.
  const updated = await journal.update(await flushOutbox(services, journal, stored), change);
  await flushOutbox(services, journal, updated);
}

const eventOf = (entry: AuditEntry, time: number) => ({ id: randomUUID(), time, entry });

/** Audits the first refusal of a token for each reason, and then none like it for an hour. */
export function recordRefusal(
  services: Services,
  link: LinkRecord,
  generation: number,
  entry: AuditEntry,
  reason = entry.reason,
): Promise<void> {
  return updateVisits(services, link, (visits) => {
    const time = services.clock();
    const recent = visits.refusals.filter((refusal) => time - refusal.time < REFUSAL_PAUSE_MS);
    const alike = recent.filter((refusal) => refusal.reason === reason);
    if (alike.length >= TOKENS_PER_REASON || alike.some((refusal) => refusal.generation === generation))
      return undefined;
    return withEvent(
      { ...visits, refusals: [...recent, { reason, generation, time }] },
      eventOf(entry, time),
    );
  });
}

function ifUsable(
  services: Services,
  link: LinkRecord,
  shared: SharedUrl | undefined,
): SignedUrl | undefined {
  if (!shared) return undefined;
  const { leadMs = PROBE_LEAD_MS, key = link.target.key, ...download } = shared;
  // No URL outlives its link, and a URL ends on a whole second.
  const neededUntil = Math.min(services.clock() + leadMs, link.expiresAt - 1000);
  const fits = key === addressOf(link) && Date.parse(download.expiresAt) >= neededUntil;
  const url = fits && openUrl(services, link, download.url);
  return url ? { ...download, url } : undefined;
}

/**
 * Every URL needs an audit record, so requests that do not count as a use share one URL. `issue` is called
 * only when that URL must be replaced.
 */
export async function sharedUrl(
  services: Services,
  link: LinkRecord,
  purpose: 'probe' | 'preview',
  issue: () => Promise<{ download: SignedUrl; entry: AuditEntry }>,
): Promise<SignedUrl> {
  let answer: SignedUrl | undefined;
  await updateVisits(services, link, async (visits) => {
    answer = ifUsable(services, link, visits[purpose]);
    if (answer) return undefined;
    const { download, entry } = await issue();
    answer = download;
    const now = services.clock();
    const shared: SharedUrl = {
      ...download,
      url: sealUrl(services, link, download.url),
      key: addressOf(link),
      // A player goes on using its URL, so every viewer gets half of the URL's life at least.
      ...(purpose === 'preview' && { leadMs: (Date.parse(download.expiresAt) - now) / 2 }),
    };
    return withEvent({ ...visits, [purpose]: shared }, eventOf(entry, now));
  });
  return answer as SignedUrl;
}

/** The journal's earlier states hold audit entries, and those hold the file's key. */
export async function eraseVisits(services: Services, { id }: LinkRecord): Promise<boolean> {
  const journal = visitJournal(services);
  const stored = await journal.read(id);
  if (!stored) return true;
  return journal.erase(
    await flushOutbox(services, journal, stored),
    ({ probe, preview, ...visits }) => visits,
  );
}
