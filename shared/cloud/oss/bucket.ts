import { hasCode, isKmsRefusal, ServiceError } from '../errors.js';
import type { Reply } from '../transport.js';
import { OssConnection } from './connection.js';
import { childrenNamed, textOf } from './xml.js';

export interface ObjectInfo {
  size: number;
  contentType: string;
  /** Empty when the object has none. */
  contentEncoding: string;
  /** Standard, IA, Archive, ColdArchive or DeepColdArchive. */
  storageClass: string;
  /** As OSS sent it, quotes included. */
  etag: string;
  /** Normal, Multipart, Appendable or Symlink. */
  objectType: string;
  /** Base64; OSS sends it for Normal objects only. */
  contentMd5: string | undefined;
  /** Absent on a bucket that was never versioned; "null" for a version made while versioning is off. */
  versionId: string | undefined;
  modifiedAt: number;
  /** AES256, KMS or SM4. Empty when the object is not encrypted. */
  encryption: string;
  /** Every header of the reply, repeats included, with names in lower case. */
  headers: (readonly [name: string, value: string])[];
  /** Why HEAD failed for this object. If set, only size, etag, versionId and modifiedAt are known. */
  unreadable?: 'headers' | 'kms';
}

export interface ListOptions {
  prefix: string;
  startAfter?: string | undefined;
  /** At most 1,000, which is the default. */
  limit?: number;
  delimiter?: string;
  continuation?: string | undefined;
}

export interface ListedObject {
  key: string;
  size: number;
  etag: string;
  modifiedAt: number;
}

export interface ListPage {
  objects: ListedObject[];
  prefixes: string[];
  /** Set while more remains. A page may be short, or even empty, before the end. */
  continuation: string | undefined;
}

function infoOf({ headers, rawHeaders }: Reply): ObjectInfo {
  return {
    size: Number(headers['content-length']),
    contentType: headers['content-type'] ?? '',
    contentEncoding: headers['content-encoding'] ?? '',
    storageClass: String(headers['x-oss-storage-class'] ?? ''),
    etag: headers.etag ?? '',
    objectType: String(headers['x-oss-object-type'] ?? ''),
    contentMd5: headers['content-md5']?.toString(),
    versionId: headers['x-oss-version-id']?.toString(),
    modifiedAt: Date.parse(headers['last-modified'] ?? ''),
    encryption: String(headers['x-oss-server-side-encryption'] ?? ''),
    headers: rawHeaders.flatMap((name, index) =>
      index % 2 === 0 ? [[name.toLowerCase(), rawHeaders[index + 1] ?? ''] as const] : [],
    ),
  };
}

/** Node silently drops the headers after this many. */
const MOST_HEADERS_PARSED = 1000;

/** Node's HTTP parser refused the reply, for example with HPE_HEADER_OVERFLOW. */
const isUnparsable = (error: unknown) => error instanceof ServiceError && error.code.startsWith('HPE_');

/**
 * Undefined when the object is missing. A missing bucket is also a 404, but that is a real error and is
 * thrown.
 */
async function unlessMissing<Result>(
  call: Promise<Result>,
  moreCodes: string[] = [],
): Promise<Result | undefined> {
  try {
    return await call;
  } catch (error) {
    if (hasCode(error, 'NoSuchKey', 'NoSuchVersion', 'SymlinkTargetNotExist', 'Http404', ...moreCodes))
      return undefined;
    throw error;
  }
}

/** Keys are listed URL-encoded, since XML cannot hold every key. OSS may write a space as `+`. */
export const decodeListedKey = (text: string): string => decodeURIComponent(text.replaceAll('+', ' '));

/** The object operations that osslink needs. */
export class OssBucket extends OssConnection {
  /** The uploader chooses some of an object's headers, so this must work whatever they are. */
  async head(key: string, versionId?: string): Promise<ObjectInfo | undefined> {
    // While versioning is suspended, a delete marker can take the id of the version. OSS then answers 405.
    const send = (operation: string, query = {}) =>
      unlessMissing(
        this.send({ operation, method: 'HEAD', key, query: { ...query, versionId } }),
        versionId ? ['MethodNotAllowed', 'Http405'] : [],
      );
    let unreadable: ObjectInfo['unreadable'] = 'headers';
    try {
      const reply = await send('HeadObject');
      if (!reply || reply.rawHeaders.length / 2 < MOST_HEADERS_PARSED) return reply && infoOf(reply);
    } catch (error) {
      if (isKmsRefusal(error)) unreadable = 'kms';
      else if (!isUnparsable(error)) throw error;
    }
    // This reply holds none of the headers that were stored with the object.
    const reply = await send('GetObjectMeta', { objectMeta: '' });
    return reply && { ...infoOf(reply), unreadable };
  }

