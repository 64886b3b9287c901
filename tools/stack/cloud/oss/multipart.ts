import { invalidArgument, ossError } from '../errors.js';
import type { Reply } from '../http/reply.js';
import type { OpenUpload } from '../storage/catalog.js';
import { combineCrc64 } from '../storage/crc64.js';
import { opaqueTag, orderedId } from '../storage/ids.js';
import { MAX_BODY_SIZE, tooLarge } from '../storage/objects.js';
import type { Part } from '../storage/types.js';
import { authorize, base64Md5, type Call, isoTime, nameEncoder, quoted, wholeNumber } from './call.js';
import { announce, announceRemoval } from './events.js';
import { attributesOf, forbidsOverwrite, refuseUnsupported } from './metadata.js';
import { selectRange } from './range.js';
import { bodyOf, meetsConditions } from './read.js';
import { receiveContent, receiveXml, spoolFor } from './receive.js';
import { createObject, findCopySource, locationOf, writtenHeaders } from './write.js';
import { childrenOf, malformedXml, parseXml, textOf, xmlReply } from './xml.js';

const MAX_PARTS = 10_000;
const MIN_PART_SIZE = 100 * 1024;

function findUpload({ bucket, key, query: { uploadId = '' } }: Call): OpenUpload {
  const open = bucket.uploads.get(uploadId);
  if (open?.upload.key === key) return open;
  const hint = 'The upload ID may be invalid, or the upload may have been aborted or completed.';
  throw ossError('NoSuchUpload', `The specified upload does not exist. ${hint}`, {
    details: { UploadId: uploadId },
  });
}

const inOrder = ({ parts }: OpenUpload) => [...parts.values()].sort((a, b) => a.number - b.number);

export function initiateMultipartUpload(call: Call): Reply {
  authorize(call, 'oss:PutObject');
  const { bucket, key, objects } = call;
  const encode = nameEncoder(call);
  const upload = { id: orderedId(), key, startedAt: call.clock.now(), ...attributesOf(call.headers) };
  objects.checkWritable(bucket, key, forbidsOverwrite(call.headers));
  objects.catalog.commit({ op: 'upload', bucket: bucket.name, upload });
  announce(call, 'InitiateMultipartUpload', { size: 0, etag: '' });
  return xmlReply('InitiateMultipartUploadResult', {
    EncodingType: call.query['encoding-type'],
    Bucket: bucket.name,
    Key: encode(key),
    UploadId: upload.id,
  });
}

export async function uploadPart(call: Call): Promise<Reply> {
  authorize(call, 'oss:PutObject');
  const number = wholeNumber('partNumber', call.query.partNumber, 1, MAX_PARTS);
  findUpload(call);
  const spool = spoolFor(call);
  const blob = spool.spill();
  const { size, md5, crc64 } = await receiveContent(call, spool);
  // Check again, because the upload may have been completed or aborted while the bytes arrived.
  const uploadId = findUpload(call).upload.id;
  const part = { number, blob, size, etag: md5, crc64, modifiedAt: call.clock.now() };
  call.objects.catalog.commit({ op: 'part', bucket: call.bucket.name, uploadId, part });
  announce(call, 'UploadPart', part);
  return {
    status: 200,
    headers: { ETag: quoted(md5), 'Content-MD5': base64Md5(md5), 'x-oss-hash-crc64ecma': crc64 },
  };
}

/** As for a download, a range that is invalid or reaches past the end selects the whole source. */
export async function uploadPartCopy(call: Call): Promise<Reply> {
  authorize(call, 'oss:PutObject');
  const number = wholeNumber('partNumber', call.query.partNumber, 1, MAX_PARTS);
  findUpload(call);
  const { sourceBucket, source } = findCopySource(call);
  if (source.type === 'Appendable')
    throw ossError('OperationNotSupported', 'An appendable object cannot be copied.');
  if (!meetsConditions(call, source, 'x-oss-copy-source-')) return { status: 304 };
  const range = selectRange(call.headers['x-oss-copy-source-range'], source.size, false);
  const { start, end } = range ?? { start: 0, end: source.size };
  if (end - start > MAX_BODY_SIZE) throw tooLarge(end - start, MAX_BODY_SIZE);

  const spool = spoolFor(call);
  const blob = spool.spill();
  const body = bodyOf(call, source, start, end);
  for await (const chunk of 'chunks' in body ? body.chunks : [body]) spool.write(chunk);
  const { size, md5, crc64 } = spool.finish();
  const uploadId = findUpload(call).upload.id;
  const part = { number, blob, size, etag: md5, crc64, modifiedAt: call.clock.now() };
  call.objects.catalog.commit({ op: 'part', bucket: call.bucket.name, uploadId, part });
  announce(call, 'UploadPartCopy', part);
  return xmlReply(
    'CopyPartResult',
    { LastModified: isoTime(part.modifiedAt), ETag: quoted(md5) },
    {
      ETag: quoted(md5),
      'x-oss-copy-source-version-id': sourceBucket.settings.versioning && source.versionId,
    },
  );
}

