// One line of an OSS access log, with the 29 fields that the vendor documents.
import type { IncomingMessage } from 'node:http';
import type { Principal } from '../ram/ram.js';

export interface LoggedRequest {
  incoming: IncomingMessage;
  /** On the stack's clock. */
  arrivedAt: number;
  durationMs: number;
  requestId: string;
  operation: string;
  accountId: string;
  bucket: string;
  key?: string;
  principal?: Principal;
  status: number;
  bytesOut: number;
  errorCode?: string;
  objectSize?: number;
  /** By how many bytes the request changed the object. */
  sizeChange: number;
}

/** Every published sample is in China Standard Time. Read the result with the UTC methods. */
export const inChina = (time: number) => new Date(time + 8 * 3600 * 1000);

function timeField(time: number): string {
  const [, day, month, year, clock] = inChina(time).toUTCString().split(' ');
  return `[${day}/${month}/${year}:${clock} +0800]`;
}

/** Nothing is escaped: the vendor promises no escaping, so a reader must manage without it. */
const inQuotes = (text?: string) => `"${text || '-'}"`;

/** The line has one character for each byte, as Node gives a request's text, and no line break. */
export function logLine(request: LoggedRequest): string {
  const { incoming, principal, key } = request;
  const { method, url, httpVersion, headers, rawHeaders } = incoming;
  const requestLine = `${method} ${url} HTTP/${httpVersion}`;
  // A name is followed by ": ", and a value or a line by CRLF.
  const headSize = [requestLine, ...rawHeaders, ''].reduce((size, text) => size + text.length + 2, 0);
  return [
    incoming.socket.remoteAddress ?? '-',
    '-',
    '-',
    timeField(request.arrivedAt),
    inQuotes(requestLine),
    request.status,
    request.bytesOut,
    request.durationMs,
    inQuotes(headers.referer),
    inQuotes(headers['user-agent']),
    inQuotes(headers.host),
    inQuotes(request.requestId),
    inQuotes('true'), // LoggingFlag
    inQuotes(principal?.id),
    inQuotes(request.operation),
    inQuotes(request.bucket),
    inQuotes(key && encodeURIComponent(key)),
    request.objectSize ?? '-',
    request.durationMs, // ServerCostTime
    inQuotes(request.errorCode),
    headSize + Number(headers['content-length'] ?? 0),
    inQuotes(request.accountId),
    request.sizeChange || '-',
    inQuotes(), // SyncRequest
    inQuotes('standard'),
    inQuotes(), // TargetStorageClass
    inQuotes(), // TransmissionAccelerationAccessPoint
    inQuotes(principal?.accessKeyId),
    inQuotes(), // BucketARN
  ].join(' ');
}
