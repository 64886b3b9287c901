import type * as audit from '../contract/audit.js';
import type * as downloads from '../contract/downloads.js';
import type * as fields from '../contract/fields.js';
import type { FileInfo } from '../contract/files.js';
import type * as links from '../contract/links.js';
import type { UploadRequest } from '../contract/uploads.js';

/**
 * Called before every API call; concurrent calls share one result. `refresh` is true when the API has just
 * refused the last token.
 */
export type TokenProvider = (context: { refresh: boolean }) => string | Promise<string>;

/** Where each function answers, when they do not share one domain. */
export interface FunctionUrls {
  signUpload?: string;
  signDownload?: string;
  auditLog?: string;
}

/** Remembers which upload belongs to which local file. It is given file ids, never a name, token or URL. */
export interface ResumeStore {
  get(key: string): string | null | undefined | Promise<string | null | undefined>;
  set(key: string, value: string): unknown;
  delete(key: string): unknown;
}

export interface ClientOptions {
  /** The URL of the API, for every function that `urls` does not name. */
  baseUrl?: string;
  urls?: FunctionUrls;
  token: string | TokenProvider;
  /** When `token` is that of an upload link: the link's password. */
  password?: string;
  /** How many times a failed request is retried; 6 by default. */
  retries?: number;
  /** Seconds that a request may go without progress; 60 by default, and 130 for audit calls. */
  timeout?: number;
  /** Requests that send bytes at once, over all uploads; by default 6, or an upload's `concurrency` if higher. */
  connections?: number;
  /** localStorage in a browser and a folder in Node, by default. `false` turns resuming off. */
  resume?: ResumeStore | false;
}

export interface CallOptions {
  signal?: AbortSignal;
}

export interface UploadProgress {
  /** A multipart upload hashes while it sends, and so starts at `uploading`. */
  phase: 'hashing' | 'uploading' | 'verifying';
  /** Bytes done in this phase. It never goes down within a phase. */
  loaded: number;
  total: number;
  /** Bytes of `loaded` that OSS already held from an earlier attempt. */
  resumed: number;
  /** Present once the upload has been declared. */
  file?: FileInfo;
}

export interface VerdictOptions extends CallOptions {
  /** Seconds to wait for the verifier; 1,200 by default. */
  verifyTimeout?: number;
}

export interface UploadOptions extends Partial<Omit<UploadRequest, 'size' | 'sha256'>>, VerdictOptions {
  /** The file's SHA-256, for the verifier to check, or `true` to have the client compute it. */
  sha256?: string | boolean;
  onProgress?: (progress: UploadProgress) => void;
  /** Parts in flight at once; 4 by default. */
  concurrency?: number;
  /** `false` resolves once OSS holds the bytes, when the file may still be pending. */
  wait?: boolean;
  /** For a path in Node: the file may grow meanwhile, as a log does. Sends the bytes that it had when opened. */
  growing?: boolean;
}

/** A request of the contract as a caller may write it: a time may be a Date, and a cursor may be null. */
export type Sent<Request> = {
  [Name in keyof Request]: Name extends 'cursor'
    ? Request[Name] | null
    : Name extends 'from' | 'to'
      ? Request[Name] | Date
      : Request[Name];
};

export type UrlOptions = Pick<UploadRequest, 'expiresIn' | 'restrict'>;
export type Restriction = NonNullable<UrlOptions['restrict']>;
export type Target = { fileId: string; key?: undefined } | { key: string; fileId?: undefined };
export type DownloadRequest = Target & Omit<downloads.DownloadRequest, keyof Target>;
type UploadTarget = { accept: NonNullable<links.LinkRequest['accept']>; fileId?: undefined; key?: undefined };
export type LinkRequest = (Target | UploadTarget) & Omit<links.LinkRequest, keyof Target>;
export type PageQuery = Sent<fields.PageQuery>;
export type AuditFilter = Omit<Sent<audit.AuditQuery>, keyof PageQuery>;
export type TimeRange = Pick<AuditFilter, 'from' | 'to'>;
export type ExportRequest = Sent<audit.ExportRequest>;

export interface SearchOptions extends CallOptions {
  /** Called when sealed segments were changed or missing, so that the records may be incomplete. */
  onDamaged?: (segments: number[]) => void;
  /** Called when this many segments were searched without the index. That is slower, but misses no record. */
  onUnindexed?: (count: number) => void;
}

export interface TraceOptions extends SearchOptions {
  /** Called once with how far the uses of the URL are known. Not called if no uses are recorded at all. */
  onAccessLogs?: (accessLogs: NonNullable<audit.TracePage['accessLogs']>) => void;
}

/** What can be uploaded everywhere. Node also takes a path. */
export type UploadData = Blob | Uint8Array | ArrayBuffer;
