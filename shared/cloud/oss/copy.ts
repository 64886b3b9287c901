// Copies inside a bucket. No byte passes through the function.
import { isArchived } from './archive.js';
import type { ObjectInfo, OssBucket } from './bucket.js';
import { type MultipartTarget, type Part, SLOW_CALL_MS } from './multipart.js';
import { textOf } from './xml.js';

export interface CopySource {
  key: string;
  object: ObjectInfo;
}

const STORED_HEADER = /^(cache-control|content-(disposition|language)|expires|x-oss-meta-[a-z0-9-]+)$/;
const ENCRYPTION_HEADER = /^x-oss-server-side-(encryption|encryption-key-id|data-encryption)$/;

/** The uploader chose some values, and one that cannot be signed must not stop the copy. */
const headersLike = (pattern: RegExp, { headers }: ObjectInfo) =>
  Object.fromEntries(headers.filter(([name, value]) => pattern.test(name) && /^[ -~]+$/.test(value)));

/** A copy in an archive class could not be read, even if its source is restored. */
const storageHeaders = (object: ObjectInfo) => ({
  ...headersLike(ENCRYPTION_HEADER, object),
  ...(object.storageClass && !isArchived(object) && { 'x-oss-storage-class': object.storageClass }),
});

/** CopyObject keeps an object's headers. A copy in parts must be given them when it starts. */
export const headersToKeep = (object: ObjectInfo): Record<string, string> => ({
  ...headersLike(STORED_HEADER, object),
  ...storageHeaders(object),
});

/** OSS answers 412 if the source is no longer that very object. */
function sourceHeaders(bucket: OssBucket, { key, object: { etag, versionId } }: CopySource) {
  const version = versionId ? `?versionId=${versionId}` : '';
  return {
    'x-oss-copy-source': `/${bucket.name}/${encodeURIComponent(key)}${version}`,
    'x-oss-copy-source-if-match': etag,
  };
}

/** Throws FileAlreadyExists if `key` holds an object, unless the bucket is versioned. */
export async function copyObject(bucket: OssBucket, source: CopySource, key: string): Promise<void> {
  const headers = {
    ...sourceHeaders(bucket, source),
    ...storageHeaders(source.object),
    'x-oss-forbid-overwrite': 'true',
  };
  const call = { operation: 'CopyObject', method: 'PUT', key, headers, attemptMs: SLOW_CALL_MS } as const;
  await bucket.sendForXml(call, 'CopyObjectResult');
}

export async function copyPart(
  bucket: OssBucket,
  source: CopySource,
  { key, uploadId }: MultipartTarget,
  { number, partSize }: { number: number; partSize: number },
): Promise<Part> {
  const end = Math.min(number * partSize, source.object.size);
  const range = `bytes=${(number - 1) * partSize}-${end - 1}`;
  const root = await bucket.sendForXml(
    {
      operation: 'UploadPartCopy',
      method: 'PUT',
      key,
      query: { partNumber: String(number), uploadId },
      headers: { ...sourceHeaders(bucket, source), 'x-oss-copy-source-range': range },
      attemptMs: SLOW_CALL_MS,
    },
    'CopyPartResult',
  );
  return { number, etag: textOf(root, 'ETag') };
}

const crc64Of = ({ headers }: ObjectInfo) => headers.find(([name]) => name === 'x-oss-hash-crc64ecma')?.[1];

/** Compares the size, and each checksum that OSS has for both. Old objects may have no CRC-64. */
export function isSameContent(a: ObjectInfo, b: ObjectInfo): boolean {
  const agree = (first?: string, second?: string) => !first || !second || first === second;
  return a.size === b.size && agree(crc64Of(a), crc64Of(b)) && agree(a.contentMd5, b.contentMd5);
}
