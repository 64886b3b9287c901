import { SIGNATURE_PARAMETERS } from '../../../../shared/signer/canonical.js';
import { isSubresource } from '../../../../shared/signer/v1.js';
import { notImplemented } from '../errors.js';
import type { Reply } from '../http/reply.js';
import * as bucket from './bucket.js';
import type { Call } from './call.js';
import { deleteMultipleObjects, deleteObject } from './delete.js';
import { listMultipartUploads, listObjects, listObjectsV2, listObjectVersions } from './list.js';
import { CONTENT_HEADERS } from './metadata.js';
import * as multipart from './multipart.js';
import { getObject, getObjectMeta } from './read.js';
import { putSymlink } from './symlink.js';
import { appendObject, copyObject, putObject } from './write.js';

interface Route {
  method: string;
  operation: string;
  run(call: Call): Reply | Promise<Reply>;
  /** The query parameters that select it. */
  needs?: string[];
  /** The other sub-resources that it understands. */
  takes?: string[];
}

const READ_OPTIONS = [
  'versionId',
  'x-oss-process',
  ...['content-type', ...CONTENT_HEADERS].map((name) => `response-${name}`),
];

const COPY: Route = { method: 'PUT', operation: 'CopyObject', run: copyObject };

// biome-ignore format: a table
const OBJECT_ROUTES: Route[] = [
  { method: 'GET', operation: 'ListParts', run: multipart.listParts, needs: ['uploadId'] },
  { method: 'GET', operation: 'GetObject', run: getObject, takes: READ_OPTIONS },
  { method: 'HEAD', operation: 'GetObjectMeta', run: getObjectMeta, needs: ['objectMeta'], takes: ['versionId'] },
  { method: 'HEAD', operation: 'HeadObject', run: getObject, takes: READ_OPTIONS },
  { method: 'PUT', operation: 'UploadPart', run: multipart.uploadPart, needs: ['uploadId'], takes: ['partNumber'] },
  { method: 'PUT', operation: 'PutSymlink', run: putSymlink, needs: ['symlink'] },
  { method: 'PUT', operation: 'PutObject', run: putObject },
  { method: 'POST', operation: 'AppendObject', run: appendObject, needs: ['append'], takes: ['position'] },
  { method: 'POST', operation: 'InitiateMultipartUpload', run: multipart.initiateMultipartUpload, needs: ['uploads'] },
  { method: 'POST', operation: 'CompleteMultipartUpload', run: multipart.completeMultipartUpload, needs: ['uploadId'] },
  { method: 'DELETE', operation: 'AbortMultipartUpload', run: multipart.abortMultipartUpload, needs: ['uploadId'] },
  { method: 'DELETE', operation: 'DeleteObject', run: deleteObject, takes: ['versionId'] },
];

// biome-ignore format: a table
const BUCKET_ROUTES: Route[] = [
  { method: 'GET', operation: 'GetBucketAcl', run: bucket.getBucketAcl, needs: ['acl'] },
  { method: 'GET', operation: 'GetBucketCors', run: bucket.getBucketCors, needs: ['cors'] },
  { method: 'GET', operation: 'GetBucketInfo', run: bucket.getBucketInfo, needs: ['bucketInfo'] },
  { method: 'GET', operation: 'GetBucketLifecycle', run: bucket.getBucketLifecycle, needs: ['lifecycle'] },
  { method: 'GET', operation: 'GetBucketLocation', run: bucket.getBucketLocation, needs: ['location'] },
  { method: 'GET', operation: 'GetBucketLogging', run: bucket.getBucketLogging, needs: ['logging'] },
  { method: 'GET', operation: 'GetBucketVersioning', run: bucket.getBucketVersioning, needs: ['versioning'] },
  { method: 'GET', operation: 'GetBucketWorm', run: bucket.getBucketWorm, needs: ['worm'] },
  { method: 'GET', operation: 'ListMultipartUploads', run: listMultipartUploads, needs: ['uploads'] },
  { method: 'GET', operation: 'ListObjectVersions', run: listObjectVersions, needs: ['versions'] },
  { method: 'GET', operation: 'ListObjectsV2', run: listObjectsV2, needs: ['list-type'], takes: ['continuation-token'] },
  { method: 'GET', operation: 'ListObjects', run: listObjects },
  { method: 'POST', operation: 'DeleteMultipleObjects', run: deleteMultipleObjects, needs: ['delete'] },
];

/** Parameters that any request may carry. */
const isGeneral = (name: string) =>
  SIGNATURE_PARAMETERS.has(name) || name.startsWith('x-oss-ac-') || name === 'x-oss-traffic-limit';

/** It fails only when it runs, because OSS checks the signature before the operation. */
function unsupported(method: string, what: string): Route {
  return { method, operation: 'Unknown', run: () => Promise.reject(notImplemented(what)) };
}

/** An unknown sub-resource means another operation: for example, PUT ?acl is not PutObject. */
export function routeOf({ incoming: { method = '' }, key, query, headers }: Call): Route {
  let route = (key ? OBJECT_ROUTES : BUCKET_ROUTES).find(
    (candidate) => candidate.method === method && (candidate.needs ?? []).every((name) => name in query),
  );
  if ('x-oss-copy-source' in headers) {
    if (route?.operation === 'UploadPart')
      route = { ...route, operation: 'UploadPartCopy', run: multipart.uploadPartCopy };
    if (route?.operation === 'PutObject') route = COPY;
  }
  const unknown = Object.keys(query).filter(
    (name) =>
      isSubresource(name) &&
      !isGeneral(name) &&
      !route?.needs?.includes(name) &&
      !route?.takes?.includes(name),
  );
  if (route && unknown.length === 0) return route;
  const subresources = unknown.length > 0 ? ` with ?${unknown.join('&')}` : '';
  return unsupported(method, `${method} on ${key ? 'an object' : 'a bucket'}${subresources}`);
}
