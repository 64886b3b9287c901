// What shapes the URLs behind a link.
import { linkFingerprint } from '../audit/fingerprint.js';
import { ApiError } from '../contract/errors.js';
import { MIB } from '../contract/limits.js';
import { LONG_URL_LIFE, SHORT_URL_LIFE } from '../contract/links.js';
import type { SignedUrl } from '../contract/replies.js';
import { signDownload } from '../files/downloads.js';
import { shortName } from '../files/keys.js';
import type { Services } from '../services.js';
import type { FileFacts, LinkRecord } from './record.js';

const LARGE_FILE = 8 * MIB;
/** Function Compute turns a reply with over 8 KB of headers into a 502. This leaves room for the others. */
const MAX_LOCATION = 7 * 1024;

/** Players and download managers keep the URL behind a link, and use it again to seek or resume. */
export function defaultUrlLife({ size, contentType }: FileFacts): number {
  return size > LARGE_FILE || /^(audio|video)\//i.test(contentType) ? LONG_URL_LIFE : SHORT_URL_LIFE;
}

export const urlLifeOf = (link: LinkRecord): number => link.urlLife ?? SHORT_URL_LIFE;

/** `token` is the one that a visitor came with. A trace of that token then finds the URL's uses. */
export function urlOptionsOf(link: LinkRecord, token?: string) {
  const { restrict, disposition, cacheControl, process, trafficLimit, expiresAt } = link;
  const marked = { linkId: link.id, token: token && linkFingerprint(token) };
  return { restrict, disposition, cacheControl, process, trafficLimit, notAfter: expiresAt, link: marked };
}

/** A URL to redirect to. The caller must record it before handing it out. */
export async function signForVisitor(
  services: Services,
  { link, visitor }: { link: LinkRecord; visitor: { token: string } },
  method: 'GET' | 'HEAD',
  disposition = link.disposition,
): Promise<SignedUrl> {
  const expiresIn = method === 'HEAD' ? SHORT_URL_LIFE : urlLifeOf(link);
  const options = { ...urlOptionsOf(link, visitor.token), method, disposition, expiresIn };
  const download = await signDownload(services, link.target, options);
  if (download.url.length <= MAX_LOCATION) return download;
  return signDownload(services, link.target, { ...options, filename: shortName(link.target.name) });
}

/**
 * Refuses options that make the URL too long for a redirect. Without `process` and `cacheControl`, every URL
 * fits.
 */
export async function requireRoomInRedirect(services: Services, link: LinkRecord): Promise<void> {
  if (!link.process && !link.cacheControl) return;
  const anyVisit = { link, visitor: { token: 'any' } };
  if ((await signForVisitor(services, anyVisit, 'GET')).url.length <= MAX_LOCATION) return;
  throw new ApiError(
    'InvalidRequest',
    `The URL behind the link would be over ${MAX_LOCATION} characters. Shorten process, cacheControl or filename.`,
  );
}
