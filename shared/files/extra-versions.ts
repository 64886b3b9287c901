import { backgroundActor } from '../cloud/invocation.js';
import type { ObjectInfo } from '../cloud/oss/bucket.js';
import { listVersions } from '../cloud/oss/versions.js';
import type { Services } from '../services.js';
import { hasMoved } from './moves/keys.js';
import { checkFileSoon, type FileRecord } from './record.js';
import { lastArrivalAt } from './removal.js';

/** Keeps one file from using up a tick. */
const MOST_IN_A_VISIT = 50;

type Version = Pick<ObjectInfo, 'versionId' | 'size' | 'etag' | 'modifiedAt'>;

/** A versioned bucket ignores forbid-overwrite, so each use of a PUT URL or form adds a version. */
export const mayGainVersions = (file: FileRecord): boolean =>
  file.mode !== 'multipart' && (file.versionId ?? 'null') !== 'null' && !hasMoved(file);

/**
 * Whether a reused upload URL or form added this version. A version of another size, or from a later time,
 * was written by the bucket's owner and must stay.
 */
const isReplay = (file: FileRecord, { versionId, size, modifiedAt }: Version): boolean =>
  versionId !== file.versionId && size === file.size && modifiedAt <= lastArrivalAt(file);

/** The id and time come from the version, so the verifier and the timer together leave one record. */
function auditReplay(services: Services, file: FileRecord, version: Version, sourceIp?: string) {
  const { id: fileId, key, owner } = file;
  const { versionId, size, etag, modifiedAt } = version;
  const actor = { ...backgroundActor(services, owner), sourceIp: sourceIp ?? null };
  const details = { versionId, size, etag: etag.replaceAll('"', '') };
  // HEAD gives whole seconds, and a listing may give more.
  const time = new Date(modifiedAt - (modifiedAt % 1000));
  return services.trail.recordOnce(
    { action: 'upload.replayed', outcome: 'refused', ...actor, fileId, key, details },
    { id: `${fileId}-replayed-${versionId}`, time },
  );
}

/** After an upload event for a verified file. The event names no version, so OSS is asked for the newest. */
export async function noteExtraVersion(services: Services, file: FileRecord, sourceIp?: string) {
  if (!mayGainVersions(file)) return;
  const newest = await services.buckets.files.head(file.key);
  if (newest?.versionId === file.versionId) return;
  await checkFileSoon(services, file);
  if (newest && isReplay(file, newest)) await auditReplay(services, file, newest, sourceIp);
}

/** Audits and removes the versions that repeated uploads left. Returns when to look again, if ever. */
export async function removeExtraVersions(services: Services, file: FileRecord) {
  if (!mayGainVersions(file)) return undefined;
  const now = services.clock();
  const { versions } = await listVersions(services.buckets.files, file.key);
  // When the verified version is gone, the newest may be the only copy of the file.
  const extras = versions.filter((version) => isReplay(file, version)).slice(file.lost ? 1 : 0);
  for (const version of extras.slice(0, MOST_IN_A_VISIT)) {
    await auditReplay(services, file, version);
    await services.buckets.files.delete(file.key, version.versionId);
  }
  if (extras.length > MOST_IN_A_VISIT) return services.clock() + 1000;
  // A last look finds the versions whose events were lost.
  return now < lastArrivalAt(file) ? lastArrivalAt(file) : undefined;
}
