import type { AuditExport, AuditPage, AuditVerification } from '../contract/audit.js';
import type { AuditRecord } from '../contract/audit-record.js';
import type { BatchItem } from '../contract/downloads.js';
import type {
  FileChanges as Changes,
  FileQuery as FileFilter,
  FileInfo,
  FilePage,
} from '../contract/files.js';
import type { LinkQuery as LinkFilter, LinkInfo, LinkPage, RotateRequest } from '../contract/links.js';
import type { SignedUrl } from '../contract/replies.js';
import type { ChainCheck, Status } from '../contract/status.js';
import type {
  CompleteRequest,
  PartsRequest,
  SignedPart,
  StoredPart,
  UploadBatchItem,
  UploadReply,
  UploadRequest,
} from '../contract/uploads.js';
import type { Usage } from '../contract/usage.js';
import { createBulkCalls } from './bulk.js';
import type { Connection } from './connection.js';
import { parseHttpUrl } from './options.js';
import { everyItem, everyPage } from './pages.js';
import { routesOn } from './routes.js';
import type {
  AuditFilter,
  CallOptions,
  DownloadRequest,
  ExportRequest,
  LinkRequest,
  PageQuery,
  SearchOptions,
  Sent,
  TimeRange,
  TraceOptions,
} from './types.js';

export type FileQuery = Sent<FileFilter>;
export type LinkQuery = Sent<LinkFilter>;

export type FileChanges = Sent<Changes>;

export type Calls = ReturnType<typeof createCalls>;

function search<Query extends PageQuery>(
  query: Query,
  load: (query: Query) => Promise<AuditPage>,
  options?: SearchOptions,
) {
  return everyItem(query, load, ({ records, damaged, unindexed }) => {
    if (damaged?.length) options?.onDamaged?.(damaged);
    if (unindexed) options?.onUnindexed?.(unindexed);
    return records;
  });
}

const withTarget = <Request extends object>(request: Request | string) =>
  typeof request === 'string' ? { fileId: request } : request;

