import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import type { Clock } from '../clock.js';
import { invalidArgument, ossError } from '../errors.js';
import type { Principal, Ram } from '../ram/ram.js';
import type { Bucket } from '../storage/catalog.js';
import type { ObjectStore } from '../storage/objects.js';
import type { Acl, StoredObject } from '../storage/types.js';
import type { AccessLogs } from './access-logs.js';
import type { ObjectEvent } from './object-event.js';
import type { Partitions } from './partitions.js';

export interface OssContext {
  region: string;
  clock: Clock;
  ram: Ram;
  objects: ObjectStore;
  accessLogs: AccessLogs;
  eventListeners: Set<(event: ObjectEvent) => void>;
  /** Absent unless throttling is on. */
  partitions?: Partitions;
}

/** One authenticated request to a bucket. */
export interface Call extends OssContext {
  incoming: IncomingMessage;
  body: Readable;
  requestId: string;
  bucket: Bucket;
  /** Empty for the bucket itself. */
  key: string;
  query: Record<string, string>;
  /** Lower-case names; values have one character per byte, as on the wire. */
  headers: Record<string, string>;
  /** Absent for an anonymous request. */
  principal?: Principal;
  /** Set by `countObjects`. */
  objectCount?: number;
  /** Functions that free resources after the reply has been sent. */
  cleanUps: (() => void)[];
}

const PUBLIC_ACTIONS: Record<Acl, string[]> = {
  private: [],
  'public-read': ['oss:GetObject'],
  'public-read-write': ['oss:GetObject', 'oss:PutObject', 'oss:DeleteObject'],
};

export function authorize(call: Call, action: string, bucket = call.bucket, key = call.key): void {
  const { principal, ram, query } = call;
  if (!principal) {
    const acl = call.objects.find(bucket, key)?.acl ?? bucket.settings.acl ?? 'private';
    if (PUBLIC_ACTIONS[acl].includes(action)) return;
    throw ossError('AccessDenied', 'You have no right to access this object because of bucket acl.');
  }
  // OSS has no region in its resource names: a policy must have "*" there.
  const resource = `acs:oss:*:${ram.accountId}:${bucket.name}${key && `/${key}`}`;
  const isListing = action === 'oss:ListObjects' || action === 'oss:ListObjectVersions';
  const allowed = ram.isAllowed(principal, action, resource, {
    'acs:SourceIp': call.incoming.socket.remoteAddress,
    'acs:UserAgent': call.headers['user-agent'],
    ...(isListing && { 'oss:Prefix': query.prefix ?? '', 'oss:Delimiter': query.delimiter ?? '' }),
  });
  if (allowed) return;
  const who = `role ${principal.role}${principal.sessionPolicy ? ' with its session policy' : ''}`;
  throw ossError('AccessDenied', `Access denied: ${who} is not allowed ${action} on ${resource}.`);
}

/** OSS counts a listing or a batch delete once for each object. An empty listing counts once, at `start`. */
export function countObjects(call: Call, keys: string[], start = ''): void {
  call.partitions?.admit(call.bucket.name, keys.length > 0 ? keys : [start]);
  call.objectCount = keys.length;
}

export function checkKey(key: string): void {
  if (key === '' || Buffer.byteLength(key) > 1023 || /^[/\\]/.test(key)) {
    const rule = 'It must be 1 to 1023 bytes of UTF-8, and must not start with "/" or "\\".';
    throw ossError('InvalidObjectName', `The specified object is not valid. ${rule}`);
  }
}

export function wholeNumber(name: string, text: string | undefined, min: number, max: number): number {
  const value = Number(text);
  if (/^\d+$/.test(text ?? '') && value >= min && value <= max) return value;
  throw invalidArgument(name, text, `Argument ${name} must be an integer between ${min} and ${max}.`);
}

/** Returns the function that encodes the names in a reply, as `encoding-type` asks. */
export function nameEncoder({ query }: Call): (name: string) => string {
  const type = query['encoding-type'];
  if (!type) return (name) => name;
  if (type === 'url') return encodeURIComponent;
  throw invalidArgument('encoding-type', type, 'Invalid Encoding Method specified in Request.');
}

export const quoted = (etag: string) => `"${etag}"`;
export const isoTime = (time: number) => new Date(time - (time % 1000)).toISOString();
export const base64Md5 = (hex: string) => Buffer.from(hex, 'hex').toString('base64');

export function versionHeaders(bucket: Bucket, object: StoredObject | undefined) {
  return {
    'x-oss-version-id': bucket.settings.versioning && object?.versionId,
    'x-oss-delete-marker': object?.type === 'DeleteMarker' ? 'true' : undefined,
  };
}
