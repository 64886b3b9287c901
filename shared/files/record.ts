import { type Action, allows, requireAccess } from '../auth/access.js';
import type { Caller } from '../auth/caller.js';
import type { TextMap } from '../contract/app-fields.js';
import { ApiError } from '../contract/errors.js';
import type { FileInfo, FileStatus, Mismatch, UploadMode } from '../contract/files.js';
import type { WithEvents } from '../notices/publish.js';
import { isoTime } from '../runtime/clock.js';
import type { Services } from '../services.js';
import type { Restriction } from '../signer/index.js';
import { Journal, type Stored } from '../store/journal.js';
import { AFTER_THE_WRITE_MS, taskQueue } from '../store/queue.js';
import { type Task, turnOf, USAGE_LANE } from '../store/task.js';
import { isMoving, type Moves } from './moves/keys.js';

export type LossCause = NonNullable<FileInfo['lost']>;

/** How often the verifier could not read an object that was there. */
export interface FailedReads {
  count: number;
  /** Those of `count` in which OSS sent bytes, but too slowly. */
  tooSlow: number;
  lastAt: number;
}

/** Times are milliseconds since the epoch. */
export interface FileRecord extends WithEvents {
  owner: string;
  key: string;
  name: string;
  folder?: string | undefined;
  /** The upload link that it came through. */
  linkId?: string | undefined;
  metadata?: TextMap | undefined;
  context?: TextMap | undefined;
  size: number;
  md5?: string | undefined;
  sha256?: string | undefined;
  contentType: string;
  /** The types that the uploader could have declared, if they were limited. CHECK_CONTENT needs them. */
  allowedTypes?: readonly string[] | undefined;
  mode: UploadMode;
  status: FileStatus;
  createdAt: number;
  /** As the caller asked, for the URLs that are signed later. */
  expiresIn: number;
  restrict?: Restriction | undefined;
  /** When the last URL or form ends. Until then OSS accepts an object at the key. */
  urlsEndAt: number;
  /** The upload was started in a batch, whose files share one task for the timer's first check. */
  sharesFirstCheck?: true;
  multipart?: { uploadId: string; partSize: number } | undefined;
  /** When the timer began to abort the parts. No more are signed after that. */
  abandonedAt?: number;
  /** When the parts were joined. */
  joinedAt?: number;
  failedReads?: FailedReads;
  /** When the status left `pending`. */
  decidedAt?: number;
  mismatches?: Mismatch[];
  /** The object that the verdict is about. */
  etag?: string;
  versionId?: string | undefined;
  /** What was last seen to have happened to the verified object, outside osslink. */
  lost?: LossCause | undefined;
  /** Set once the file's URLs were revoked, which moves its object to a new key. */
  moves?: Moves | undefined;
  /** From then on the file is gone for callers, and the timer deletes it. */
  deleteAt?: number | undefined;
  /** The account whose usage the file counts towards, if it is not the owner. */
  account?: string | undefined;
  /** The account's counter holds the file's size. See store/counter.ts. */
  isCounted?: true | undefined;
  deletedAt?: number;
  /** When the timer last removed an object at the key. */
  removedAt?: number;
  /** Set once a deleted file is erased. `key` then ends after the id. */
  keyHash?: string;
}

/** Version 0.1.0 must refuse a file with one of these, since it would ignore the field. */
const GUARDED_FIELDS: (keyof FileRecord)[] = ['deleteAt', 'sha256', 'folder', 'moves'];

export const fileJournal = ({ buckets }: Services) =>
  new Journal<FileRecord>(buckets.state, 'files', GUARDED_FIELDS, { canRetire: true });

export const fileTask = ({ id, owner }: FileRecord, dueAt: number): Task => ({
  lane: 'files',
  turn: turnOf(owner),
  dueAt,
  failures: 0,
  words: ['file', id],
});

export const accountOf = ({ account, owner }: FileRecord): string => account ?? owner;

/**
 * Moves the task to the usage lane. A call that needs the account's usage finds it there, without waiting for
 * the timer.
 */
export const inUsageLane = (task: Task, file: FileRecord): Task => ({
  ...task,
  lane: USAGE_LANE,
  turn: turnOf(accountOf(file)),
});

/**
 * Call this before changing the file. The timer then finishes the job if the function crashes after the
 * change.
 */
export function checkFileSoon(services: Services, file: FileRecord): Promise<void> {
  const task = fileTask(file, services.clock() + AFTER_THE_WRITE_MS);
  return taskQueue(services).add(file.isCounted ? inUsageLane(task, file) : task);
}

export const isGone = ({ deletedAt, deleteAt }: FileRecord, now: number): boolean =>
  deletedAt !== undefined || (deleteAt !== undefined && now >= deleteAt);

export const isAwaitingBytes = (file: FileRecord): boolean => file.status === 'pending' && !file.deletedAt;

export const isDownloadable = (file: FileRecord): boolean => file.status === 'verified' && !file.deletedAt;

export function reasonOf(mismatches: readonly Mismatch[]): string {
  return mismatches
    .map(({ field, expected, actual }) => `${field}: expected ${expected}, actual ${actual}`)
    .join('; ');
}

export function fileInfo(file: FileRecord): FileInfo {
  const { id, key, name, size, md5 = null, contentType, status, owner, mode, mismatches } = file;
  const rejection = mismatches && { reason: reasonOf(mismatches), mismatches };
  return {
    id,
    key,
    name,
    size,
    md5,
    ...(file.sha256 && { sha256: file.sha256 }),
    contentType,
    status,
    ...(file.lost && { lost: file.lost }),
    ...(isMoving(file) && !file.deletedAt && { revoking: true }),
    createdAt: isoTime(file.createdAt),
    ...(file.deleteAt && { deleteAt: isoTime(file.deleteAt) }),
    owner,
    mode,
    ...(file.folder && { folder: file.folder }),
    ...(file.linkId && { linkId: file.linkId }),
    ...(file.metadata && { metadata: file.metadata }),
    ...(file.context && { context: file.context }),
    ...rejection,
  };
}

/** The holder of an upload link is not told who its owner is, or what the owner's app keeps with the file. */
export function fileInfoFor({ sender }: Caller, file: FileRecord): FileInfo {
  return fileInfo(sender ? { ...file, owner: '', context: undefined, metadata: undefined } : file);
}

/** Someone else's file gets the same answer as a missing one. */
export const noSuchFile = (): ApiError => new ApiError('NotFound', 'No such file.');

/** 404 if the caller may not see the file, and 403 if they may see it but not do `action`. */
export async function readFileFor(
  services: Services,
  caller: Caller,
  action: Action,
  id: string,
): Promise<Stored<FileRecord>> {
  const stored = await fileJournal(services).read(id);
  if (!stored || isGone(stored.record, services.clock()) || !allows(caller, 'see', stored.record))
    throw noSuchFile();
  requireAccess(caller, action, stored.record);
  return stored;
}

/** The 409 for a file whose status does not allow what was asked. */
export function statusError(file: FileRecord): ApiError {
  const options = { concerns: { fileId: file.id, key: file.key } };
  switch (file.status) {
    case 'pending':
      return new ApiError(
        'FilePending',
        'The file is pending: not yet uploaded, or still being checked.',
        options,
      );
    case 'rejected':
      return new ApiError(
        'FileRejected',
        `The file was rejected (${reasonOf(file.mismatches ?? [])}).`,
        options,
      );
    case 'expired':
      return new ApiError(
        'FileExpired',
        'The upload expired before its bytes arrived; start a new one.',
        options,
      );
    case 'verified':
      return new ApiError('WrongState', 'The file is already verified.', options);
  }
}
