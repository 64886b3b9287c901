import { resolveRestriction } from '../auth/restriction.js';
import { stopTime } from '../cloud/invocation.js';
import { presignForCaller } from '../cloud/url-signing.js';
import type { AuditExport, ExportRequest } from '../contract/audit.js';
import type { Actor } from '../contract/audit-record.js';
import { newId } from '../contract/ids.js';
import { DEFAULT_EXPIRES_IN, EXPORTS_PREFIX } from '../contract/limits.js';
import { unlessSecret } from '../contract/pasted-secret.js';
import type { Services } from '../services.js';
import { FORMATS } from './export-formats.js';
import { urlFingerprint } from './fingerprint.js';
import { stampOf } from './layout.js';
import { searchOf } from './query.js';
import { Scan } from './scan.js';
import { uploadStream } from './streamed-upload.js';
import { markerFields, urlSigner } from './uses/marking.js';

/** The remaining time is for finishing the upload and writing the audit record. */
const TIME_SHARE = 0.7;

export async function exportAudit(
  services: Services,
  actor: Actor,
  request: ExportRequest,
): Promise<AuditExport> {
  const { clock, buckets, trail } = services;
  const { format = 'jsonl', expiresIn = DEFAULT_EXPIRES_IN, restrict: wanted, ...filters } = request;
  const { contentType, start, line } = FORMATS[format];
  const restrict = resolveRestriction(wanted, actor);
  const startedAt = clock();
  const stopAt = stopTime(services, TIME_SHARE);
  const scan = new Scan(services, searchOf(filters, startedAt));
  const result: Pick<AuditExport, 'count' | 'cursor'> = { count: 0, cursor: null };

  async function* texts() {
    yield start;
    for await (const { records, next } of scan.run()) {
      if (records.length > 0) yield records.map(line).join('');
      result.count += records.length;
      result.cursor = next;
      if (clock() >= stopAt) return;
    }
  }
  const key = `${EXPORTS_PREFIX}${newId(startedAt)}.${format}`;
  await uploadStream(buckets.files, { key, contentType }, texts());

  // Whoever gets only the file must be able to tell that it is not the whole answer.
  const isPartial = result.cursor !== null || filters.cursor !== undefined;
  const filename = `audit-${stampOf(startedAt)}${isPartial ? '-partial' : ''}.${format}`;
  const download = presignForCaller(await urlSigner(services, expiresIn), {
    method: 'GET',
    key,
    expiresIn,
    query: { 'response-content-disposition': `attachment; filename="${filename}"` },
    restrict,
    now: new Date(clock()),
  });
  const recorded = { ...filters, key: unlessSecret(filters.key), subject: unlessSecret(filters.subject) };
  await trail.record([
    {
      action: 'audit.exported',
      outcome: 'ok',
      ...actor,
      key,
      expiresAt: download.expiresAt,
      fingerprints: [urlFingerprint(download.url)],
      ...markerFields(download.url),
      details: { format, filters: recorded, count: result.count, restrict: restrict && { ...restrict } },
    },
  ]);
  return { ...download, ...result, ...scan.warnings };
}
