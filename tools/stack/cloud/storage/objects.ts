import type { Clock } from '../clock.js';
import { ossError } from '../errors.js';
import type { Bucket, Catalog } from './catalog.js';
import { type Crc64, combineCrc64 } from './crc64.js';
import { opaqueTag, orderedId } from './ids.js';
import { byteOrder } from './sorted-map.js';
import { type Content, Spool } from './spool.js';
import type { StoredObject } from './types.js';

/** The limit of a PUT, a form, a part and an appendable object. */
export const MAX_BODY_SIZE = 5 * 1024 ** 3;
const DAY = 86_400_000;

export type Attributes = Pick<StoredObject, 'metadata' | 'acl'>;
export type Description = Attributes & Pick<StoredObject, 'type' | 'etag' | 'md5'>;

export const tooLarge = (size: number, limit: number) =>
  ossError('EntityTooLarge', 'Your proposed upload exceeds the maximum allowed size.', {
    details: { ProposedSize: size, MaxSizeAllowed: limit },
  });

const immutable = () => ossError('FileImmutable', 'The object you specified is immutable.');

/** OSS's rules for objects. No method waits, so each check is atomic with the write that follows it. */
export class ObjectStore {
  constructor(
    readonly catalog: Catalog,
    private readonly clock: Clock,
    private readonly createCrc64: () => Crc64,
  ) {}

  bucket(name: string): Bucket {
    const bucket = this.catalog.buckets.get(name);
    if (bucket) return bucket;
    throw ossError('NoSuchBucket', 'The specified bucket does not exist.', { details: { BucketName: name } });
  }

  spool(): Spool {
    return new Spool(this.catalog.blobs, this.createCrc64());
  }

  versions(bucket: Bucket, key: string): readonly StoredObject[] {
    return bucket.objects.get(byteOrder(key)) ?? [];
  }

  /** The given or the newest version, which may be a delete marker. */
  find(bucket: Bucket, key: string, versionId?: string): StoredObject | undefined {
    return this.versions(bucket, key).find(
      (version) => versionId === undefined || version.versionId === versionId,
    );
  }

  contentOf({ size, crc64, segments, offset = 0 }: StoredObject): Content {
    return segments
      ? { size, crc64, segments }
      : { size, crc64, bytes: this.catalog.journal.read(offset, size) };
  }

  checkWritable(bucket: Bucket, key: string, forbidOverwrite = false): void {
    const current = this.find(bucket, key);
    if (!current || bucket.settings.versioning) return;
    if (forbidOverwrite) {
      throw ossError(
        'FileAlreadyExists',
        'The object you specified already exists and can not be overwritten.',
      );
    }
    const { worm } = bucket.settings;
    if (worm && this.clock.now() < current.modifiedAt + worm.days * DAY) throw immutable();
  }

  /** Stores a version without asking `checkWritable`. */
  write(
    bucket: Bucket,
    key: string,
    content: Content,
    { type, etag, md5, metadata, acl }: Description,
    options: { versionId?: string; completes?: string; modifiedAt?: number } = {},
  ): StoredObject {
    const object: StoredObject = {
      key,
      versionId:
        options.versionId ?? (bucket.settings.versioning === 'Enabled' ? `CAEQ${orderedId()}` : 'null'),
      type,
      size: content.size,
      etag,
      md5,
      crc64: content.crc64,
      modifiedAt: options.modifiedAt ?? this.clock.now(),
      metadata,
      acl,
      segments: content.segments,
      offset: undefined,
    };
    this.catalog.commit(
      { op: 'put', bucket: bucket.name, object, completes: options.completes },
      content.bytes,
    );
    return object;
  }

  append(
    bucket: Bucket,
    key: string,
    position: number,
    added: Content,
    attributes: Attributes,
  ): StoredObject {
    if (bucket.settings.worm) throw immutable();
    const current = this.find(bucket, key);
    if (current && current.type !== 'Appendable') {
      throw ossError('ObjectNotAppendable', 'The object is not appendable.');
    }
    const length = current?.size ?? 0;
    if (position !== length) {
      throw ossError('PositionNotEqualToLength', 'Position is not equal to file length.', {
        headers: { 'x-oss-next-append-position': String(length) },
      });
    }
    if (length + added.size > MAX_BODY_SIZE) throw tooLarge(length + added.size, MAX_BODY_SIZE);
    if (!current)
      return this.write(bucket, key, added, { ...attributes, type: 'Appendable', etag: opaqueTag() });
    if (added.size === 0) return current;

    const spool = this.spool();
    try {
      const joined = this.#join(this.contentOf(current), added, spool);
      return this.write(
        bucket,
        key,
        joined,
        { ...current, etag: opaqueTag() },
        { versionId: current.versionId },
      );
    } finally {
      spool.discard();
    }
  }

  /** Returns the delete marker that was added or the version that was removed, if any. */
  delete(bucket: Bucket, key: string, versionId?: string): StoredObject | undefined {
    this.checkWritable(bucket, key);
    if (versionId === undefined && bucket.settings.versioning) {
      const empty = { size: 0, crc64: '0', bytes: Buffer.alloc(0) };
      return this.write(bucket, key, empty, { type: 'DeleteMarker', etag: '', metadata: {} });
    }
    return this.erase(bucket, key, versionId)[0];
  }

  /** Removes one version, or all of them, whatever protects them. */
  erase(bucket: Bucket, key: string, versionId?: string): StoredObject[] {
    const doomed = this.versions(bucket, key).filter(
      (version) => versionId === undefined || version.versionId === versionId,
    );
    for (const version of doomed) {
      this.catalog.commit({ op: 'remove', bucket: bucket.name, key, versionId: version.versionId });
    }
    return doomed;
  }

  #join(head: Content, tail: Content, spool: Spool): Content {
    if (head.bytes) {
      spool.write(head.bytes);
      if (tail.bytes) {
        spool.write(tail.bytes);
        return spool.finish();
      }
    }
    const segments = head.segments ? [...head.segments] : [{ blob: spool.spill(), size: head.size }];
    const last = segments.at(-1);
    if (tail.segments) segments.push(...tail.segments);
    else if (last) segments[segments.length - 1] = this.catalog.blobs.extend(last, tail.bytes);
    return { size: head.size + tail.size, crc64: combineCrc64([head, tail]), segments };
  }
}
