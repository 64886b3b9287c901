import { allows } from '../auth/access.js';
import type { Caller } from '../auth/caller.js';
import { ApiError } from '../contract/errors.js';
import type { LinkRequest, LinkStatus } from '../contract/links.js';
import { findLoss, type Loss, lossOf } from '../files/availability.js';
import type { Target } from '../files/download-target.js';
import { fileJournal, isDownloadable, isGone } from '../files/record.js';
import { withCurrentWatermarks } from '../files/watermarks.js';
import type { WithEvents } from '../notices/publish.js';
import { together } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import type { Restriction } from '../signer/index.js';
import { Journal, type Stored } from '../store/journal.js';
import { type Task, turnOf } from '../store/task.js';
import { countOf, readUses, type Uses } from './uses.js';

/** scrypt, in hex. */
export interface PasswordHash {
  salt: string;
  cost: number;
  hash: string;
}

/** What an upload link takes. Its `maxFiles` is the link's `maxUses`. */
interface Acceptance {
  message: string | undefined;
  limits: Pick<Caller, 'maxSize' | 'contentTypes' | 'quota' | 'account' | 'keepFor' | 'context'>;
}

type UrlOptions = Partial<
  Pick<LinkRequest, 'urlLife' | 'disposition' | 'cacheControl' | 'process' | 'trafficLimit'>
>;

/** Times are milliseconds since the epoch; `rotateEvery` and `grace` are seconds. */
export interface LinkRecord extends WithEvents, UrlOptions {
  owner: string;
  /** For an upload link, its key and name are empty. */
  target: Target;
  accept?: Acceptance | undefined;
  /** A link in a folder belongs to the folder, as its file does. */
  folder?: string | undefined;
  /** Where the link was created, for its URL when PUBLIC_URL is not set. */
  origin: string;
  createdAt: number;
  expiresAt: number;
  restrict?: Restriction | undefined;
  maxUses?: number | undefined;
  rotateEvery?: number | undefined;
  grace: number;
  /** With the link secret this makes the tokens; neither alone is enough. */
  salt: string;
  generation: number;
  tokenHash: string;
  /** Earlier generations that are still in their grace. */
  retired: { generation: number; until: number }[];
  rotatesAt?: number | undefined;
  /** The plain OSS URL, encrypted. */
  direct?: { sealed: string; expiresAt: number } | undefined;
  revokedAt?: number;
  password?: PasswordHash | undefined;
  /** The ETag that the object at the key must keep. */
  pin?: string | undefined;
}

/** Version 0.1.0 must refuse a link with one of these, since it would ignore the field. */
const GUARDED_FIELDS: (keyof LinkRecord)[] = ['accept', 'folder', 'password', 'pin', 'process'];

export const linkJournal = ({ buckets }: Services) =>
  new Journal<LinkRecord>(buckets.state, 'links', GUARDED_FIELDS);

/** A late rotation leaves a link's token working, but a direct URL ends unless it is replaced in time. */
export const linkTask = ({ id, owner, direct }: LinkRecord, dueAt: number): Task => ({
  lane: 'links',
  turn: turnOf(owner, direct !== undefined),
  dueAt,
  failures: 0,
  words: ['link', id],
});

export const mayManage = (caller: Caller, { owner, folder, target, accept }: LinkRecord): boolean =>
  accept
    ? allows(caller, 'upload', { owner, folder })
    : allows(caller, 'link', { owner, folder, existingKey: target.fileId ? undefined : target.key });

export async function readOwnLink(
  services: Services,
  caller: Caller,
  id: string,
): Promise<Stored<LinkRecord>> {
  const stored = await linkJournal(services).read(id);
  if (!stored || !mayManage(caller, stored.record)) throw new ApiError('NotFound', 'No such link.');
  return stored;
}

/** Whether the link is revoked or expired. The record alone tells this, and both are final. */
export function endedStatus(link: LinkRecord, now: number): 'revoked' | 'expired' | undefined {
  if (link.revokedAt) return 'revoked';
  return now >= link.expiresAt ? 'expired' : undefined;
}

/** What the link leads to now. */
export interface FileFacts {
  size: number;
  contentType: string;
  md5?: string | undefined;
  sha256?: string | undefined;
  etag?: string | undefined;
  versionId?: string | undefined;
}

export interface LinkState {
  /** Present while the file can be downloaded. */
  facts?: FileFacts | undefined;
  status: LinkStatus;
  uses: Uses;
  /** What happened to the object outside osslink. Unlike the deletion of a file, it can be undone. */
  loss?: Loss | undefined;
  /** What may have changed about an uploaded file since the link was stored. */
  file?: Pick<Target, 'key' | 'versionId' | 'deleteAt'> | undefined;
  /** The link's `process`, with each watermark under its current key. */
  process?: string | undefined;
}

/**
 * The link with its file as it is now. Sign URLs from this: PATCH may have changed `deleteAt` after the link
 * was stored, and revoking a file's URLs changes its key.
 */
export const withCurrentFile = (link: LinkRecord, { file, process }: LinkState): LinkRecord => ({
  ...link,
  target: { ...link.target, ...file },
  process: process ?? link.process,
});

/** Names the objects that the link's URLs read. A stored URL works only as long as this stays the same. */
export const addressOf = ({ target, process }: LinkRecord): string =>
  process ? `${target.key}?${process}` : target.key;

const UNPINNED: Loss = { cause: 'replaced', message: 'The object was replaced after the link was made.' };

async function inspectObject(services: Services, { key, versionId }: Target, pin: string | undefined) {
  const object = await services.buckets.files.head(key);
  // URLs name the pinned version, which may be gone although a newer one has the same bytes.
  const isPinned = object?.etag === pin && (!versionId || object?.versionId === versionId);
  const loss = object && pin && !isPinned ? UNPINNED : await lossOf(services, { key }, object);
  const md5 = object?.contentMd5 && Buffer.from(object.contentMd5, 'base64').toString('hex');
  return { loss, facts: object && { ...object, md5 } };
}

/** Reads the link's file or object. For a deleted file, the result has neither `facts` nor `loss`. */
async function inspectTarget(
  services: Services,
  { target, pin }: Pick<LinkRecord, 'target' | 'pin'>,
): Promise<Pick<LinkState, 'facts' | 'loss' | 'file'>> {
  if (!target.fileId) return inspectObject(services, target, pin);
  const file = (await fileJournal(services).read(target.fileId))?.record;
  if (!file || !isDownloadable(file) || isGone(file, services.clock())) return {};
  const { key, versionId, deleteAt } = file;
  return { facts: file, loss: await findLoss(services, file), file: { key, versionId, deleteAt } };
}

/** Read afresh each time, so that a deletion takes effect on the next request. */
export async function readLinkState(services: Services, link: LinkRecord): Promise<LinkState> {
  const ended = endedStatus(link, services.clock());
  const [uses, target, process] = await together([
    readUses(services.buckets.state, link.id),
    ended || link.accept ? undefined : inspectTarget(services, link),
    ended ? undefined : withCurrentWatermarks(services, link.process),
  ]);
  const { facts, loss, file } = target ?? {};
  if (loss) return { status: loss.cause === 'archived' ? 'file-archived' : 'file-deleted', uses, loss };
  if (ended || !(facts || link.accept)) return { status: ended ?? 'file-deleted', uses };
  return {
    status: link.maxUses !== undefined && countOf(uses) >= link.maxUses ? 'exhausted' : 'active',
    uses,
    facts,
    file,
    process,
  };
}
