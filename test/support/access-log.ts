// Lines of an OSS access log, written from the vendor's description and not with the local OSS's code.
import { randomBytes } from 'node:crypto';

const HOUR = 3_600_000;

function logTime(time) {
  const [, day, month, year, clock] = new Date(time + 8 * HOUR).toUTCString().split(' ');
  return `[${day}/${month}/${year}:${clock} +0800]`;
}

export const newRequestId = () => randomBytes(12).toString('hex').toUpperCase();

/** The line that OSS would log for a request to `url`. Nothing in it is escaped. */
export function logLine(url, time, fields = {}) {
  const { origin, pathname, searchParams } = new URL(url);
  const {
    address = '203.0.113.7',
    method = 'GET',
    target = url.slice(origin.length),
    status = 200,
    bytes = 5,
    referer = '-',
    userAgent = 'demo/1.0',
    host = 'demo.oss-cn-hangzhou.aliyuncs.com',
    requestId = newRequestId(),
    objectName = encodeURIComponent(decodeURIComponent(pathname.slice(1))),
    accessKeyId = searchParams.get('OSSAccessKeyId') ?? searchParams.get('x-oss-credential')?.split('/')[0],
    errorCode = '-',
    later = ' "-"',
  } = fields;
  return (
    `${address} - - ${logTime(time)} "${method} ${target} HTTP/1.1" ${status} ${bytes} 21 ` +
    `"${referer}" "${userAgent}" "${host}" "${requestId}" "true" "300000000000000001" "GetObject" "demo" ` +
    `"${objectName}" 5120 9 "${errorCode}" 1400 "1000000000000001" - "-" "standard" "-" "-" "${accessKeyId}"${later}`
  );
}
