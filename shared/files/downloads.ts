import { urlFingerprint } from '../audit/fingerprint.js';
import { type LinkOfUrl, markerFields, urlSigner } from '../audit/uses/marking.js';
import type { Caller } from '../auth/caller.js';
import { resolveRestriction } from '../auth/restriction.js';
import { presignForCaller } from '../cloud/url-signing.js';
import type { Actor, AuditEntry } from '../contract/audit-record.js';
import type { BatchItem } from '../contract/downloads.js';
import { type DownloadRequest, downloadRequest } from '../contract/downloads.js';
import { ApiError } from '../contract/errors.js';
import { DEFAULT_EXPIRES_IN } from '../contract/limits.js';
import { parseRequest } from '../contract/parse.js';
import type { SignedUrl } from '../contract/replies.js';
import { refusalEntry } from '../http/api.js';
import { errorInfo } from '../http/replies.js';
import { mapLimited, together } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import type { Restriction } from '../signer/index.js';
import { READS_AT_ONCE } from '../store/journal.js';
import { contentDisposition } from './content-disposition.js';
import { findTarget, type Target } from './download-target.js';
import { noSuchFile } from './record.js';
import { agreeOnUrl, windowEnd } from './stable-urls.js';
import { requireWatermarkAccess } from './watermarks.js';

interface DownloadOptions
  extends Partial<Omit<DownloadRequest, 'fileId' | 'key' | 'restrict' | 'stableFor'>> {
  restrict?: Restriction | undefined;
  /** The URL ends by this time, whatever `expiresIn` says. */
  notAfter?: number;
  link?: LinkOfUrl;
}

function queryFor(target: Target, options: DownloadOptions): Record<string, string> {
  const { disposition = 'attachment', filename = target.name, cacheControl, process, trafficLimit } = options;
  return {
    'response-content-disposition': contentDisposition(disposition, filename),
    ...(cacheControl && { 'response-cache-control': cacheControl }),
    ...(process && { 'x-oss-process': process }),
    ...(trafficLimit && { 'x-oss-traffic-limit': String(trafficLimit) }),
    ...(target.versionId && { versionId: target.versionId }),
  };
}

/** The caller must record the URL before handing it out. */
export async function signDownload(
  services: Services,
  target: Target,
  options: DownloadOptions,
): Promise<SignedUrl> {
  const { method = 'GET', expiresIn = DEFAULT_EXPIRES_IN, restrict } = options;
  const { deleteAt = Number.POSITIVE_INFINITY } = target;
  const notAfter = Math.min(options.notAfter ?? deleteAt, deleteAt);
  const signer = await urlSigner(services, expiresIn, options.link);
  const now = services.clock();
  const request = { method, key: target.key, query: queryFor(target, options), restrict };
  const secondsUntil = (time: number) => Math.floor(time / 1000) - Math.floor(now / 1000);
  // Even the shortest URL would outlast the file.
  if (secondsUntil(deleteAt) < 1) throw noSuchFile();
  const allowed = secondsUntil(notAfter);
  const life = Math.max(1, Math.min(expiresIn, allowed));
  return presignForCaller(signer, { ...request, expiresIn: life, now: new Date(now) });
}

/** Seconds that a URL signed now must last. Under `stableFor`, `expiresIn` counts from the window's end. */
function lifeNeeded(
  now: number,
  { expiresIn = DEFAULT_EXPIRES_IN, stableFor }: Pick<DownloadRequest, 'expiresIn' | 'stableFor'>,
): number {
  return stableFor ? Math.ceil((windowEnd(now, stableFor) - now) / 1000) + expiresIn : expiresIn;
}

/** The one URL that every instance gives for this request until the window ends. */
async function signStableDownload(
  services: Services,
  target: Target,
  options: DownloadOptions,
  stableFor: number,
): Promise<SignedUrl> {
  const { expiresIn = DEFAULT_EXPIRES_IN, restrict } = options;
  const now = services.clock();
  const notAfter = windowEnd(now, stableFor) + expiresIn * 1000;
  const life = lifeNeeded(now, { expiresIn, stableFor });
  const candidate = await signDownload(services, target, { ...options, expiresIn: life, notAfter });
  const request = {
    method: candidate.method,
    address: candidate.url.split('?')[0],
    query: queryFor(target, options),
    version: services.urls.version,
    restrict,
    stableFor,
    expiresIn,
    notAfter,
    deleteAt: target.deleteAt,
  };
  return agreeOnUrl(services, request, candidate);
}

export function issuedFields({ key, fileId }: Target, { url, expiresAt }: SignedUrl) {
  return { fileId, key, expiresAt, fingerprints: [urlFingerprint(url)], ...markerFields(url) };
}

async function issue(
  services: Services,
  caller: Caller,
  actor: Actor,
  request: DownloadRequest,
  meanwhile?: () => Promise<unknown>,
) {
  const restrict = resolveRestriction(request.restrict, actor);
  const [target, process] = await together([
    findTarget(services, caller, request),
    requireWatermarkAccess(services, caller, request.process),
    meanwhile?.(),
  ]);
  const options = { ...request, restrict, process };
  const download = await (request.stableFor
    ? signStableDownload(services, target, options, request.stableFor)
    : signDownload(services, target, options));
  const details = {
    method: download.method,
    process: request.process,
    restrict: restrict && { ...restrict },
  };
  const entry: AuditEntry = {
    action: 'download.signed',
    outcome: 'ok',
    ...actor,
    ...issuedFields(target, download),
    details,
  };
  return { result: download, entry };
}

export async function createDownload(
  services: Services,
  caller: Caller,
  actor: Actor,
  request: DownloadRequest,
): Promise<SignedUrl> {
  // On a cold start this asks STS while the record is being read.
  const prepareSigner = () => urlSigner(services, lifeNeeded(services.clock(), request));
  const { result, entry } = await issue(services, caller, actor, request, prepareSigner);
  await services.trail.record([entry]);
  return result;
}

/**
 * A refused item gets an error and the others continue. If OSS or STS fails, the whole batch fails and must
 * be retried.
 */
export async function createDownloads(
  services: Services,
  caller: Caller,
  actor: Actor,
  items: unknown[],
): Promise<BatchItem[]> {
  const outcomes = await mapLimited(items, READS_AT_ONCE, async (item) => {
    try {
      return await issue(services, caller, actor, parseRequest(downloadRequest, item, 'The item'));
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      const result = { error: errorInfo(error, actor.requestId) };
      return { result, entry: refusalEntry('download.refused', actor, error) };
    }
  });
  await services.trail.record(outcomes.map(({ entry }) => entry));
  return outcomes.map(({ result }) => result);
}
