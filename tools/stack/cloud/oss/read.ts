import { notImplemented, ossError } from '../errors.js';
import type { Reply } from '../http/reply.js';
import type { Bucket } from '../storage/catalog.js';
import type { StoredObject } from '../storage/types.js';
import { authorize, base64Md5, type Call, quoted, versionHeaders } from './call.js';
import { CONTENT_HEADERS, KMS_KEY, refuseArchived, storageClassOf, toHeaderValue } from './metadata.js';
import { selectRange } from './range.js';

/** Authorizes a read and finds its object. */
export function findReadable(call: Call, bucket: Bucket, key: string, versionId?: string): StoredObject {
  authorize(call, versionId === undefined ? 'oss:GetObject' : 'oss:GetObjectVersion', bucket, key);
  const object = call.objects.find(bucket, key, versionId);
  if (object && object.type !== 'DeleteMarker') return object;
  const extras = { details: { Key: key }, headers: versionHeaders(bucket, object) };
  if (versionId === undefined) throw ossError('NoSuchKey', 'The specified key does not exist.', extras);
  if (!object) throw ossError('NoSuchVersion', 'The specified version does not exist.', extras);
  throw ossError('MethodNotAllowed', 'The specified method is not allowed against this resource.', extras);
}

/** A symlink is read with its own headers, and with the content of its target's current version. */
function followSymlink(call: Call, link: StoredObject): StoredObject {
  if (link.type !== 'Symlink') return link;
  const key = String(call.objects.contentOf(link).bytes);
  const target = call.objects.find(call.bucket, key);
  if (!target || target.type === 'DeleteMarker')
    throw ossError('SymlinkTargetNotExist', 'The symlink target object does not exist.');
  if (target.type === 'Symlink') throw ossError('InvalidTargetType', "The symlink's target is a symlink.");
  authorize(call, 'oss:GetObject', call.bucket, key);
  if (call.incoming.method === 'GET') refuseArchived(target.metadata);
  const { type, versionId, metadata } = link;
  return { ...target, type, versionId, metadata, modifiedAt: Math.max(link.modifiedAt, target.modifiedAt) };
}

/** Throws if a precondition fails; false means "not modified". A copy's headers have a prefix. */
export function meetsConditions({ headers }: Call, object: StoredObject, prefix = ''): boolean {
  const matches = (name: string) =>
    headers[prefix + name]
      ?.split(',')
      .some((tag) => ['*', object.etag, quoted(object.etag)].includes(tag.trim()));
  const modifiedSince = (name: string) => {
    const time = Date.parse(headers[prefix + name] ?? '');
    return Number.isNaN(time) ? undefined : Math.floor(object.modifiedAt / 1000) * 1000 > time;
  };
  const failed = (Condition: string) =>
    ossError('PreconditionFailed', 'At least one of the pre-conditions you specified did not hold.', {
      details: { Condition },
    });

  if (matches('if-match') === false) throw failed('If-Match');
  if (modifiedSince('if-unmodified-since')) throw failed('If-Unmodified-Since');
  return !matches('if-none-match') && modifiedSince('if-modified-since') !== false;
}

function overridesOf({ query, principal }: Call): Record<string, string> {
  if ('response-content-type' in query) {
    const details = { EC: '0017-00000902' };
    throw ossError('InvalidRequest', 'Can not override response header on content-type', { details });
  }
  const overrides: Record<string, string> = {};
  for (const name of CONTENT_HEADERS) {
    const value = query[`response-${name}`];
    if (value === undefined) continue;
    if (!principal)
      throw ossError('InvalidRequest', 'Can not override response header for an anonymous user.');
    overrides[name] = toHeaderValue(`response-${name}`, value);
  }
  return overrides;
}

const identityHeaders = (bucket: Bucket, object: StoredObject) => ({
  ETag: quoted(object.etag),
  'Last-Modified': new Date(object.modifiedAt).toUTCString(),
  ...versionHeaders(bucket, object),
});

export function bodyOf(call: Call, object: StoredObject, start: number, end: number) {
  const { blobs, journal } = call.objects.catalog;
  const { segments, offset = 0 } = object;
  if (!segments) return journal.read(offset + start, end - start);
  // The reader gets the whole of this version even if it is replaced or deleted meanwhile.
  blobs.hold(segments);
  call.cleanUps.push(() => blobs.release(segments));
  return { size: end - start, chunks: blobs.read(segments, start, end) };
}

function authorizeDecryption({ principal, ram, region }: Call, { metadata }: StoredObject): void {
  if (!metadata[KMS_KEY]) return;
  const key = `acs:kms:${region}:${ram.accountId}:key/${metadata[KMS_KEY]}`;
  if (!principal || !ram.isAllowed(principal, 'kms:Decrypt', key, {}))
    throw ossError('AccessDenied', 'This request is forbidden by kms.');
}

/** GetObject and HeadObject. `x-oss-process` is accepted, and the object is returned unprocessed. */
export function getObject(call: Call): Reply {
  const { bucket, headers } = call;
  if (call.query['x-oss-process']?.includes('sys/saveas')) throw notImplemented('sys/saveas');
  const overrides = overridesOf(call);
  const object = followSymlink(call, findReadable(call, bucket, call.key, call.query.versionId));
  if (call.incoming.method === 'GET') {
    refuseArchived(object.metadata);
    authorizeDecryption(call, object);
  }
  if (!meetsConditions(call, object)) return { status: 304, headers: identityHeaders(bucket, object) };

  const { size } = object;
  const asked = call.incoming.method === 'GET' ? headers.range : undefined;
  const range = selectRange(asked, size, headers['x-oss-range-behavior'] === 'standard');
  return {
    status: range ? 206 : 200,
    headers: {
      ...object.metadata,
      ...overrides,
      ...identityHeaders(bucket, object),
      'Accept-Ranges': 'bytes',
      'Content-Range': range && `bytes ${range.start}-${range.end - 1}/${size}`,
      'Content-MD5': range ? undefined : object.md5 && base64Md5(object.md5),
      'x-oss-object-type': object.type,
      'x-oss-storage-class': storageClassOf(object.metadata),
      'x-oss-hash-crc64ecma': object.crc64,
      'x-oss-next-append-position': object.type === 'Appendable' ? String(size) : undefined,
    },
    body: bodyOf(call, object, range?.start ?? 0, range?.end ?? size),
  };
}

export function getObjectMeta(call: Call): Reply {
  const object = findReadable(call, call.bucket, call.key, call.query.versionId);
  return {
    status: 200,
    headers: identityHeaders(call.bucket, object),
    body: bodyOf(call, object, 0, object.size),
  };
}
