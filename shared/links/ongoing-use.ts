// A player that seeks, or a download that resumes, comes back to the link with a Range header. It gets the URL
// of its counted use again, so it needs no new use and no new audit record. That URL is kept under `stable/`,
// in one object for each link and address, which a lifecycle rule removes after a day.

import { createHmac } from 'node:crypto';
import { backOff } from '../cloud/retry.js';
import type { SignedUrl } from '../contract/replies.js';
import type { Services } from '../services.js';
import type { Admission } from './admission.js';
import { addressOf } from './record.js';
import { openUrl, sealUrl } from './sealing.js';

/** How long a request waits for another from its address, which is about to count the use. */
const LONGEST_WAIT_MS = 5000;
/** The visitor needs time to follow the redirect. */
const LEAD_MS = 1000;

interface OngoingUse {
  download: SignedUrl;
  /** The page's button that was pressed, so that a double click is one use. */
  press?: string | undefined;
}

function keyOf(services: Services, { link, visitor }: Admission, ...more: unknown[]): string {
  const about = JSON.stringify(['use', link.id, addressOf(link), visitor.actor.sourceIp, ...more]);
  return `stable/use-${createHmac('sha256', services.config.links.secret).update(about).digest('hex')}`;
}

/** Call this only after the URL's audit record is durable. */
export function rememberUse(services: Services, admission: Admission, use: OngoingUse): Promise<void> {
  const sealed = sealUrl(services, admission.link, JSON.stringify(use));
  return services.buckets.state.put(keyOf(services, admission), sealed);
}

async function readLastUse(services: Services, admission: Admission): Promise<OngoingUse | undefined> {
  const stored = await services.buckets.state.get(keyOf(services, admission));
  const text = stored && openUrl(services, admission.link, stored.body.toString());
  return text ? JSON.parse(text) : undefined;
}

/** The URL of the use that this request continues. With `press`, only a use from that very button counts. */
export async function findOngoingUse(
  services: Services,
  admission: Admission,
  press: string | undefined,
): Promise<SignedUrl | undefined> {
  const { state } = services.buckets;
  const continues = (use: OngoingUse | undefined) =>
    use && Date.parse(use.download.expiresAt) > services.clock() + LEAD_MS && (!press || press === use.press);
  let last = await readLastUse(services, admission);
  if (continues(last)) return last?.download;

  // Of the requests that arrive together, the one that creates this object counts the use. The others wait.
  const turn = keyOf(services, admission, last?.download.url, press);
  if (admission.state.status === 'active' && (await state.create(turn, String(services.clock()))))
    return undefined;
  const giveUpAt = Number((await state.get(turn))?.body.toString() ?? 0) + LONGEST_WAIT_MS;
  for (let tries = 1; services.clock() < giveUpAt; tries++) {
    await backOff(tries, 40, 400);
    last = await readLastUse(services, admission);
    if (continues(last)) return last?.download;
  }
  return undefined;
}
