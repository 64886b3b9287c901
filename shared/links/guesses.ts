// All instances count a link's password attempts in one object for each period. An attempt is appended before
// its hash is made, so attempts that arrive together cannot pass the limit. A refused attempt writes nothing,
// and the lifecycle rule on `stable/` removes the object after a day.
import { randomBytes } from 'node:crypto';
import { backOff } from '../cloud/retry.js';
import { ApiError } from '../contract/errors.js';
import { windowEnd } from '../files/stable-urls.js';
import type { Services } from '../services.js';
import { sha256Hex } from '../signer/digest.js';
import type { LinkRecord } from './record.js';
import { LinkRefusal } from './refusal.js';

const PERIOD = 300;
const PER_ADDRESS = 5;
/**
 * After this many attempts, each address gets only one. A few attackers then cannot use up the link's whole
 * limit.
 */
const UNDER_ATTACK = 25;
const PER_LINK = 200;
const LONGEST_WAIT_MS = 10_000;

/** The last line with an attempt's id counts. */
type Attempt = [id: string, sender: string, outcome: 'open' | 'right' | 'wrong'];

/**
 * One IPv6 customer can have a whole /48, so that counts as one address. Otherwise one customer could use up
 * the link's limit.
 */
function networkOf(address: string): string {
  if (!address.includes(':')) return address;
  const [start = [], end = []] = address.split('::').map((half) => half.split(':').filter(Boolean));
  const zeros = Array(Math.max(0, 8 - start.length - end.length)).fill('0');
  return String([...start, ...zeros, ...end].slice(0, 3).map((group) => Number.parseInt(group, 16)));
}

function leavesRoom(counted: Attempt[], sender: string): boolean {
  const own = counted.filter(([, other]) => other === sender).length;
  return counted.length < PER_LINK && own < (counted.length < UNDER_ATTACK ? PER_ADDRESS : 1);
}

/** Appends the attempt as soon as `isReady` agrees with those that are stored. */
async function append(
  services: Services,
  key: string,
  attempt: Attempt,
  isReady: (all: Attempt[]) => boolean,
) {
  const { state } = services.buckets;
  const giveUpAt = services.clock() + LONGEST_WAIT_MS;
  for (let tries = 1; services.clock() < giveUpAt; tries++) {
    const stored = await state.get(key);
    const lines = stored?.body.toString().trimEnd().split('\n') ?? [];
    const newest = new Map(lines.map((line) => line.split(' ') as Attempt).map((one) => [one[0], one]));
    const line = Buffer.from(`${attempt.join(' ')}\n`);
    if (isReady([...newest.values()]) && (await state.append(key, stored?.size ?? 0, line))) return;
    await backOff(tries, 10, 400);
  }
  throw new ApiError('Unavailable', 'The link is too busy. Try again shortly.');
}

/** Returns what `isRight` says, or refuses without calling it. Right passwords do not count. */
export async function limitGuesses(
  services: Services,
  link: LinkRecord,
  address: string,
  isRight: () => Promise<boolean>,
): Promise<boolean> {
  const now = services.clock();
  const periodEnd = windowEnd(now, PERIOD);
  const key = `stable/guesses-${link.id}-${periodEnd}`;
  const id = randomBytes(6).toString('hex');
  const sender = sha256Hex(link.salt + networkOf(address)).slice(0, 12);

  await append(services, key, [id, sender, 'open'], (all) => {
    const wrong = all.filter(([, , outcome]) => outcome === 'wrong');
    if (!leavesRoom(wrong, sender)) {
      const headers = { 'retry-after': String(Math.ceil((periodEnd - now) / 1000)) };
      throw new LinkRefusal('password-paused', { headers });
    }
    // An attempt that is still being checked may be right. So it makes this attempt wait, and does not refuse
    // it.
    return leavesRoom([...wrong, ...all.filter(([, , outcome]) => outcome === 'open')], sender);
  });
  const result = await isRight();
  await append(services, key, [id, sender, result ? 'right' : 'wrong'], () => true);
  return result;
}
