import { hasCode } from '../errors.js';
import type { OssBucket } from './bucket.js';
import { childrenNamed, escapeXml, textOf } from './xml.js';

export interface MultipartTarget {
  key: string;
  uploadId: string;
}

export interface Part {
  number: number;
  etag: string;
}

export interface ListedPart extends Part {
  size: number;
  modifiedAt: number;
}

/** Joining thousands of parts, or sending megabytes, can take OSS longer than other calls. */
export const SLOW_CALL_MS = 20_000;

export async function initiateMultipart(
  bucket: OssBucket,
  key: string,
  contentType: string,
  headers: Record<string, string> = {},
): Promise<string> {
  const root = await bucket.sendForXml(
    {
      operation: 'InitiateMultipartUpload',
      method: 'POST',
      key,
      query: { uploads: '' },
      headers: { ...headers, 'content-type': contentType, 'x-oss-forbid-overwrite': 'true' },
    },
    'InitiateMultipartUploadResult',
  );
  return textOf(root, 'UploadId');
}

export async function uploadPart(
  bucket: OssBucket,
  { key, uploadId }: MultipartTarget,
  number: number,
  body: Uint8Array,
): Promise<Part> {
  const query = { partNumber: String(number), uploadId };
  const reply = await bucket.send({
    operation: 'UploadPart',
    method: 'PUT',
    key,
    query,
    body,
    attemptMs: SLOW_CALL_MS,
  });
  return { number, etag: reply.headers.etag ?? '' };
}

/** Undefined once the upload has been completed or aborted. */
export async function listParts(
  bucket: OssBucket,
  { key, uploadId }: MultipartTarget,
): Promise<ListedPart[] | undefined> {
  const parts: ListedPart[] = [];
  let marker: string | undefined;
  try {
    do {
      const query = { uploadId, 'max-parts': '1000', 'part-number-marker': marker, 'encoding-type': 'url' };
      const root = await bucket.sendForXml(
        { operation: 'ListParts', method: 'GET', key, query },
        'ListPartsResult',
      );
      for (const part of childrenNamed(root, 'Part')) {
        parts.push({
          number: Number(textOf(part, 'PartNumber')),
          etag: textOf(part, 'ETag'),
          size: Number(textOf(part, 'Size')),
          modifiedAt: Date.parse(textOf(part, 'LastModified')),
        });
      }
      marker = textOf(root, 'IsTruncated') === 'true' ? textOf(root, 'NextPartNumberMarker') : undefined;
    } while (marker);
  } catch (error) {
    if (hasCode(error, 'NoSuchUpload')) return undefined;
    throw error;
  }
  return parts;
}

/** False once the upload has been completed or aborted. */
export async function isOpen(bucket: OssBucket, { key, uploadId }: MultipartTarget): Promise<boolean> {
  try {
    await bucket.send({ operation: 'ListParts', method: 'GET', key, query: { uploadId, 'max-parts': '1' } });
    return true;
  } catch (error) {
    if (hasCode(error, 'NoSuchUpload')) return false;
    throw error;
  }
}

/** Throws NoSuchUpload when repeated, also after an attempt whose reply was lost. */
export async function completeMultipart(
  bucket: OssBucket,
  { key, uploadId }: MultipartTarget,
  parts: readonly Part[],
): Promise<void> {
  const entries = parts.map(
    ({ number, etag }) => `<Part><PartNumber>${number}</PartNumber><ETag>${escapeXml(etag)}</ETag></Part>`,
  );
  await bucket.sendForXml(
    {
      operation: 'CompleteMultipartUpload',
      method: 'POST',
      key,
      query: { uploadId, 'encoding-type': 'url' },
      headers: { 'content-type': 'application/xml', 'x-oss-forbid-overwrite': 'true' },
      body: `<CompleteMultipartUpload>${entries.join('')}</CompleteMultipartUpload>`,
      attemptMs: SLOW_CALL_MS,
    },
    'CompleteMultipartUploadResult',
  );
}

export async function abortMultipart(bucket: OssBucket, { key, uploadId }: MultipartTarget): Promise<void> {
  try {
    await bucket.send({ operation: 'AbortMultipartUpload', method: 'DELETE', key, query: { uploadId } });
  } catch (error) {
    if (!hasCode(error, 'NoSuchUpload')) throw error;
  }
}