  /** `range` is as in a Range header, such as `0-99` or `-100`. `size` is that of the whole object. */
  async get(key: string, range?: string): Promise<{ body: Buffer; size: number } | undefined> {
    // Without the second header OSS answers a range past the end with the whole object.
    const headers = range ? { range: `bytes=${range}`, 'x-oss-range-behavior': 'standard' } : {};
    const reply = await unlessMissing(this.send({ operation: 'GetObject', method: 'GET', key, headers }));
    if (!reply) return undefined;
    const total = /\/(\d+)$/.exec(reply.headers['content-range'] ?? '')?.[1];
    return { body: reply.body, size: total ? Number(total) : reply.body.length };
  }

  async put(key: string, body: Uint8Array | string, headers: Record<string, string> = {}): Promise<void> {
    await this.send({ operation: 'PutObject', method: 'PUT', key, body, headers });
  }

  /** False when the key exists, which may be from an attempt of this very call whose reply was lost. */
  async create(
    key: string,
    body: Uint8Array | string,
    headers: Record<string, string> = {},
  ): Promise<boolean> {
    try {
      await this.put(key, body, { ...headers, 'x-oss-forbid-overwrite': 'true' });
      return true;
    } catch (error) {
      if (hasCode(error, 'FileAlreadyExists')) return false;
      throw error;
    }
  }

  /**
   * A compare-and-swap: false when the object's length is not `position`. The bytes must be unique to this
   * call. If OSS's reply is lost, it compares them with the stored bytes to learn whether its write
   * succeeded.
   */
  async append(key: string, position: number, body: Buffer, onRetry?: () => void): Promise<boolean> {
    let retried = false;
    try {
      const query = { append: '', position: String(position) };
      await this.send({ operation: 'AppendObject', method: 'POST', key, query, body }, () => {
        retried = true;
        onRetry?.();
      });
      return true;
    } catch (error) {
      // ObjectNotAppendable means that a PUT has replaced the object. After a retry it is thrown, because the
      // first attempt may have succeeded before that PUT.
      if (!retried && hasCode(error, 'ObjectNotAppendable')) return false;
      if (!hasCode(error, 'PositionNotEqualToLength')) throw error;
      if (!retried) return false;
      const stored = await this.get(key, `${position}-${position + body.length - 1}`);
      return stored?.body.equals(body) ?? false;
    }
  }

  async delete(key: string, versionId?: string): Promise<void> {
    await unlessMissing(
      this.send({ operation: 'DeleteObject', method: 'DELETE', key, query: { versionId } }),
    );
  }

  async list({ prefix, startAfter, limit = 1000, delimiter, continuation }: ListOptions): Promise<ListPage> {
    const query = {
      'list-type': '2',
      'encoding-type': 'url',
      'max-keys': String(limit),
      'start-after': continuation ? undefined : startAfter,
      'continuation-token': continuation,
      prefix: prefix || undefined,
      delimiter,
    };
    const call = { operation: 'ListObjectsV2', method: 'GET', key: '', query } as const;
    const root = await this.sendForXml(call, 'ListBucketResult');
    const truncated = textOf(root, 'IsTruncated') === 'true';
    return {
      objects: childrenNamed(root, 'Contents').map((entry) => ({
        key: decodeListedKey(textOf(entry, 'Key')),
        size: Number(textOf(entry, 'Size')),
        etag: textOf(entry, 'ETag'),
        modifiedAt: Date.parse(textOf(entry, 'LastModified')),
      })),
      prefixes: childrenNamed(root, 'CommonPrefixes').map((entry) =>
        decodeListedKey(textOf(entry, 'Prefix')),
      ),
      continuation: truncated ? decodeURIComponent(textOf(root, 'NextContinuationToken')) : undefined,
    };
  }

  async *pages(options: ListOptions): AsyncGenerator<ListPage> {
    let { continuation } = options;
    do {
      const page = await this.list({ ...options, continuation });
      yield page;
      continuation = page.continuation;
    } while (continuation);
  }
}
