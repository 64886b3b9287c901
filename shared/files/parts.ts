import { urlFingerprint } from '../audit/fingerprint.js';
import { markerFields, urlSigner } from '../audit/uses/marking.js';
import type { Caller } from '../auth/caller.js';
import { resolveRestriction } from '../auth/restriction.js';
import { hasCode } from '../cloud/errors.js';
import { md5OfEtag } from '../cloud/oss/digest.js';
import {
  completeMultipart,
  isOpen,
  type ListedPart,
  listParts,
  type MultipartTarget,
} from '../cloud/oss/multipart.js';
import { presignForCaller } from '../cloud/url-signing.js';
import type { Actor } from '../contract/audit-record.js';
import { ApiError } from '../contract/errors.js';
import type { FileInfo } from '../contract/files.js';
import type { CompleteRequest, PartsRequest, SignedPart, StoredPart } from '../contract/uploads.js';
import { flushOutbox } from '../notices/publish.js';
import { together } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import type { Stored } from '../store/journal.js';
import { withEvent } from '../store/outbox.js';
import { withDigests } from './declared-digests.js';
import { uploadUrlLife } from './keep-for.js';
import { checkLimits } from './limits.js';
import {
  checkFileSoon,
  type FileRecord,
  fileInfoFor,
  fileJournal,
  noSuchFile,
  readFileFor,
  statusError,
} from './record.js';
import { bodyHeaders, partCountOf } from './upload-urls.js';

interface Layout extends MultipartTarget {
  count: number;
  sizeOf(number: number): number;
}

function layoutOf({ key, size, mode, multipart }: FileRecord): Layout {
  if (!multipart) throw new ApiError('WrongState', `This upload has mode "${mode}", which has no parts.`);
  const { uploadId, partSize } = multipart;
  const sizeOf = (number: number) => Math.min(partSize, size - (number - 1) * partSize);
  return { key, uploadId, count: partCountOf(size, partSize), sizeOf };
}

const alreadyJoined = () =>
  new ApiError('WrongState', 'The parts have been joined; poll GET /files/:id for the verdict.');
const partsGone = () =>
  new ApiError('WrongState', 'The upload was aborted, so OSS no longer holds its parts; start a new one.');

function requireOpen(file: FileRecord): void {
  if (file.deletedAt) throw noSuchFile();
  if (file.status !== 'pending') throw statusError(file);
  if (file.joinedAt) throw alreadyJoined();
  if (file.abandonedAt) throw partsGone();
}

/** For an upload that OSS no longer knows. */
const whyClosed = async ({ buckets }: Services, key: string) =>
  (await buckets.files.head(key)) ? alreadyJoined() : partsGone();

/** A lifecycle rule aborts an upload without an event, so only OSS knows whether it still takes parts. */
export async function requireOpenInOss(services: Services, file: FileRecord): Promise<void> {
  requireOpen(file);
  if (!(await isOpen(services.buckets.files, layoutOf(file)))) throw await whyClosed(services, file.key);
}

async function readOpenUpload(services: Services, caller: Caller, id: string) {
  const stored = await readFileFor(services, caller, 'upload', id);
  const layout = layoutOf(stored.record);
  requireOpen(stored.record);
  return { stored, layout };
}

/**
 * Call this before the new URLs are returned. Otherwise the timer could abort the upload while they are still
 * valid.
 */
function keepOpenUntil(services: Services, stored: Stored<FileRecord>, time: number) {
  // Rounded up, so that signing the parts one by one adds a line a minute at most.
  const urlsEndAt = Math.ceil(time / 60_000) * 60_000;
  return fileJournal(services).update(stored, (file) => {
    requireOpen(file);
    return file.urlsEndAt < time ? { ...file, urlsEndAt } : undefined;
  });
}

export async function signParts(
  services: Services,
  caller: Caller,
  actor: Actor,
  id: string,
  request: PartsRequest,
): Promise<SignedPart[]> {
  const { stored, layout } = await readOpenUpload(services, caller, id);
  const { record: file } = stored;
  checkLimits(services.config.limits, caller, file);
  const { key, expiresIn } = file;
  const beyond = request.parts.find(({ number }) => number > layout.count);
  if (beyond) {
    throw new ApiError(
      'InvalidRequest',
      `parts holds number ${beyond.number}, but the file has ${layout.count} parts.`,
    );
  }
  const restrict = resolveRestriction(file.restrict, actor);
  const [signer] = await together([urlSigner(services, expiresIn), requireOpenInOss(services, file)]);
  const now = new Date(services.clock());
  const parts = request.parts.map(({ number, md5, contentType }) => {
    const headers = {
      ...(contentType && { 'Content-Type': contentType }),
      ...bodyHeaders(services.urls, layout.sizeOf(number), md5),
    };
    const query = { partNumber: String(number), uploadId: layout.uploadId };
    return {
      number,
      ...presignForCaller(signer, {
        method: 'PUT',
        key,
        expiresIn: uploadUrlLife(file, now),
        headers,
        query,
        restrict,
        now,
      }),
    };
  });
  const issued = {
    expiresAt: parts[0]?.expiresAt,
    fingerprints: parts.map(({ url }) => urlFingerprint(url)),
    ...markerFields(parts[0]?.url),
  };
  const details = { mode: file.mode, parts: parts.map(({ number }) => number) };
  await together([
    keepOpenUntil(services, stored, now.getTime() + expiresIn * 1000),
    services.trail.record([
      { action: 'upload.signed', outcome: 'ok', ...actor, fileId: id, key, ...issued, details },
    ]),
  ]);
  return parts;
}

