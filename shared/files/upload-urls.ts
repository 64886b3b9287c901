import { formFingerprint, urlFingerprint } from '../audit/fingerprint.js';
import { markerFields, type UrlSigner, urlSigner } from '../audit/uses/marking.js';
import { resolveRestriction } from '../auth/restriction.js';
import { presignForCaller, type UrlSigning } from '../cloud/url-signing.js';
import type { Actor, AuditEntry } from '../contract/audit-record.js';
import type { Upload } from '../contract/uploads.js';
import type { Services } from '../services.js';
import { uploadUrlLife } from './keep-for.js';
import type { FileRecord } from './record.js';

export const partCountOf = (size: number, partSize: number): number => Math.ceil(size / partSize);

/** The headers that bind a URL to one body. V1 cannot sign a length; the verifier checks it anyway. */
export function bodyHeaders(
  { version }: UrlSigning,
  length: number,
  md5: string | undefined,
): Record<string, string> {
  return {
    ...(md5 && { 'Content-MD5': Buffer.from(md5, 'hex').toString('base64') }),
    ...(version !== 'v1' && { 'Content-Length': String(length) }),
  };
}

const base64 = (text: string) => Buffer.from(text).toString('base64');

/**
 * A policy cannot forbid a field, only fix its value. These fields get a harmless value, because the
 * verifier could not see or undo their effect.
 */
const PINNED_FIELDS = {
  'x-oss-forbid-overwrite': 'true',
  // Could make unchecked bytes public.
  'x-oss-object-acl': 'private',
  // Could add any header to downloads.
  'x-oss-persistent-headers': `X-Content-Type-Options:${base64('nosniff')}`,
  // Could redirect a browser from the bucket's domain to any site.
  success_action_redirect: '',
  // Could make OSS post to any URL. An empty callbackUrl means no callback.
  callback: base64('{"callbackUrl":"","callbackBody":"none"}'),
};

function signForm(signer: UrlSigner, file: FileRecord, now: Date): Upload {
  const { url, fields, expiresAt } = signer.presignPost({
    key: file.key,
    expiresIn: uploadUrlLife(file, now),
    fields: {
      // OSS prefers this field to the type of the form's file part, which a mini program cannot set.
      'x-oss-content-type': file.contentType,
      ...PINNED_FIELDS,
    },
    conditions: [['content-length-range', file.size, file.size]],
    now,
  });
  return { mode: 'form', method: 'POST', url, fields, expiresAt: expiresAt.toISOString() };
}

/** How to upload `file`: a PUT URL, a form, or the part size of a multipart upload. */
export async function signUpload(services: Services, file: FileRecord, actor: Actor): Promise<Upload> {
  const { urls, clock } = services;
  const { key, size, expiresIn } = file;
  const restrict = resolveRestriction(file.restrict, actor);
  if (file.multipart) {
    const { partSize } = file.multipart;
    return { mode: 'multipart', partSize, partCount: partCountOf(size, partSize) };
  }
  const signer = await urlSigner(services, expiresIn);
  const now = new Date(clock());
  if (file.mode === 'form') return signForm(signer, file, now);
  const headers = {
    'Content-Type': file.contentType,
    ...bodyHeaders(urls, size, file.md5),
    'x-oss-forbid-overwrite': 'true',
  };
  return {
    mode: 'put',
    ...presignForCaller(signer, {
      method: 'PUT',
      key,
      expiresIn: uploadUrlLife(file, now),
      headers,
      restrict,
      now,
    }),
  };
}

export function uploadSignedEntry(file: FileRecord, actor: Actor, upload: Upload): AuditEntry {
  const { id: fileId, key, name, size, md5, contentType, mode } = file;
  const issued = upload.mode !== 'multipart' && {
    expiresAt: upload.expiresAt,
    fingerprints: [upload.mode === 'form' ? formFingerprint(upload.fields) : urlFingerprint(upload.url)],
    ...markerFields(upload.url),
  };
  const details = { mode, name, size, md5, contentType };
  return { action: 'upload.signed', outcome: 'ok', ...actor, fileId, key, ...issued, details };
}
