import type { ObjectStore } from './objects.js';
import { byteOrder } from './sorted-map.js';
import type { Received } from './spool.js';
import type { StoredObject } from './types.js';

export type ObjectInfo = Readonly<Omit<StoredObject, 'segments' | 'offset'>>;
type Body = string | Uint8Array;

/** The buckets without HTTP, for seeding and tampering: no permissions, retention, faults or events. */
export interface DirectStore {
  put(
    bucket: string,
    key: string,
    body: Body,
    options?: { contentType?: string; modifiedAt?: number },
  ): ObjectInfo;
  /** Adds to the end of an appendable object, or creates one. */
  append(bucket: string, key: string, body: Body): ObjectInfo;
  get(bucket: string, key: string, versionId?: string): Buffer | undefined;
  head(bucket: string, key: string, versionId?: string): ObjectInfo | undefined;
  /** The current objects under a prefix, in key order. */
  list(bucket: string, prefix?: string): ObjectInfo[];
  /** Newest first, with delete markers. */
  versions(bucket: string, key: string): ObjectInfo[];
  /** Multipart uploads that are neither complete nor aborted. */
  uploads(bucket: string): { id: string; key: string; partCount: number }[];
  /** Removes one version or all of them, and leaves no delete marker. False if there was none. */
  remove(bucket: string, key: string, versionId?: string): boolean;
}

const UNTYPED = { 'content-type': 'application/octet-stream' };

export function createDirectStore(objects: ObjectStore): DirectStore {
  function spooled(body: Body, store: (content: Received) => StoredObject): StoredObject {
    const spool = objects.spool();
    try {
      spool.write(Buffer.from(body));
      return store(spool.finish());
    } finally {
      spool.discard();
    }
  }

  function head(bucket: string, key: string, versionId?: string): StoredObject | undefined {
    const object = objects.find(objects.bucket(bucket), key, versionId);
    return object?.type === 'DeleteMarker' ? undefined : object;
  }

  return {
    head,
    put: (bucket, key, body, { contentType, modifiedAt } = {}) =>
      spooled(body, (content) => {
        const metadata = contentType ? { 'content-type': contentType } : UNTYPED;
        const description = { type: 'Normal', etag: content.md5, md5: content.md5, metadata } as const;
        return objects.write(objects.bucket(bucket), key, content, description, { modifiedAt });
      }),
    append: (bucket, key, body) =>
      spooled(body, (content) =>
        objects.append(objects.bucket(bucket), key, head(bucket, key)?.size ?? 0, content, {
          metadata: UNTYPED,
        }),
      ),
    get(bucket, key, versionId) {
      const object = head(bucket, key, versionId);
      if (!object) return undefined;
      const content = objects.contentOf(object);
      return content.segments ? objects.catalog.blobs.readAll(content.segments) : content.bytes;
    },
    list(bucket, prefix = '') {
      const found: ObjectInfo[] = [];
      const start = byteOrder(prefix);
      for (const [sortKey, [current]] of objects.bucket(bucket).objects.from(start)) {
        if (!sortKey.startsWith(start)) break;
        if (current && current.type !== 'DeleteMarker') found.push(current);
      }
      return found;
    },
    versions: (bucket, key) => [...objects.versions(objects.bucket(bucket), key)],
    uploads: (bucket) =>
      Array.from(objects.bucket(bucket).uploads.values(), ({ upload: { id, key }, parts }) => ({
        id,
        key,
        partCount: parts.size,
      })),
    remove: (bucket, key, versionId) => objects.erase(objects.bucket(bucket), key, versionId).length > 0,
  };
}
