import type { ObjectEvent } from '../cloud/events.js';
import { readingsOfKey } from '../cloud/oss/reported-key.js';
import { idInKey } from '../contract/ids.js';
import type { Notice } from '../notices/notice.js';
import { flushOutbox } from '../notices/publish.js';
import type { Services } from '../services.js';
import { sha256Hex } from '../signer/digest.js';
import type { Stored } from '../store/journal.js';
import { contentMismatches } from './content-check.js';
import { restoreKey } from './erasure.js';
import { noteExtraVersion } from './extra-versions.js';
import { withdrawFirstCheck } from './first-check.js';
import { copyKeyOf, isKeyOf } from './moves/keys.js';
import { atFirstKey } from './moves/remains.js';
import { checkObject } from './outside-changes.js';
import { checkFileSoon, type FileRecord, fileJournal, isAwaitingBytes, isDownloadable } from './record.js';
import { decide } from './verdict.js';

/** These events are about the parts of an upload, and change no object. */
const ABOUT_PARTS = /:(InitiateMultipartUpload|UploadPart|UploadPartCopy|AbortMultipartUpload)$/;
/** The events that a removal sends. PutSymlink is one of them, because a tombstone is a symlink. */
const REMOVAL = /ObjectRemoved:|:PutSymlink$/;

export interface Verification {
  file: FileRecord;
  /** Set only for the one call that stored the verdict. */
  notice?: Notice | undefined;
}

/** Gives a pending file its verdict if the object is there, and finishes what an earlier attempt left. */
export async function verifyFile(services: Services, from: Stored<FileRecord>): Promise<Verification> {
  const object = isAwaitingBytes(from.record)
    ? await services.buckets.files.head(from.record.key)
    : undefined;
  const decided = object && (await decide(services, from, object, contentMismatches));
  const { record: file } = await flushOutbox(services, fileJournal(services), decided ?? from);
  // Only the timer removes objects, so it must visit a rejected, expired or deleted file. A verified file no
  // longer needs its first check.
  if (!isAwaitingBytes(file) && !isDownloadable(file)) await checkFileSoon(services, file);
  else if (decided?.changed) await withdrawFirstCheck(services, file);
  return { file, notice: decided?.changed ? decided.record.outbox.at(-1)?.notice : undefined };
}

/** The id and time come from the event, so that a repeated event gives one record. */
function auditUnknown(services: Services, event: ObjectEvent, key: string) {
  const action = 'upload.unknown';
  const { size, eTag: etag } = event.oss.object;
  const id = sha256Hex([action, key, etag, event.eventTime].join('\n')).slice(0, 32);
  const actor = {
    subject: null,
    sourceIp: event.requestParameters?.sourceIPAddress ?? null,
    requestId: services.requestId,
  };
  const details = { event: event.eventName, size, etag };
  const time = new Date(Date.parse(event.eventTime) || services.clock());
  return services.trail.recordOnce({ action, outcome: 'refused', ...actor, key, details }, { id, time });
}

async function handleRemoval(services: Services, stored: Stored<FileRecord>): Promise<undefined> {
  // The verifier may be about to store a verdict on the removed object, so the timer checks again.
  if (isAwaitingBytes(stored.record)) await checkFileSoon(services, stored.record);
  // osslink never removes the object at a downloadable file's key, so this removal came from outside.
  if (isDownloadable(stored.record))
    await flushOutbox(services, fileJournal(services), await checkObject(services, stored));
}

/** A move's own copy needs nothing. Any other object at a key that the file has left is for the timer to remove. */
async function handleOtherKey(
  services: Services,
  file: FileRecord,
  keys: string[],
  sourceIp?: string,
): Promise<undefined> {
  const isWanted = !file.deletedAt && keys.some((key) => key === copyKeyOf(file));
  if (!isWanted) await checkFileSoon(services, file);
  const first = atFirstKey(file);
  if (!file.deletedAt && keys.includes(first.key)) await noteExtraVersion(services, first, sourceIp);
}

/**
 * The event only says which file to look at. The key is read from the record, and the object's size and
 * digest from OSS.
 */
export async function handleObjectEvent(
  services: Services,
  event: ObjectEvent,
): Promise<Verification | undefined> {
  const { uploadsPrefix, buckets } = services.storage;
  const { eventName, oss } = event;
  if (!/Object(Created|Removed):/.test(eventName) || ABOUT_PARTS.test(eventName)) return undefined;
  const keys = readingsOfKey(oss.object.key).filter((key) => key.startsWith(uploadsPrefix));
  if (oss.bucket.name !== buckets.files || keys[0] === undefined) return undefined;

  let stored = await fileJournal(services).read(idInKey(uploadsPrefix, keys[0]) ?? '');
  if (stored?.record.keyHash && !REMOVAL.test(eventName)) stored = await restoreKey(services, stored, keys);
  const isOurs = stored !== undefined && keys.includes(stored.record.key);
  if (REMOVAL.test(eventName)) return isOurs && stored ? handleRemoval(services, stored) : undefined;
  const file = stored?.record;
  const sourceIp = event.requestParameters?.sourceIPAddress;
  if (file && !isOurs && keys.some((key) => isKeyOf(file, key)))
    return handleOtherKey(services, file, keys, sourceIp);
  if (!isOurs) await auditUnknown(services, event, keys[0]);
  if (!stored) return undefined;
  if (!isOurs || !isDownloadable(stored.record)) return verifyFile(services, stored);

  // A repeated event, or a new object at the key of a verified file.
  await noteExtraVersion(services, stored.record, sourceIp);
  return verifyFile(services, await checkObject(services, stored, { mayHash: true }));
}
