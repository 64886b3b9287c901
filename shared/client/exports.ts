// What the browser entry and the Node entry both export.
export type {
  AuditExport,
  AuditPage,
  AuditProblem,
  AuditProblemKind,
  AuditVerification,
  ExportFormat,
} from '../contract/audit.js';
export type { AuditAction, AuditRecord } from '../contract/audit-record.js';
export type { BatchItem } from '../contract/downloads.js';
export type { FileInfo, FilePage, FileStatus, Mismatch, UploadMode } from '../contract/files.js';
export type { LinkInfo, LinkPage, LinkStatus } from '../contract/links.js';
export type { ErrorInfo, SignedUrl } from '../contract/replies.js';
export type { ChainCheck, Status } from '../contract/status.js';
export type {
  FormUpload,
  MultipartUpload,
  PutUpload,
  SignedPart,
  StoredPart,
  Upload,
  UploadBatchItem,
  UploadReply,
  UploadRequest,
} from '../contract/uploads.js';
export type { Usage } from '../contract/usage.js';
export type { BulkOptions, Selection } from './bulk.js';
export type { FileChanges, FileQuery, LinkQuery } from './calls.js';
export * from './errors.js';
export type {
  AuditFilter,
  CallOptions,
  ClientOptions,
  DownloadRequest,
  ExportRequest,
  FunctionUrls,
  LinkRequest,
  PageQuery,
  Restriction,
  ResumeStore,
  SearchOptions,
  Target,
  TimeRange,
  TokenProvider,
  TraceOptions,
  UploadData,
  UploadOptions,
  UploadProgress,
  UrlOptions,
  VerdictOptions,
} from './types.js';
export type { UploadList, UploadManyOptions, UploadResult } from './upload/many.js';
export {
  createUploader,
  type Uploader,
  type UploaderItem,
  type UploaderOptions,
  type UploaderStatus,
} from './uploader.js';
