// Decides whether a line of an access log is a use of one of our URLs, and keeps only what is safe to store.
import { readingsOfKey } from '../../cloud/oss/reported-key.js';
import { signatureFingerprint } from '../fingerprint.js';
import type { LogLine } from './log-line.js';
import { MARKER_PARAMETER, type Marker, readMarker } from './marker.js';

const MAX_USER_AGENT_LENGTH = 256;
/** Anything long enough to be a signature or a token. Real user agents have dots and spaces in between. */
const MAYBE_SECRET = /[\w+/=%]{27,}|[\w-]{40,}/g;
/** A V1 signature that OSS has neither masked nor cut. */
const WHOLE_SIGNATURE = /^.{27}=$/;

export interface Use extends Pick<LogLine, 'address' | 'time' | 'method' | 'status' | 'requestId'> {
  /** Empty if the request carried the markers of several URLs. */
  marker: Partial<Marker>;
  key: string;
  bytes: number;
  userAgent: string | null;
}

/** Why a line is not a use: it has no marker, OSS refused the request, or the marker is not that request's. */
export type NoUse = 'unmarked' | 'failed' | 'mismatched';

function safeUserAgent(text: string): string | null {
  // A header could carry a whole URL, whose secrets are too many to pick out.
  const safe = text.replace(/\?[^ ]+/g, '?…').replace(MAYBE_SECRET, '…');
  const short = safe.slice(0, MAX_USER_AGENT_LENGTH).replace(/[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu, '\uFFFD');
  return short === '' || short === '-' ? null : short;
}

/** The fingerprints of the V1 signatures in a line. There may be none, since OSS may mask them. */
function loggedSignatures(query: URLSearchParams): string[] {
  return query
    .getAll('Signature')
    .filter((signature) => WHOLE_SIGNATURE.test(signature))
    .map(signatureFingerprint);
}

/** A target with spaces could imitate the status, but not the error code, which is read from the right. */
function hasSucceeded({ status, errorCode }: LogLine): boolean {
  if (errorCode && errorCode !== 'NotModified') return false;
  return status === 304 || (status >= 200 && status <= 299);
}

export function useIn(line: LogLine, secret: string): Use | NoUse {
  const { address, time, method, target, status, requestId, accessKeyId } = line;
  // Decoded as OSS does, so that a holder cannot hide a marker by writing it another way. OSS may
  // take a # as the query's end or as text, and reading it as & finds the marker in both cases.
  const query = new URLSearchParams(target.slice(target.indexOf('?') + 1).replaceAll('#', '&'));
  const values = new Set(query.getAll(MARKER_PARAMETER));
  if (values.size === 0) return 'unmarked';
  // Anyone can send any marker and get a 403, so only success shows that the sender held a real URL.
  if (!hasSucceeded(line)) return 'failed';

  const found = [...new Set(readingsOfKey(line.objectName))].flatMap((key) =>
    [...values].flatMap((value) => {
      const marker = readMarker(secret, value, { method, key, accessKeyId });
      return marker ? [{ marker, key }] : [];
    }),
  );
  const [first] = found;
  if (!first) return 'mismatched';
  // We cannot tell which URL OSS accepted. Dropping the line would let a holder of two URLs hide.
  const marker: Use['marker'] = found.length === 1 ? first.marker : {};
  const { signature } = marker;
  if (signature && loggedSignatures(query).some((logged) => logged !== signature)) return 'mismatched';

  const isUpload = method === 'PUT' || method === 'POST';
  const bytes = isUpload ? line.objectSize || line.receivedBytes : line.sentBytes;
  return {
    marker,
    key: first.key,
    address,
    time,
    method,
    status,
    requestId,
    bytes,
    userAgent: safeUserAgent(line.userAgent),
  };
}
