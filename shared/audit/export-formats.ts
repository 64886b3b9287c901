import type { ExportFormat } from '../contract/audit.js';
import type { AuditRecord } from '../contract/audit-record.js';

const COLUMNS = [
  'id',
  'time',
  'action',
  'outcome',
  'subject',
  'sourceIp',
  'requestId',
  'fileId',
  'name',
  'key',
  'linkId',
  'expiresAt',
  'code',
  'reason',
  'fingerprints',
  'details',
] as const;

/** Excel also takes the full-width signs, and skips white space before them. */
const FORMULA = /^\s*[=+\-@＝＋－＠]|^[\t\r\n]/;
/** Numbers that Excel would round or shorten, such as an 18-digit user id. */
const FRAGILE_NUMBER = /^(0\d+|\d{12,}|\d+e\d+)$/i;

function csvCell(text: string): string {
  const safe = FORMULA.test(text) || FRAGILE_NUMBER.test(text) ? `'${text}` : text;
  return `"${safe.replaceAll('"', '""')}"`;
}

function csvRow(record: AuditRecord): string {
  const { urlId } = record;
  // The URL's id goes with the details, so that the columns are the same with and without ACCESS_LOGS.
  const details = urlId ? { ...record.details, urlId } : record.details;
  const row = {
    ...record,
    name: record.details?.name,
    fingerprints: record.fingerprints?.join(' '),
    details,
  };
  const cells = COLUMNS.map((column) => {
    const value = row[column] ?? '';
    return csvCell(typeof value === 'string' ? value : JSON.stringify(value));
  });
  return `${cells.join(',')}\r\n`;
}

interface Format {
  contentType: string;
  start: string;
  line(record: AuditRecord): string;
}

export const FORMATS: Record<ExportFormat, Format> = {
  jsonl: { contentType: 'application/x-ndjson', start: '', line: (record) => `${JSON.stringify(record)}\n` },
  // Without the byte-order mark Excel reads the file in the system's code page.
  csv: { contentType: 'text/csv; charset=utf-8', start: `\uFEFF${COLUMNS.join(',')}\r\n`, line: csvRow },
};