/** One method for each route. */
export function createCalls(connection: Connection) {
  const { uploads, downloads, audit } = routesOn(connection);

  const calls = {
    createUpload: (body: UploadRequest, options?: CallOptions): Promise<UploadReply> =>
      uploads('POST /uploads', { body }, options),

    /** Takes up to 100 items. Each item of the result is `{file, upload}` or `{error}`. */
    createUploads: async (items: UploadRequest[], options?: CallOptions): Promise<UploadBatchItem[]> =>
      items?.length === 0 ? [] : (await uploads('POST /uploads/batch', { body: { items } }, options)).items,

    renewUpload: (id: string, options?: CallOptions): Promise<UploadReply> =>
      uploads('POST /uploads/:id/renew', { id, body: {} }, options),

    signParts: async (
      id: string,
      parts: PartsRequest['parts'],
      options?: CallOptions,
    ): Promise<SignedPart[]> =>
      (await uploads('POST /uploads/:id/parts', { id, body: { parts } }, options)).parts,

    listParts: async (id: string, options?: CallOptions): Promise<StoredPart[]> =>
      (await uploads('GET /uploads/:id/parts', { id }, options)).parts,

    completeUpload: async (
      id: string,
      body: CompleteRequest = {},
      options?: CallOptions,
    ): Promise<FileInfo> => (await uploads('POST /uploads/:id/complete', { id, body }, options)).file,

    getFile: async (id: string, options?: CallOptions): Promise<FileInfo> =>
      (await uploads('GET /files/:id', { id }, options)).file,

    listFiles: (query?: FileQuery, options?: CallOptions): Promise<FilePage> =>
      uploads('GET /files', { query }, options),

    /** Every file, newest first, page by page. */
    files: (query: FileQuery = {}, options?: CallOptions): AsyncIterable<FileInfo> =>
      everyItem(
        query,
        (next) => calls.listFiles(next, options),
        (page) => page.files,
      ),

    /** Changes the name, replaces the metadata, or sets `keepFor`, which counts from now. */
    updateFile: async (id: string, body: FileChanges, options?: CallOptions): Promise<FileInfo> =>
      (await uploads('PATCH /files/:id', { id, body }, options)).file,

    /** Ends every URL that was issued for the file. If the result has `revoking`, poll `getFile` until it has not. */
    revokeUrls: async (id: string, options?: CallOptions): Promise<FileInfo> =>
      (await uploads('POST /files/:id/revoke-urls', { id, body: {} }, options)).file,

    getUsage: (options?: CallOptions): Promise<Usage> => uploads('GET /usage', {}, options),

    deleteFile: (id: string, options?: CallOptions): Promise<void> =>
      uploads('DELETE /files/:id', { id }, options),

    /** Text is taken as a file's id. */
    createDownload: (request: DownloadRequest | string, options?: CallOptions): Promise<SignedUrl> =>
      downloads('POST /downloads', { body: withTarget(request) }, options),

    /** Takes up to 1,000 items. Each item of the result is a URL or `{error}`. */
    createDownloads: async (
      items: (DownloadRequest | string)[],
      options?: CallOptions,
    ): Promise<BatchItem[]> =>
      items?.length === 0
        ? []
        : (
            await downloads(
              'POST /downloads/batch',
              { body: { items: Array.isArray(items) ? items.map(withTarget) : items } },
              options,
            )
          ).items,

    createLink: async (request: LinkRequest | string, options?: CallOptions): Promise<LinkInfo> =>
      (await downloads('POST /links', { body: withTarget(request), once: true }, options)).link,

    getLink: async (id: string, options?: CallOptions): Promise<LinkInfo> =>
      (await downloads('GET /links/:id', { id }, options)).link,

    listLinks: (query?: LinkQuery, options?: CallOptions): Promise<LinkPage> =>
      downloads('GET /links', { query }, options),

    /** Every link, newest first, page by page. */
    links: (query: LinkQuery = {}, options?: CallOptions): AsyncIterable<LinkInfo> =>
      everyItem(
        query,
        (next) => calls.listLinks(next, options),
        (page) => page.links,
      ),

    rotateLink: async (id: string, body: RotateRequest = {}, options?: CallOptions): Promise<LinkInfo> =>
      (await downloads('POST /links/:id/rotate', { id, body, once: true }, options)).link,

    revokeLink: (id: string, options?: CallOptions): Promise<void> =>
      downloads('DELETE /links/:id', { id }, options),

    /** Uses a link once and returns the download behind it. The JWT is not sent. */
    followLink: async (
      url: string,
      options?: CallOptions & { password?: string | undefined },
    ): Promise<SignedUrl> => {
      const { href } = parseHttpUrl('A link', url);
      return connection.getPublic(href.replace(/\/p\/(?=\w{58})/, '/l/'), options?.signal, options?.password);
    },

    listAudit: (query?: AuditFilter & PageQuery, options?: CallOptions): Promise<AuditPage> =>
      audit('GET /audit', { query }, options),

    /** Every matching record, oldest first, page by page. */
    auditRecords: (
      query: AuditFilter & PageQuery = {},
      options?: SearchOptions,
    ): AsyncIterable<AuditRecord> => search(query, (next) => calls.listAudit(next, options), options),

    /** Every record that mentions a presigned URL or a link. This may take several requests. */
    async traceUrl(url: string, options?: TraceOptions): Promise<AuditRecord[]> {
      async function load({ cursor }: PageQuery) {
        const page = await audit('POST /audit/trace', { body: { url, cursor } }, options);
        // A later page may name newer logs, whose uses the earlier pages came too soon to see.
        if (!cursor && page.accessLogs) options?.onAccessLogs?.(page.accessLogs);
        return page;
      }
      const records: AuditRecord[] = [];
      for await (const record of search({}, load, options)) records.push(record);
      return records;
    },

    /** Checks the chain to its end. This may take several requests. */
    async verifyAudit(
      range?: TimeRange & { anchor?: string },
      options?: CallOptions,
    ): Promise<AuditVerification> {
      const load = (page: PageQuery) => audit('GET /audit/verify', { query: { ...range, ...page } }, options);
      const checked = { segments: 0, records: 0 };
      const whole: AuditVerification = { ok: false, problems: [], checked, head: null, cursor: null };
      for await (const part of everyPage({}, load)) {
        whole.ok = part.ok;
        whole.problems.push(...part.problems);
        whole.head = part.head ?? whole.head;
        checked.segments += part.checked.segments;
        checked.records += part.checked.records;
      }
      return whole;
    },

    /** Makes one file. If the result has a `cursor`, time ran out: send the cursor to get the next file. */
    exportAudit: (body: ExportRequest = {}, options?: CallOptions): Promise<AuditExport> =>
      audit('POST /audit/export', { body }, options),

    /** The deployment's health. It resolves for an unhealthy one too, so read `healthy`. */
    getStatus: (options?: CallOptions): Promise<Status> => audit('GET /audit/status', {}, options),

    /** Accepts problems of the audit chain as known, by their ids in the status. */
    acknowledgeProblems: (problems: string[], options?: CallOptions): Promise<ChainCheck> =>
      audit('POST /audit/acknowledge', { body: { problems } }, options),
  };
  return { ...calls, ...createBulkCalls(calls) };
}
