// One line of an OSS access log. The sender of the request chose the URL, the referer, the user agent and the
// host, and OSS does not say how it escapes them. So they may hold quotes, and text that looks like later fields.
// We therefore read the fields before them from the left, and the fields after them from the right.

export interface LogLine {
  address: string | null;
  /** The start of the second in which the request arrived. */
  time: number;
  method: string;
  /** Path and query. It may hold a live signature and token. */
  target: string;
  status: number;
  sentBytes: number;
  userAgent: string;
  requestId: string;
  /** Still percent-encoded. */
  objectName: string;
  objectSize: number;
  errorCode: string | null;
  /** Headers included. */
  receivedBytes: number;
  accessKeyId: string;
}

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

const quoted = (name?: string) => (name ? `(?:"(?<${name}>[^"]*)"|-)` : '(?:"[^"]*"|-)');
const number = (name?: string) => (name ? `(?<${name}>\\d{1,15}|-)` : '(?:-?\\d+|-)');

/**
 * Fields 1 to 8. HTTP forbids a space in the target, but some servers accept one. It must not make the line
 * unreadable, which would hide the request.
 */
const FRONT = [
  '(?<address>[0-9A-Fa-f:.]{2,45}|-) \\S+ \\S+',
  '\\[(?<day>\\d\\d)/(?<month>\\w{3})/(?<year>\\d{4}):(?<clock>\\d\\d:\\d\\d:\\d\\d) (?<zone>[+-]\\d{4})\\]',
  '"(?<method>[A-Z]+) +(?<target>[^ ]+(?: +(?!HTTP/)[^ ]+)*) +HTTP/[\\d.]+ *"',
  number('status'),
  number('sentBytes'),
  number(),
];

/** Fields 12 to 28. OSS adds new fields after these. */
const BACK = [
  '"(?<requestId>[\\w-]{8,64})"',
  '(?:"(?:true|false|-)"|-)', // LoggingFlag
  quoted(), // RequesterAliyunID
  quoted(), // Operation
  quoted(), // BucketName
  quoted('objectName'),
  number('objectSize'),
  number(), // ServerCostTime
  quoted('errorCode'),
  number('receivedBytes'),
  quoted(), // UserID
  number(), // DeltaDataSize
  quoted(), // SyncRequest
  quoted(), // StorageClass
  quoted(), // TargetStorageClass
  quoted(), // TransmissionAccelerationAccessPoint
  quoted('accessKeyId'),
];

/** `.*` takes as much as it can, so of several things that look like BACK the last one counts: OSS's own. */
const LINE = new RegExp(`^${FRONT.join(' ')} (?<headers>.*) ${BACK.join(' ')}(?: |$)`, 's');
const REFERER = /^(?:-|".*?") (?=["-])/s;

/** `headers` is the referer, the user agent and the host. A sender can blur only where its own three end. */
function userAgentIn(headers: string): string {
  const withHost = headers.replace(REFERER, '');
  return withHost.slice(0, withHost.lastIndexOf(' ')).replace(/^"|"$/g, '');
}

/** Undefined for a line that is not in the vendor's format. */
export function parseLogLine(text: string): LogLine | undefined {
  const fields = LINE.exec(text.trim())?.groups;
  if (!fields) return undefined;
  const { address = '-', day, month = '', year, clock, zone, headers = '', errorCode = '-' } = fields;
  const { method = '', target = '', requestId = '', objectName = '', accessKeyId = '' } = fields;
  const monthNumber = String(MONTHS.indexOf(month) + 1).padStart(2, '0');
  const time = Date.parse(`${year}-${monthNumber}-${day}T${clock}${zone}`);
  if (!(time >= 0)) return undefined;
  return {
    address: address === '-' ? null : address,
    time,
    method,
    target,
    status: Number(fields.status) || 0,
    sentBytes: Number(fields.sentBytes) || 0,
    userAgent: userAgentIn(headers),
    requestId,
    objectName,
    objectSize: Number(fields.objectSize) || 0,
    errorCode: errorCode === '-' ? null : errorCode,
    receivedBytes: Number(fields.receivedBytes) || 0,
    accessKeyId,
  };
}
