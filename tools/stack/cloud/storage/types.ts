export const ACLS = ['private', 'public-read', 'public-read-write'] as const;
export type Acl = (typeof ACLS)[number];

export interface CorsRule {
  AllowedOrigin?: string[];
  AllowedMethod?: string[];
  AllowedHeader?: string[];
  ExposeHeader?: string[];
  MaxAgeSeconds?: number;
}

export interface LifecycleRule {
  ID?: string;
  Prefix?: string;
  Status?: string;
  Expiration?: Record<string, string | number | boolean>;
  AbortMultipartUpload?: Record<string, string | number>;
}

export interface BucketLogging {
  TargetBucket: string;
  TargetPrefix?: string;
}

/** `cors` and `lifecycle` have the shapes of ROS's ALIYUN::OSS::Bucket properties. */
export interface BucketSettings {
  acl?: Acl;
  versioning?: 'Enabled' | 'Suspended';
  cors?: { CORSRule?: CorsRule[] };
  /** GetBucketLifecycle returns these rules, but nothing applies them. */
  lifecycle?: { Rule?: LifecycleRule[] };
  /** A locked retention policy. */
  worm?: { days: number };
  /** Where the bucket's access logs go. */
  logging?: BucketLogging;
  publicEndpointForbidden?: boolean;
}

/** The first `size` bytes of a file under blobs/. */
export interface Segment {
  blob: string;
  size: number;
}

/** Response headers kept with an object: lower-case names, values as they go on the wire. */
export type Metadata = Record<string, string>;

export interface StoredObject {
  key: string;
  /** 'null' unless it was written while versioning was enabled. */
  versionId: string;
  type: 'Normal' | 'Multipart' | 'Appendable' | 'Symlink' | 'DeleteMarker';
  size: number;
  /** Upper case, without quotes. */
  etag: string;
  /** Upper-case hex; Normal objects only. */
  md5?: string;
  crc64: string;
  modifiedAt: number;
  metadata: Metadata;
  acl?: Acl;
  /** Absent when the bytes are in the journal, at `offset`. */
  segments?: Segment[];
  offset?: number;
}

export interface Part extends Segment {
  number: number;
  etag: string;
  crc64: string;
  modifiedAt: number;
}

export interface Upload {
  id: string;
  key: string;
  startedAt: number;
  metadata: Metadata;
  acl?: Acl;
}

/** One journal entry. Each is atomic: completing an upload is a single `put`. */
export type Change = { bucket: string } & (
  | { op: 'bucket'; settings: BucketSettings; createdAt: number }
  | { op: 'put'; object: StoredObject; completes?: string }
  | { op: 'remove'; key: string; versionId: string }
  | { op: 'upload'; upload: Upload }
  | { op: 'part'; uploadId: string; part: Part }
  | { op: 'abort'; uploadId: string }
);
