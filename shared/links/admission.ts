// The checks for every request to a link: a download, a HEAD request or the page.
import { linkFingerprint } from '../audit/fingerprint.js';
import { ApiError } from '../contract/errors.js';
import { linkIdOfToken } from '../contract/link-token.js';
import { refusalEntry } from '../http/api.js';
import type { Services } from '../services.js';
import { networkContains, parseNetwork } from '../signer/network.js';
import { requirePassword } from './password.js';
import { type LinkRecord, type LinkState, linkJournal, readLinkState, withCurrentFile } from './record.js';
import { LinkRefusal } from './refusal.js';
import { wakeIfOverdue } from './schedule.js';
import { linkEntry } from './show.js';
import { generationOf } from './tokens.js';
import type { Visitor } from './visitor.js';
import { recordRefusal } from './visits.js';

/** A visitor who may use the link. `generation` is that of the visitor's token. */
export interface Admission {
  visitor: Visitor;
  link: LinkRecord;
  generation: number;
  state: LinkState;
}

/** The function cannot see a caller's VPC; OSS checks that on the URL behind the link. */
function comesFromAllowedAddress({ restrict }: LinkRecord, { actor, forwardedFor }: Visitor): boolean {
  if (!restrict?.sourceIp) return true;
  const address = (restrict.allowForwarded && forwardedFor) || actor.sourceIp;
  return networkContains(parseNetwork(restrict.sourceIp), address ?? '');
}

function isCurrent(link: LinkRecord, generation: number, now: number): boolean {
  if (generation === link.generation) return true;
  return link.retired.some((retired) => retired.generation === generation && now < retired.until);
}

interface AdmitOptions {
  /** For a request that may belong to a use which was already counted. */
  evenIfExhausted?: boolean;
  /** The kind of link that the request needs. */
  only?: 'upload' | 'download';
}

async function check(
  services: Services,
  admission: Admission,
  { evenIfExhausted, only }: AdmitOptions,
): Promise<void> {
  const { visitor, link, generation, state } = admission;
  const { status, loss } = state;
  // A full upload link still lets its senders finish what they started.
  const mayBeExhausted = evenIfExhausted || link.accept;
  if (status !== 'active' && !(status === 'exhausted' && mayBeExhausted))
    throw new LinkRefusal(status, { message: loss?.message });
  if (!isCurrent(link, generation, services.clock())) throw new LinkRefusal('rotated');
  if (!comesFromAllowedAddress(link, visitor)) throw new LinkRefusal('address');
  if (only === 'download' && link.accept) throw new LinkRefusal('takes-uploads');
  // The password is checked last, so that a request which is refused anyway costs no slow hash.
  await requirePassword(services, link, visitor);
  if (status === 'active') await wakeIfOverdue(services, link);
}

function deservesRecord(error: unknown): error is ApiError {
  // A missing password is not audited, because every visit to a protected link starts without one.
  if (error instanceof LinkRefusal && error.reason === 'password-missing') return false;
  if (error instanceof LinkRefusal && error.reason === 'takes-uploads') return false;
  return error instanceof ApiError && error.status < 500;
}

/** Runs `serve` if the visitor may use the link. Refusals are audited, those from `serve` too. */
export async function admit<Result>(
  services: Services,
  visitor: Visitor,
  serve: (admission: Admission) => Promise<Result>,
  options: AdmitOptions = {},
): Promise<Result> {
  const { token, route, actor } = visitor;
  const link = (await linkJournal(services).read(linkIdOfToken(token) ?? ''))?.record;
  const generation = link && (await generationOf(services, link, token));
  if (!link || generation === undefined || (options.only === 'upload' && !link.accept))
    throw new LinkRefusal('unknown');
  try {
    const state = await readLinkState(services, link);
    const admission = { visitor, link: withCurrentFile(link, state), generation, state };
    await check(services, admission, options);
    return await serve(admission);
  } catch (error) {
    if (deservesRecord(error)) {
      // The visitor is unknown, so the owner goes into the details and is not the subject.
      await recordRefusal(services, link, generation, {
        ...linkEntry('link.refused', actor, link),
        ...refusalEntry('link.refused', actor, error),
        fingerprints: [linkFingerprint(token)],
        details: { route, owner: link.owner, generation },
      });
    }
    throw error;
  }
}