export async function listStoredParts(services: Services, caller: Caller, id: string): Promise<StoredPart[]> {
  const { layout } = await readOpenUpload(services, caller, id);
  const parts = await listParts(services.buckets.files, layout);
  if (!parts) throw await whyClosed(services, layout.key);
  return parts.map(({ number, size, etag }) => ({ number, size, md5: md5OfEtag(etag) ?? null }));
}

function someOf(items: (string | number)[]): string {
  return items.slice(0, 20).join(', ') + (items.length > 20 ? ` and ${items.length - 20} more` : '');
}

/** OSS would complete an upload even with parts missing, so this checks that every part is there. */
function requireAllParts(layout: Layout, held: ListedPart[]): ListedPart[] {
  const parts = held.filter(({ number }) => number <= layout.count);
  const numbers = new Set(parts.map(({ number }) => number));
  const missing = Array.from({ length: layout.count }, (_, index) => index + 1).filter(
    (number) => !numbers.has(number),
  );
  const wrongSized = parts
    .filter(({ number, size }) => size !== layout.sizeOf(number))
    .map(({ number, size }) => `${number} (${size} bytes, expected ${layout.sizeOf(number)})`);
  const faults = [
    missing.length > 0 && `Missing parts: ${someOf(missing)}.`,
    wrongSized.length > 0 && `Parts of the wrong size: ${someOf(wrongSized)}.`,
  ].filter(Boolean);
  if (faults.length > 0)
    throw new ApiError('PartsIncomplete', `${faults.join(' ')} Upload them and complete again.`);
  return parts;
}

async function join(services: Services, layout: Layout, parts: ListedPart[] | undefined): Promise<void> {
  const bucket = services.buckets.files;
  try {
    if (parts) return await completeMultipart(bucket, layout, parts);
  } catch (error) {
    if (hasCode(error, 'InvalidPart')) {
      throw new ApiError(
        'PartsIncomplete',
        'A part was replaced while they were being joined; complete again.',
      );
    }
    if (!hasCode(error, 'NoSuchUpload', 'FileAlreadyExists')) throw error;
  }
  // An earlier or parallel call may have joined them already.
  if (!(await bucket.head(layout.key))) throw partsGone();
}

function markJoined(services: Services, stored: Stored<FileRecord>, actor: Actor) {
  return fileJournal(services).update(stored, (file) => {
    if (file.joinedAt) return undefined;
    const time = services.clock();
    const entry = {
      action: 'upload.completed',
      outcome: 'ok',
      ...actor,
      fileId: file.id,
      key: file.key,
    } as const;
    return withEvent({ ...file, joinedAt: time }, { id: `${file.id}-completed`, time, entry });
  });
}

/** Works from OSS's own list of parts, since CORS can hide their ETags from a browser. */
export async function completeUpload(
  services: Services,
  caller: Caller,
  actor: Actor,
  id: string,
  digests: CompleteRequest,
): Promise<FileInfo> {
  let stored = await readFileFor(services, caller, 'upload', id);
  const layout = layoutOf(stored.record);
  // Refuses a missing or contradicting digest before anything else is done.
  withDigests(stored.record, digests);
  if (stored.record.status !== 'pending' || stored.record.joinedAt) return fileInfoFor(caller, stored.record);
  checkLimits(services.config.limits, caller, stored.record);

  const held = await listParts(services.buckets.files, layout);
  const parts = held && requireAllParts(layout, held);
  // The verifier needs the digest as soon as the object exists.
  [stored] = await together([
    fileJournal(services).update(stored, (file) => withDigests(file, digests)),
    checkFileSoon(services, stored.record),
  ]);
  await join(services, layout, parts);
  const joined = await markJoined(services, stored, actor);
  return fileInfoFor(caller, (await flushOutbox(services, fileJournal(services), joined)).record);
}
