// Chooses what a link's visitor gets: a redirect, JSON or a page.
import { randomBytes } from 'node:crypto';
import { linkTokenIn, pageUrl } from '../contract/link-token.js';
import type { SignedUrl } from '../contract/replies.js';
import type { AcceptInfo } from '../contract/upload-links.js';
import { HttpReply, toApiError } from '../http/replies.js';
import type { HttpRequest } from '../http/request.js';
import type { Services } from '../services.js';
import { readEndpoint } from '../signer/options.js';
import { type Admission, admit } from './admission.js';
import { isDefaultDomain } from './default-domain.js';
import { previewOf, probeLink, useLink } from './follow.js';
import type { PageContext } from './html/layout.js';
import { passFor } from './password.js';
import { LinkRefusal } from './refusal.js';
import { senderToken } from './senders.js';
import { acceptInfoOf } from './show.js';
import { countOf } from './uses.js';
import { asksForJson, isBrowser, isPreview, type PublicCall, readVisitor, type Visitor } from './visitor.js';

/** The build keeps this in a file of its own, so that an API call never loads it. */
const loadPages = () => import('./link-pages.js');
const loadDropPage = () => import('./drop-page.js');

const PRIVATE = { 'referrer-policy': 'no-referrer', 'x-robots-tag': 'noindex' };

function contextOf(services: Services, { request, param }: PublicCall): PageContext {
  const { storage, signing } = services.config;
  return {
    acceptLanguage: request.headers.get('accept-language') ?? '',
    action: pageUrl('', linkTokenIn(param) ?? ''),
    filesOrigin: readEndpoint(signing.filesEndpoint, storage.buckets.files, storage.region).origin,
    now: services.clock(),
  };
}

function pageReply(status: number, page: { html: string; policy: string }, headers = {}): HttpReply {
  return new HttpReply(status, page.html, {
    ...PRIVATE,
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': page.policy,
    ...headers,
  });
}

/** `asksOnly` is set when the visitor only opened the page. The password form is then a 200 and not a 401. */
async function refusalReply(services: Services, call: PublicCall, error: unknown, asksOnly: boolean) {
  const { status, headers } = toApiError(error, services.log);
  const reason = error instanceof LinkRefusal ? error.reason : 'unavailable';
  const { refusalPage } = await loadPages();
  const retryAfter = headers['retry-after'];
  const details = { retryAfter: Number(retryAfter), requestId: services.requestId };
  const page = refusalPage(contextOf(services, call), reason, details);
  if (asksOnly && reason === 'password-missing') return pageReply(200, page);
  return pageReply(status, page, {
    // A browser would answer a Basic challenge with a dialog of its own, and hide the page.
    ...(status === 401 && { 'www-authenticate': 'Form' }),
    ...(retryAfter && { 'retry-after': retryAfter }),
  });
}

/** Function Compute's default domain turns a redirect into a 400, after the use has been counted. */
function downloadReply(services: Services, request: HttpRequest, download: SignedUrl): HttpReply {
  const { redirect } = services.config.links;
  const mayRedirect = redirect === 'always' || (redirect === 'auto' && !isDefaultDomain(request.domainName));
  if (asksForJson(request) || !mayRedirect) return new HttpReply(200, download, PRIVATE);
  return new HttpReply(request.method === 'POST' ? 303 : 302, undefined, {
    ...PRIVATE,
    location: download.url,
  });
}

async function dropPageReply(services: Services, call: PublicCall, admission: Admission, accept: AcceptInfo) {
  const { link, state } = admission;
  const { dropPage } = await loadDropPage();
  const page = dropPage(contextOf(services, call), {
    accept,
    token: senderToken(services, admission),
    expiresAt: link.expiresAt,
    filesLeft: link.maxUses && link.maxUses - countOf(state.uses),
  });
  return pageReply(200, page);
}

function linkPageReply(services: Services, call: PublicCall, visitor: Visitor): Promise<HttpReply> {
  return admit(services, visitor, async (admission) => {
    const { link, state } = admission;
    const accept = acceptInfoOf(link);
    if (accept) return dropPageReply(services, call, admission, accept);
    const [{ filePage }, preview] = await Promise.all([loadPages(), previewOf(services, admission)]);
    const page = filePage(contextOf(services, call), {
      name: link.target.name,
      // Processing gives other bytes than those of the stored file.
      facts: link.process ? undefined : state.facts,
      expiresAt: Math.min(link.expiresAt, state.file?.deleteAt ?? link.expiresAt),
      usesLeft: link.maxUses && link.maxUses - countOf(state.uses),
      opens: link.disposition === 'inline',
      preview,
      fields: { pass: passFor(services, link, visitor), press: randomBytes(9).toString('base64url') },
    });
    return pageReply(200, page);
  });
}

/** `/l/:token`, with or without a name after it. */
export async function answerLink(services: Services, call: PublicCall): Promise<HttpReply> {
  const { request } = call;
  const visitor = readVisitor(call, '/l/:token');
  const wantsPage = isPreview(request);
  try {
    if (wantsPage) return await linkPageReply(services, call, visitor);
    const download = await (request.method === 'HEAD'
      ? probeLink(services, visitor)
      : useLink(services, visitor, { isRange: request.headers.has('range') }));
    return downloadReply(services, request, download);
  } catch (error) {
    const showsPages = isBrowser(request) && !isDefaultDomain(request.domainName);
    if (!wantsPage && !showsPages) throw error;
    if (error instanceof LinkRefusal && error.reason === 'takes-uploads') return answerPage(services, call);
    return refusalReply(services, call, error, wantsPage);
  }
}

/** `/p/:token`. Its buttons post a form, because mail scanners follow the links in a page. */
export async function answerPage(services: Services, call: PublicCall): Promise<HttpReply> {
  const { request, form } = call;
  const visitor = readVisitor(call, '/p/:token');
  try {
    if (!form.disposition) return await linkPageReply(services, call, visitor);
    const asAttachment = form.disposition !== 'inline';
    const press = form.press && `${form.press.slice(0, 32)} ${asAttachment}`;
    return downloadReply(services, request, await useLink(services, visitor, { press, asAttachment }));
  } catch (error) {
    if (asksForJson(request)) throw error;
    return refusalReply(services, call, error, request.method !== 'POST');
  }
}

/**
 * `/p/:token/pass`. Exchanges the password for a token, so that the slow hash runs once and not on each call.
 */
export function answerPass(services: Services, call: PublicCall): Promise<{ token: string }> {
  const serve = async (admission: Admission) => ({ token: senderToken(services, admission) });
  return admit(services, readVisitor(call, '/p/:token/pass'), serve, { only: 'upload' });
}
