// The ways in which a link hands out a URL.
import { linkFingerprint } from '../audit/fingerprint.js';
import { errorFields } from '../cloud/errors.js';
import type { SignedUrl } from '../contract/replies.js';
import { issuedFields } from '../files/downloads.js';
import type { Services } from '../services.js';
import { type Admission, admit } from './admission.js';
import { findOngoingUse, rememberUse } from './ongoing-use.js';
import { LinkRefusal } from './refusal.js';
import { linkEntry } from './show.js';
import { signForVisitor, urlLifeOf } from './url-options.js';
import { refundUse, takeUses } from './uses.js';
import type { Visitor } from './visitor.js';
import { sharedUrl } from './visits.js';

export interface Preview {
  kind: 'image' | 'audio' | 'video';
  url: string;
}

interface UseOptions {
  isRange?: boolean;
  /** Identifies one click on a page's button. */
  press?: string | undefined;
  asAttachment?: boolean;
}

/** The URL with the entry that must be recorded before it is handed out. */
function withEntry(
  { link, generation, visitor }: Admission,
  download: SignedUrl,
  more: { preview?: true; continued?: true } = {},
) {
  const issued = issuedFields(link.target, download);
  const fingerprints = [...issued.fingerprints, linkFingerprint(visitor.token)];
  const entry = linkEntry('link.used', { ...visitor.actor, subject: link.owner }, link);
  const details = { method: download.method, generation, ...more };
  return { download, entry: { ...entry, ...issued, fingerprints, details } };
}

async function countUse(services: Services, admission: Admission, options: UseOptions): Promise<SignedUrl> {
  const { link } = admission;
  const { uses, status } = admission.state;
  if (status === 'exhausted') throw new LinkRefusal('exhausted');
  const warnOf = (event: string) => (cause: unknown) =>
    services.log('warn', event, { linkId: link.id, ...errorFields(cause) });
  // Sign before counting the use, so that the visitor loses no use when STS is down.
  const signed = await signForVisitor(
    services,
    admission,
    'GET',
    options.asAttachment ? 'attachment' : undefined,
  );
  const { download, entry } = withEntry(admission, signed);
  const { state } = services.buckets;
  if (!(await takeUses(state, link.id, link.maxUses, uses))) throw new LinkRefusal('exhausted');
  try {
    await services.trail.record([entry]);
  } catch (error) {
    await refundUse(state, link.id, uses).catch(warnOf('link.use-lost'));
    throw error;
  }
  // The use is spent, so the visitor gets the URL even if this fails.
  await rememberUse(services, admission, { download, press: options.press }).catch(
    warnOf('link.use-forgotten'),
  );
  return download;
}

/**
 * A player keeps its URL, so one that is half over is replaced. A link with `maxUses` keeps to the URL of
 * the counted use, so that a use gives access for `urlLife` and no longer.
 */
async function continueUse(
  services: Services,
  admission: Admission,
  ongoing: SignedUrl,
  { press }: UseOptions,
) {
  const { link } = admission;
  const secondsLeft = (Date.parse(ongoing.expiresAt) - services.clock()) / 1000;
  if (press || link.maxUses !== undefined || secondsLeft >= urlLifeOf(link) / 2) return ongoing;
  const download = await signForVisitor(services, admission, 'GET');
  await services.trail.record([withEntry(admission, download, { continued: true }).entry]);
  return download;
}

/** Turns a token into a URL. That counts as a use, unless the request continues an earlier use. */
export function useLink(services: Services, visitor: Visitor, options: UseOptions): Promise<SignedUrl> {
  const mayContinue = Boolean(options.isRange || options.press);
  const serve = async (admission: Admission) => {
    const ongoing = mayContinue && (await findOngoingUse(services, admission, options.press));
    return ongoing
      ? continueUse(services, admission, ongoing, options)
      : countUse(services, admission, options);
  };
  return admit(services, visitor, serve, { evenIfExhausted: mayContinue, only: 'download' });
}

/** A HEAD request does not count as a use, so its URL must not allow GET. */
export function probeLink(services: Services, visitor: Visitor): Promise<SignedUrl> {
  const serve = (admission: Admission) =>
    sharedUrl(services, admission.link, 'probe', async () =>
      withEntry(admission, await signForVisitor(services, admission, 'HEAD')),
    );
  return admit(services, visitor, serve, { only: 'download' });
}

/**
 * The image, audio or video to show in the page. It does not count as a use, so a link with `maxUses` shows
 * none.
 */
export async function previewOf(services: Services, admission: Admission): Promise<Preview | undefined> {
  const { link, state } = admission;
  const type = state.facts?.contentType.toLowerCase() ?? '';
  // `process` can turn a video into an image or into JSON.
  const kinds = link.process ? (['image'] as const) : (['image', 'audio', 'video'] as const);
  const kind = kinds.find((each) => type.startsWith(`${each}/`));
  if (!kind || link.disposition !== 'inline' || link.maxUses !== undefined) return undefined;
  const { url } = await sharedUrl(services, link, 'preview', async () =>
    withEntry(admission, await signForVisitor(services, admission, 'GET'), { preview: true }),
  );
  return { kind, url };
}
