import { linkFingerprint, urlFingerprint } from '../audit/fingerprint.js';
import type { Actor, AuditAction, AuditEntry } from '../contract/audit-record.js';
import { linkUrl, pageUrl } from '../contract/link-token.js';
import type { LinkInfo, LinkStatus } from '../contract/links.js';
import type { AcceptInfo } from '../contract/upload-links.js';
import { shortName } from '../files/keys.js';
import { isoTime } from '../runtime/clock.js';
import { mapLimited } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import { percentEncode } from '../signer/encoding.js';
import type { Stored } from '../store/journal.js';
import { READS_AT_ONCE } from '../store/journal.js';
import { domainWarning } from './default-domain.js';
import { openDirectUrl, withDirectUrl } from './direct.js';
import { followMove } from './moved-file.js';
import { type LinkRecord, type LinkState, linkJournal, readLinkState, withCurrentFile } from './record.js';
import { wakeIfOverdue } from './schedule.js';
import { hashOf, registerToken, tokenOf } from './tokens.js';
import { urlLifeOf } from './url-options.js';
import { countOf } from './uses.js';

export function acceptInfoOf({ accept, folder, maxUses }: LinkRecord): AcceptInfo | undefined {
  if (!accept) return undefined;
  const { maxSize = null, contentTypes } = accept.limits;
  return {
    folder: folder ?? null,
    maxFiles: maxUses ?? null,
    maxSize,
    contentTypes: contentTypes ? [...contentTypes] : null,
    message: accept.message ?? null,
  };
}

export function linkInfo(services: Services, link: LinkRecord, status: LinkStatus, uses: number): LinkInfo {
  const {
    id,
    generation,
    maxUses = null,
    rotateEvery = null,
    grace,
    owner,
    target,
    direct,
    rotatesAt,
  } = link;
  const isActive = status === 'active';
  const directUrl = isActive ? openDirectUrl(services, link) : undefined;
  const origin = services.config.links.publicUrl ?? link.origin;
  const token = tokenOf(services, link);
  const accept = acceptInfoOf(link);
  const warning = domainWarning(services, link);
  return {
    id,
    url: linkUrl(origin, token),
    pageUrl: pageUrl(origin, token),
    namedUrl: linkUrl(origin, token) + (accept ? '' : `/${percentEncode(shortName(target.name))}`),
    hasPassword: link.password !== undefined,
    urlLife: urlLifeOf(link),
    ...(warning && { warning }),
    status,
    generation,
    createdAt: isoTime(link.createdAt),
    expiresAt: isoTime(link.expiresAt),
    rotatesAt: isActive && rotatesAt ? isoTime(rotatesAt) : null,
    uses,
    maxUses,
    rotateEvery,
    grace,
    owner,
    fileId: target.fileId ?? null,
    key: target.key,
    ...(accept && { accept }),
    ...(link.folder && { folder: link.folder }),
    ...(direct && directUrl && { directUrl, directExpiresAt: isoTime(direct.expiresAt) }),
  };
}

export function linkEntry(action: AuditAction, actor: Actor, { id, target }: LinkRecord): AuditEntry {
  return { action, outcome: 'ok', ...actor, linkId: id, fileId: target.fileId, key: target.key || undefined };
}

/** The entry for handing out the link's current token, and its direct URL if given. */
export function handOutEntry(
  services: Services,
  action: AuditAction,
  actor: Actor,
  link: LinkRecord,
  directUrl?: string,
): AuditEntry {
  const fingerprints = [
    linkFingerprint(tokenOf(services, link)),
    ...(directUrl ? [urlFingerprint(directUrl)] : []),
  ];
  const details = { generation: link.generation };
  return { ...linkEntry(action, actor, link), expiresAt: isoTime(link.expiresAt), fingerprints, details };
}

/** After the secret has changed, the link gets a second token for its generation, and a new direct URL. */
async function underCurrentSecret(
  services: Services,
  stored: Stored<LinkRecord>,
  actor: Actor,
  state: LinkState,
) {
  const { record } = await linkJournal(services).update(stored, async (link) => {
    const needsDirectUrl = state.status === 'active' && link.direct && !openDirectUrl(services, link);
    if (hashOf(tokenOf(services, link)) === link.tokenHash && !needsDirectUrl) return undefined;
    const next = { ...link, tokenHash: hashOf(await registerToken(services, link)) };
    return needsDirectUrl ? withDirectUrl(services, withCurrentFile(next, state), actor) : next;
  });
  return record;
}

/** The reply holds each link's URL, so it is audited like any other URL that is handed out. */
export async function showLinks(
  services: Services,
  links: Stored<LinkRecord>[],
  actor: Actor,
): Promise<LinkInfo[]> {
  const shown = await mapLimited(links, READS_AT_ONCE, async (stored) => {
    const state = await readLinkState(services, stored.record);
    const { status, uses } = state;
    const followed = await followMove(services, stored, state, actor);
    const link = withCurrentFile(await underCurrentSecret(services, followed, actor, state), state);
    if (status === 'active') await wakeIfOverdue(services, link);
    const info = linkInfo(services, link, status, countOf(uses));
    return { info, entry: handOutEntry(services, 'link.shown', actor, link, info.directUrl) };
  });
  // The URL of a revoked or expired link gives no access, so it needs no audit record.
  const opening = shown.filter(({ info }) => info.status !== 'revoked' && info.status !== 'expired');
  await services.trail.record(opening.map(({ entry }) => entry));
  return shown.map(({ info }) => info);
}

export async function showLink(
  services: Services,
  stored: Stored<LinkRecord>,
  actor: Actor,
): Promise<LinkInfo> {
  const [info] = await showLinks(services, [stored], actor);
  return info as LinkInfo;
}