export function listParts(call: Call): Reply {
  authorize(call, 'oss:ListParts');
  const limit = wholeNumber('max-parts', call.query['max-parts'] || '1000', 1, 1000);
  const marker = wholeNumber('part-number-marker', call.query['part-number-marker'] || '0', 0, 2 ** 31 - 1);
  const open = findUpload(call);
  const following = inOrder(open).filter(({ number }) => number > marker);
  const page = following.slice(0, limit);
  return xmlReply('ListPartsResult', {
    EncodingType: call.query['encoding-type'],
    Bucket: call.bucket.name,
    Key: nameEncoder(call)(call.key),
    UploadId: open.upload.id,
    StorageClass: 'Standard',
    PartNumberMarker: marker,
    NextPartNumberMarker: page.at(-1)?.number ?? 0,
    MaxParts: limit,
    IsTruncated: following.length > limit,
    Part: page.map(({ number, modifiedAt, etag, crc64, size }) => ({
      PartNumber: number,
      LastModified: isoTime(modifiedAt),
      ETag: quoted(etag),
      HashCrc64ecma: crc64,
      Size: size,
    })),
  });
}

function namedParts({ parts }: OpenUpload, body: Buffer): Part[] {
  let previous = 0;
  return childrenOf(parseXml(body, 'CompleteMultipartUpload'), 'Part').map((node) => {
    const number = wholeNumber('PartNumber', textOf(node, 'PartNumber')?.trim(), 1, MAX_PARTS);
    if (number <= previous)
      throw ossError('InvalidPartOrder', 'The list of parts was not in ascending order.');
    previous = number;
    const part = parts.get(number);
    const etag = textOf(node, 'ETag')?.trim();
    if (part && (etag === part.etag || etag === quoted(part.etag))) return part;
    const message = "A specified part could not be found, or the specified entity tag is not the part's.";
    throw ossError('InvalidPart', message, { details: { PartNumber: number, ETag: etag } });
  });
}

function chosenParts(call: Call, open: OpenUpload, body: Buffer): Part[] {
  const all = call.headers['x-oss-complete-all'];
  if (all === undefined) return namedParts(open, body);
  if (all === 'yes' && body.length === 0) return inOrder(open);
  throw invalidArgument('x-oss-complete-all', all, 'x-oss-complete-all must be "yes", and allows no body.');
}

/** The parts' files become the object's segments: no bytes are copied. */
export async function completeMultipartUpload(call: Call): Promise<Reply> {
  authorize(call, 'oss:PutObject');
  refuseUnsupported(call.headers);
  const encode = nameEncoder(call);
  const body = await receiveXml(call);
  const open = findUpload(call);
  const parts = chosenParts(call, open, body);
  if (parts.length === 0) throw malformedXml('there must be at least one part');
  const small = parts.slice(0, -1).find(({ size }) => size < MIN_PART_SIZE);
  if (small) {
    throw ossError('EntityTooSmall', 'Your proposed upload is smaller than the minimum allowed size.', {
      details: { PartNumber: small.number, ProposedSize: small.size, MinSizeAllowed: MIN_PART_SIZE },
    });
  }

  const content = {
    size: parts.reduce((sum, { size }) => sum + size, 0),
    crc64: combineCrc64(parts),
    segments: parts.map(({ blob, size }) => ({ blob, size })),
  };
  const { id, metadata, acl } = open.upload;
  const description = { type: 'Multipart', etag: `${opaqueTag()}-${parts.length}`, metadata, acl } as const;
  const object = createObject(call, 'CompleteMultipartUpload', content, description, { completes: id });
  const result = {
    EncodingType: call.query['encoding-type'],
    Location: locationOf(call),
    Bucket: call.bucket.name,
    Key: encode(call.key),
    ETag: quoted(object.etag),
  };
  return xmlReply('CompleteMultipartUploadResult', result, writtenHeaders(call, object));
}

export function abortMultipartUpload(call: Call): Reply {
  authorize(call, 'oss:AbortMultipartUpload');
  call.objects.catalog.commit({
    op: 'abort',
    bucket: call.bucket.name,
    uploadId: findUpload(call).upload.id,
  });
  announceRemoval(call, 'AbortMultipartUpload');
  return { status: 204 };
}
