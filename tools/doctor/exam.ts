import { createHash, randomBytes } from 'node:crypto';
import { send } from '../../shared/client/node/transport.js';
import {
  type Client,
  createClient,
  type DownloadRequest,
  type FileInfo,
  type FormUpload,
  type LinkRequest,
  type PutUpload,
  type SignedUrl,
  type UploadMode,
  type UploadReply,
  type UploadRequest,
} from '../../shared/client/node.js';
import type { HttpRequest, HttpResponse } from '../../shared/client/platform.js';
import { readOssError, succeeded } from '../../shared/client/responses.js';
import { MIN_PART_SIZE } from '../../shared/contract/limits.js';
import type { Credentials } from '../../shared/signer/index.js';
import { agentFor } from '../cli/proxy.js';

const REQUEST_SECONDS = 30;
/** Kept short, because the timer removes a form's object only after the form has expired. */
const UPLOAD_URL_SECONDS = 300;

const FILE_NAME = 'osslink-doctor.txt';

/** What the doctor needs to read the settings of the buckets. */
export interface BucketAccess {
  names: { files: string; state: string; audit: string; logs: string };
  region: string;
  endpoint: string;
  credentials: Credentials;
}

export interface ExamOptions {
  urls: { signUpload: string; signDownload: string; auditLog: string };
  token(): Promise<string>;
  /** Origins of the app's pages. */
  origins: string[];
  contentType: string;
  /** How long a verdict may take. */
  waitSeconds: number;
  /** Also run the checks that take minutes. */
  slow: boolean;
  buckets: BucketAccess | undefined;
  sleep(seconds: number): Promise<void>;
  signal?: AbortSignal;
}

export interface Sample extends UploadReply {
  text: string;
}

export type DownloadOptions = Partial<Omit<DownloadRequest, 'key'>>;
type Declaration = Partial<UploadRequest> & { text?: string };
type Request = Pick<HttpRequest, 'url'> & Partial<Pick<HttpRequest, 'method' | 'headers' | 'form'>>;

export const md5Of = (text: string) => createHash('md5').update(text).digest('hex');

export function requireSuccess(response: HttpResponse): HttpResponse {
  if (!succeeded(response)) throw readOssError(response);
  return response;
}

/** One run of the doctor. It sends the requests, and remembers the files and links to clean up. */
export class Exam {
  readonly client: Client;
  /** For each upload mode, the file whose bytes reached OSS. */
  readonly stored = new Map<UploadMode, Sample>();
  readonly #files = new Set<string>();
  readonly #deleted = new Set<string>();
  readonly #links = new Set<string>();

  constructor(readonly options: ExamOptions) {
    this.client = createClient({
      urls: options.urls,
      token: options.token,
      retries: 1,
      resume: false,
      agent: agentFor,
    });
  }

  /** For checks that need `upload-put`. */
  get sample(): Sample {
    return this.stored.get('put') as Sample;
  }

  /** One request, without the JWT. Redirects are not followed. */
  request({ method = 'GET', url, headers = {}, form }: Request, text?: string): Promise<HttpResponse> {
    const body = text === undefined ? undefined : Buffer.from(text);
    const { signal } = this.options;
    return send(
      { method, url, headers, form, body, timeout: REQUEST_SECONDS, signal },
      agentFor(new URL(url)),
    );
  }

  /** Declares a small file, of random text by default. A multipart one has two parts. */
  async declare(
    mode: UploadMode,
    { text: given, ...changes }: Declaration = {},
    client = this.client,
  ): Promise<Sample> {
    const inParts = mode === 'multipart';
    const text = given ?? randomBytes(inParts ? MIN_PART_SIZE / 2 + 32 : 32).toString('hex');
    const reply = await client.createUpload({
      name: FILE_NAME,
      size: text.length,
      md5: md5Of(text),
      contentType: this.options.contentType,
      expiresIn: UPLOAD_URL_SECONDS,
      mode,
      ...(inParts && { partSize: MIN_PART_SIZE }),
      ...changes,
    });
    this.#files.add(reply.file.id);
    return { ...reply, text };
  }

  /** Sends `text` with a put or form upload. The form's file part has a type of its own, as in a mini program. */
  sendBytes(sample: Sample, text = sample.text): Promise<HttpResponse> {
    const upload = sample.upload as PutUpload | FormUpload;
    if (upload.mode === 'put') return this.request(upload, text);
    return this.request(
      { ...upload, form: { fields: upload.fields, contentType: 'application/x-unknown' } },
      text,
    );
  }

  /** Waits for the file's verdict. After the timeout it returns the file as it is. */
  async verdictOf({ file: { id } }: Sample): Promise<FileInfo> {
    const { waitSeconds: verifyTimeout, signal } = this.options;
    return this.client
      .waitUntilVerified(id, { verifyTimeout, signal })
      .catch((error) => error.file ?? Promise.reject(error));
  }

  signDownload(options: DownloadOptions = {}): Promise<SignedUrl> {
    return this.client.createDownload({ fileId: this.sample.file.id, ...options });
  }

  async createLink(options: Omit<LinkRequest, 'fileId' | 'key'> = {}) {
    const link = await this.client.createLink({ fileId: this.sample.file.id, expiresIn: 900, ...options });
    this.#links.add(link.id);
    return link;
  }

  /** Makes an upload link, and declares a file with its token. */
  async declareThroughLink() {
    const link = await this.client.createLink({ accept: {}, expiresIn: 900 });
    this.#links.add(link.id);
    const token = link.url.slice(link.url.lastIndexOf('/') + 1);
    const sender = createClient({ urls: this.options.urls, token, retries: 1, resume: false });
    return { link, sample: await this.declare('put', {}, sender) };
  }

  async deleteFile(id: string): Promise<void> {
    await this.client.deleteFile(id);
    this.#deleted.add(id);
  }

  /** Revokes every link and deletes every file of this run. */
  async cleanUp(): Promise<{ made: number; left: string[] }> {
    const left: string[] = [];
    for (const id of this.#links) await this.client.revokeLink(id).catch(() => left.push(`link ${id}`));
    for (const id of this.#files) {
      if (!this.#deleted.has(id)) await this.deleteFile(id).catch(() => left.push(`file ${id}`));
    }
    return { made: this.#links.size + this.#files.size, left };
  }
}
