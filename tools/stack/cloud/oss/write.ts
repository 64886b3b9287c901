import { encodePath } from '../../../../shared/signer/encoding.js';
import { invalidArgument, ossError } from '../errors.js';
import type { Reply } from '../http/reply.js';
import { type Description, MAX_BODY_SIZE, tooLarge } from '../storage/objects.js';
import type { Content } from '../storage/spool.js';
import type { StoredObject } from '../storage/types.js';
import {
  authorize,
  base64Md5,
  type Call,
  checkKey,
  isoTime,
  quoted,
  versionHeaders,
  wholeNumber,
} from './call.js';
import { announce } from './events.js';
import { attributesOf, forbidsOverwrite, refuseArchived } from './metadata.js';
import { findReadable, meetsConditions } from './read.js';
import { receiveContent } from './receive.js';
import { xmlReply } from './xml.js';

export function writtenHeaders({ bucket }: Call, object: StoredObject) {
  return {
    ETag: quoted(object.etag),
    'Content-MD5': object.md5 && base64Md5(object.md5),
    'x-oss-hash-crc64ecma': object.crc64,
    'x-oss-server-side-encryption': object.metadata['x-oss-server-side-encryption'],
    ...versionHeaders(bucket, object),
  };
}

export const locationOf = ({ headers, key }: Call) => `http://${headers.host}/${encodePath(key)}`;

/** The last step of every write but an append: checks, stores and announces, with no wait in between. */
export function createObject(
  call: Call,
  kind: 'PutObject' | 'PostObject' | 'CopyObject' | 'PutSymlink' | 'CompleteMultipartUpload',
  content: Content,
  description: Description,
  {
    forbidOverwrite = forbidsOverwrite(call.headers),
    completes,
  }: { forbidOverwrite?: boolean; completes?: string } = {},
): StoredObject {
  const { objects, bucket, key } = call;
  objects.checkWritable(bucket, key, forbidOverwrite);
  const sizeBefore = objects.find(bucket, key)?.size;
  const object = objects.write(bucket, key, content, description, { completes });
  announce(call, kind, object, sizeBefore);
  return object;
}

export async function putObject(call: Call): Promise<Reply> {
  authorize(call, 'oss:PutObject');
  const attributes = attributesOf(call.headers);
  const content = await receiveContent(call);
  const { md5 } = content;
  const object = createObject(call, 'PutObject', content, { ...attributes, type: 'Normal', etag: md5, md5 });
  return { status: 200, headers: writtenHeaders(call, object) };
}

export async function appendObject(call: Call): Promise<Reply> {
  authorize(call, 'oss:PutObject');
  const position = wholeNumber('position', call.query.position, 0, Number.MAX_SAFE_INTEGER);
  const attributes = attributesOf(call.headers);
  const object = call.objects.append(call.bucket, call.key, position, await receiveContent(call), attributes);
  announce(call, 'AppendObject', object, position);
  return {
    status: 200,
    headers: { ...writtenHeaders(call, object), 'x-oss-next-append-position': String(object.size) },
  };
}

function copySourceOf({ headers }: Call) {
  const header = headers['x-oss-copy-source'] ?? '';
  const [, bucket, key, versionId] =
    /^\/([^/]+)\/([\x20-\x7e]+?)(?:\?versionId=([^?]+))?$/.exec(header) ?? [];
  try {
    if (bucket && key) return { bucket, key: decodeURIComponent(key), versionId };
  } catch {
    // Refused below, like any other malformed source.
  }
  throw invalidArgument(
    'x-oss-copy-source',
    header,
    'Copy Source must be /bucket/key, with the key URL-encoded.',
  );
}

/** The object that x-oss-copy-source names. The caller must be allowed to read it. */
export function findCopySource(call: Call) {
  const from = copySourceOf(call);
  checkKey(from.key);
  const sourceBucket = call.objects.bucket(from.bucket);
  const source = findReadable(call, sourceBucket, from.key, from.versionId);
  refuseArchived(source.metadata);
  return { from, sourceBucket, source };
}

export function copyObject(call: Call): Reply {
  authorize(call, 'oss:PutObject');
  const directive = call.headers['x-oss-metadata-directive'] ?? 'COPY';
  if (directive !== 'COPY' && directive !== 'REPLACE') {
    throw invalidArgument('x-oss-metadata-directive', directive, 'The directive must be COPY or REPLACE.');
  }
  const attributes = attributesOf(call.headers);
  const { from, sourceBucket, source } = findCopySource(call);
  if (!meetsConditions(call, source, 'x-oss-copy-source-')) return { status: 304 };

  const sameBucket = sourceBucket === call.bucket;
  const inPlace = sameBucket && from.key === call.key && from.versionId === undefined;
  if (source.type === 'Appendable' && (!inPlace || call.bucket.settings.versioning)) {
    throw ossError('OperationNotSupported', 'An appendable object cannot be copied.');
  }
  if (!sameBucket && source.size > MAX_BODY_SIZE) throw tooLarge(source.size, MAX_BODY_SIZE);

  // Copying an object onto itself is how its metadata is changed, whatever the directive.
  const metadata = directive === 'REPLACE' || inPlace ? attributes.metadata : source.metadata;
  const description = { ...source, metadata, acl: attributes.acl };
  const copy = createObject(call, 'CopyObject', call.objects.contentOf(source), description);
  return xmlReply(
    'CopyObjectResult',
    { ETag: quoted(copy.etag), LastModified: isoTime(copy.modifiedAt) },
    {
      ...writtenHeaders(call, copy),
      'Content-MD5': undefined,
      'x-oss-copy-source-version-id': sourceBucket.settings.versioning && source.versionId,
    },
  );
}
