import type { IncomingMessage } from 'node:http';
import type { ObjectInfo, OssBucket } from './bucket.js';
import { BulkConnection } from './bulk-connection.js';
import { ServiceError } from './errors.js';
import { hashHere, hashInThread } from './hasher.js';
import { withRetries } from './retry.js';

const RANGE_BYTES = 8 * 1024 * 1024;
/** Two are with the hasher, and the rest last it about 45 ms: enough to hide a round trip. */
const LANES = 6;

/** An ETag that ends in `-5` belongs to a multipart object and is no digest. */
export function md5OfEtag(etag: string): string | undefined {
  return /^"?([0-9a-f]{32})"?$/i.exec(etag.trim())?.[1]?.toLowerCase();
}

/** The MD5 that OSS itself computed. The docs advise against trusting an ETag alone, so both must agree. */
export function vouchedMd5({ objectType, contentMd5, etag }: ObjectInfo): string | undefined {
  if (objectType !== 'Normal' || !contentMd5) return undefined;
  const md5 = Buffer.from(contentMd5, 'base64').toString('hex');
  return md5 === md5OfEtag(etag) ? md5 : undefined;
}

interface Source {
  bucket: OssBucket;
  key: string;
  object: ObjectInfo;
}

interface Lane {
  connection: BulkConnection;
  buffer: Buffer;
}

/** Fills `target` from `start`. After a broken connection it asks only for what is missing. */
async function readRange(
  { bucket, key, object }: Source,
  connection: BulkConnection,
  start: number,
  target: Buffer,
): Promise<Buffer> {
  let filled = 0;
  const readRest = async (timeoutMs: number) => {
    const before = filled;
    const range = `${start + filled}-${start + target.length - 1}`;
    const receive = async (response: IncomingMessage, progress: () => void) => {
      if (response.headers['content-range'] !== `bytes ${range}/${object.size}`) {
        throw new ServiceError({ service: 'OSS', operation: 'GetObject', code: 'WrongRange' });
      }
      await connection.receive(response, target.subarray(filled), (count) => {
        filled += count;
        progress();
      });
    };
    // If-Match keeps every range to the object that was examined.
    const headers = { range: `bytes=${range}`, 'if-match': object.etag };
    const query = { versionId: object.versionId };
    try {
      await bucket.attempt(
        { operation: 'GetObject', method: 'GET', key, query, headers, connection },
        timeoutMs,
        receive,
      );
      if (filled < target.length)
        throw new ServiceError({ service: 'OSS', operation: 'GetObject', code: 'ShortBody' });
    } catch (error) {
      // An attempt that brought bytes does not count against the retries.
      if (filled === before || bucket.budget.clock() >= bucket.budget.deadline) throw error;
    }
  };
  while (filled < target.length) await withRetries(bucket.budget, readRest);
  return target;
}

/** Hashes an object while the next ranges load. Each lane reuses its buffer, so memory stays flat. */
export async function streamMd5(bucket: OssBucket, key: string, object: ObjectInfo): Promise<string> {
  // A thread takes longer to start than a small object takes to hash.
  const hash = object.size > LANES * RANGE_BYTES ? hashInThread() : hashHere();
  const lanes = Array.from({ length: Math.min(LANES, Math.ceil(object.size / RANGE_BYTES)) }, () => ({
    connection: new BulkConnection(),
    buffer: Buffer.from(new SharedArrayBuffer(Math.min(RANGE_BYTES, object.size))),
  }));
  const loading: { lane: Lane; range: Promise<Buffer> }[] = [];
  let next = 0;
  const load = (lane: Lane) => {
    const target = lane.buffer.subarray(0, object.size - next);
    const range = readRange({ bucket, key, object }, lane.connection, next, target);
    // Its failure is reported when its turn comes.
    range.catch(() => {});
    loading.push({ lane, range });
    next += target.length;
  };
  try {
    for (const lane of lanes) load(lane);
    let previous: Lane | undefined;
    for (let first = loading.shift(); first; first = loading.shift()) {
      await hash.update(await first.range);
      if (previous && next < object.size) load(previous);
      previous = first.lane;
    }
    return await hash.hex();
  } finally {
    hash.close();
    await Promise.allSettled(loading.map(({ range }) => range));
    for (const { connection } of lanes) connection.close();
  }
}
