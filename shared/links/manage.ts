import { randomBytes } from 'node:crypto';
import { requireAccess } from '../auth/access.js';
import type { Caller } from '../auth/caller.js';
import { resolveRestriction } from '../auth/restriction.js';
import type { Actor } from '../contract/audit-record.js';
import { ApiError } from '../contract/errors.js';
import { newId } from '../contract/ids.js';
import { DEFAULT_LINK_LIFETIME, MAX_LINK_LIFETIME } from '../contract/limits.js';
import type { LinkInfo, LinkRequest } from '../contract/links.js';
import { findTarget } from '../files/download-target.js';
import { flushOutbox } from '../notices/publish.js';
import { together } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import { withEvent } from '../store/outbox.js';
import { AFTER_THE_WRITE_MS, taskQueue } from '../store/queue.js';
import { readAcceptance } from './accept.js';
import { requireCoverage, withDirectUrl } from './direct.js';
import { indexesOfLink } from './indexes.js';
import { readOptions } from './options.js';
import {
  endedStatus,
  type LinkRecord,
  linkJournal,
  linkTask,
  readLinkState,
  readOwnLink,
  withCurrentFile,
} from './record.js';
import { checkGrace, rotated, rotationAfter, withGraceCut } from './rotation.js';
import { nextVisit } from './schedule.js';
import { handOutEntry, linkEntry, linkInfo } from './show.js';
import { hashOf, registerToken, tokenOf } from './tokens.js';
import { requireRoomInRedirect } from './url-options.js';
import { countOf } from './uses.js';

const DEFAULT_GRACE = 300;

async function readDownloadOptions(services: Services, caller: Caller, request: LinkRequest) {
  const { folder, ...found } = await findTarget(services, caller, request);
  if (folder !== undefined) requireAccess(caller, 'link', { folder });
  return { folder, ...(await readOptions(services, caller, request, found)) };
}

export async function createLink(
  services: Services,
  caller: Caller,
  actor: Actor,
  request: LinkRequest & { origin: string },
): Promise<LinkInfo> {
  const { rotateEvery, maxUses, origin } = request;
  const expiresIn = Math.min(
    request.expiresIn ?? DEFAULT_LINK_LIFETIME,
    caller.maxLinkLife ?? MAX_LINK_LIFETIME,
  );
  const { grace = Math.min(rotateEvery ?? 0, DEFAULT_GRACE) } = request;
  checkGrace(grace, rotateEvery);
  if (request.direct && maxUses !== undefined) {
    throw new ApiError(
      'InvalidRequest',
      'direct cannot be combined with maxUses: OSS does not count the uses of a plain URL.',
    );
  }
  if (request.direct && request.password !== undefined)
    throw new ApiError(
      'InvalidRequest',
      'direct cannot be combined with password: OSS does not ask for one.',
    );
  const restrict = resolveRestriction(request.restrict, actor);
  const options = request.accept
    ? await readAcceptance(caller, request, request.accept)
    : await readDownloadOptions(services, caller, request);

  const createdAt = services.clock();
  const expiresAt = createdAt + expiresIn * 1000;
  const source = { id: newId(createdAt), salt: randomBytes(16).toString('hex'), generation: 1 };
  let link: LinkRecord = {
    ...source,
    ...{ origin, createdAt, expiresAt, restrict, maxUses, rotateEvery, grace },
    owner: caller.subject,
    ...options,
    tokenHash: hashOf(tokenOf(services, source)),
    retired: [],
    rotatesAt: rotationAfter(createdAt, { rotateEvery, expiresAt }),
    outbox: [],
  };
  await requireRoomInRedirect(services, link);
  if (request.direct) {
    await requireCoverage(services, link);
    link = await withDirectUrl(services, link, actor);
  }

  const info = linkInfo(services, link, 'active', 0);
  const entry = handOutEntry(services, 'link.created', actor, link, info.directUrl);
  const details = {
    ...entry.details,
    urlLife: link.urlLife,
    process: link.process,
    hasPassword: info.hasPassword,
    rotateEvery,
    grace,
    maxUses,
    accept: info.accept && { ...info.accept, message: undefined },
    restrict: restrict && { ...restrict },
  };
  const visit = nextVisit(link);
  // The record comes last: once it exists the link can be listed, and all else must be in place.
  await together([
    visit && taskQueue(services).add(linkTask(link, Math.max(visit, createdAt + AFTER_THE_WRITE_MS))),
    registerToken(services, link),
    together(indexesOfLink(services, link).map((index) => index.add(link.id))),
    services.trail.record([{ ...entry, details }]),
  ]);
  await linkJournal(services).create(link);
  return info;
}

/**
 * Call this before changing the link. The timer then finishes the job if the function crashes after the
 * change.
 */
function visitSoon(services: Services, link: LinkRecord): Promise<void> {
  return taskQueue(services).add(linkTask(link, services.clock() + AFTER_THE_WRITE_MS));
}

const notActive = (status: string) =>
  new ApiError('WrongState', `The link cannot be rotated: it is ${status}.`);

export async function rotateLink(
  services: Services,
  caller: Caller,
  actor: Actor,
  id: string,
  grace: number | undefined,
): Promise<LinkInfo> {
  const stored = await flushOutbox(services, linkJournal(services), await readOwnLink(services, caller, id));
  const state = await readLinkState(services, stored.record);
  const { status, uses } = state;
  if (status !== 'active') throw notActive(status);
  checkGrace(grace ?? 0, stored.record.rotateEvery);
  await visitSoon(services, stored.record);
  const updated = await linkJournal(services).update(stored, (link) => {
    const now = services.clock();
    const ended = endedStatus(link, now);
    if (ended) throw notActive(ended);
    const timing = { periodStart: now, grace: grace ?? link.grace };
    return rotated(
      services,
      withGraceCut(withCurrentFile(link, state), now + timing.grace * 1000),
      actor,
      timing,
    );
  });
  await flushOutbox(services, linkJournal(services), updated);
  return linkInfo(services, updated.record, status, countOf(uses));
}

export async function revokeLink(
  services: Services,
  caller: Caller,
  actor: Actor,
  id: string,
): Promise<void> {
  const stored = await readOwnLink(services, caller, id);
  if (!stored.record.revokedAt) await visitSoon(services, stored.record);
  const revoked = await linkJournal(services).update(stored, (link) => {
    if (link.revokedAt) return undefined;
    const time = services.clock();
    const event = { id: `${id}-revoked`, time, entry: linkEntry('link.revoked', actor, link) };
    return withEvent({ ...link, revokedAt: time, direct: undefined }, event);
  });
  await flushOutbox(services, linkJournal(services), revoked);
}
