import { ApiError, type ErrorCode } from '../api/errors.js';
import { linkIdOfToken } from '../api/link-token.js';
import type { Actor, LinkStatus, SignedUrl } from '../api/types.js';
import { linkFingerprint } from '../audit/fingerprint.js';
import { issuedFields, signDownload } from '../files/downloads.js';
import { shortName } from '../files/keys.js';
import { errorFields } from '../platform/log.js';
import { networkContains, parseNetwork } from '../signer/network.js';
import { type LinkRecord, type LinkServices, readLinkState } from './record.js';
import { linkEntry } from './show.js';
import { generationOf } from './tokens.js';
import { refundUse, takeUse } from './uses.js';

/** Long enough to start a download, which then runs to its end; short enough that revoking means something. */
const URL_LIFE = 60;
/** Function Compute turns a reply with over 8 KB of headers into a 502. This leaves room for the others. */
const MAX_LOCATION = 7 * 1024;

const WHY_GONE: Record<Exclude<LinkStatus, 'active'>, string> = {
  revoked: 'The link was revoked.',
  expired: 'The link has expired.',
  exhausted: 'The link has been used as often as it may be.',
  'file-deleted': "The link's file was deleted.",
};

export interface Visit {
  token: string;
  method: 'GET' | 'HEAD';
  actor: Actor;
  /** The first address in X-Forwarded-For. */
  forwardedFor: string | undefined;
}

/** The function cannot see a caller's VPC; OSS checks that on the URL behind the link. */
function comesFromAllowedAddress({ restrict }: LinkRecord, { actor, forwardedFor }: Visit): boolean {
  if (!restrict?.sourceIp) return true;
  const address = (restrict.allowForwarded && forwardedFor) || actor.sourceIp;
  return networkContains(parseNetwork(restrict.sourceIp), address ?? '');
}

function isCurrent(link: LinkRecord, generation: number, now: number): boolean {
  if (generation === link.generation) return true;
  return link.retired.some((retired) => retired.generation === generation && now < retired.until);
}

/** Turns a token into a short-lived URL. HEAD uses nothing up, and so gets a URL that is good for HEAD alone. */
export async function followLink(services: LinkServices, visit: Visit): Promise<SignedUrl> {
  const { token, method } = visit;
  const link = (await services.links.read(linkIdOfToken(token) ?? ''))?.record;
  const generation = link && (await generationOf(services, link, token));
  if (!link || generation === undefined) throw new ApiError('NotFound', 'No such link. Was it copied whole?');

  const { id, owner, target, restrict } = link;
  const concerns = {
    subject: owner,
    linkId: id,
    fileId: target.fileId,
    key: target.key,
    fingerprints: [linkFingerprint(token)],
  };
  const refusal = (code: ErrorCode, message: string) => new ApiError(code, message, { concerns });
  const { status, uses } = await readLinkState(services, link);
  if (status !== 'active') throw refusal('LinkGone', WHY_GONE[status]);
  if (!isCurrent(link, generation, services.clock())) {
    throw refusal('LinkGone', 'This URL was rotated out; ask its owner for the current one.');
  }
  if (!comesFromAllowedAddress(link, visit))
    throw refusal('Forbidden', 'The link does not work from this address.');

  // Signed before the use is taken, so that an outage of STS costs none.
  const options = { method, restrict, expiresIn: URL_LIFE, notAfter: link.expiresAt };
  let download = await signDownload(services, target, options);
  if (download.url.length > MAX_LOCATION)
    download = await signDownload(services, target, { ...options, filename: shortName(target.name) });
  const { state } = services.buckets;
  const counts = method === 'GET';
  if (counts && !(await takeUse(state, id, link.maxUses, uses)))
    throw refusal('LinkGone', WHY_GONE.exhausted);

  const issued = issuedFields(target, download);
  const fingerprints = [...issued.fingerprints, ...concerns.fingerprints];
  const entry = linkEntry('link.used', { ...visit.actor, subject: owner }, link);
  try {
    await services.trail.record([{ ...entry, ...issued, fingerprints, details: { method, generation } }]);
  } catch (error) {
    const logLoss = (cause: unknown) =>
      services.log('warn', 'link.use-lost', { linkId: id, ...errorFields(cause) });
    if (counts) await refundUse(state, id, uses).catch(logLoss);
    throw error;
  }
  return download;
}
