// The objects that OSS delivers to the logs bucket: which are unread, and their lines.
import { errorFields, hasCode, ServiceError } from '../../cloud/errors.js';
import type { ListedObject, OssBucket } from '../../cloud/oss/bucket.js';
import { DAY, MIB } from '../../contract/limits.js';
import type { Services } from '../../services.js';
import { sha256Hex } from '../../signer/digest.js';

const READ = 'log-seen/objects/';
/**
 * A lifecycle rule removes `log-seen/` after 14 days. An object that stays in the logs bucket for so long
 * would look unread again, so old objects are left alone. The template removes them after 7 days.
 */
const OLDEST_MS = 10 * DAY * 1000;
/** One request reads this much. It is also the longest line that can be read. */
const CHUNK_BYTES = MIB;
const NEWLINE = 0x0a;

export type LogObject = Pick<ListedObject, 'key' | 'etag' | 'size'>;

function logsBucket({ buckets }: Services): OssBucket {
  if (!buckets.logs) throw new Error('Access logs cannot be read without LOGS_BUCKET.');
  return buckets.logs;
}

/** It includes the ETag, so an object that OSS writes again under the same key is read again. */
export const nameOf = ({ key, etag }: LogObject): string => sha256Hex(`${key}\n${etag}`).slice(0, 32);

export const markRead = ({ buckets }: Services, object: LogObject): Promise<void> =>
  buckets.state.put(READ + nameOf(object), '');

/** In the order of their arrival. Their names do not tell it: a log can come two days after its hour. */
export async function unreadLogs(services: Services): Promise<ListedObject[]> {
  const { buckets, clock } = services;
  const unread = new Map<string, ListedObject>();
  for await (const { objects } of logsBucket(services).pages({ prefix: '' })) {
    for (const object of objects) {
      if (object.size > 0 && object.modifiedAt > clock() - OLDEST_MS)
        unread.set(READ + nameOf(object), object);
    }
  }
  if (unread.size === 0) return [];
  for await (const { objects } of buckets.state.pages({ prefix: READ })) {
    for (const { key } of objects) unread.delete(key);
  }
  return [...unread.values()].sort((a, b) => a.modifiedAt - b.modifiedAt);
}

/** False if OSS refuses this log, as it does an archived one. */
export async function canRead(services: Services, { key }: LogObject): Promise<boolean> {
  try {
    await readChunk(logsBucket(services), { key, size: 1 }, 0);
    return true;
  } catch (error) {
    if (!(error instanceof ServiceError) || error.transient) throw error;
    services.log('error', 'access-log.refused', { object: key, ...errorFields(error) });
    return false;
  }
}

async function readChunk(logs: OssBucket, { key, size }: Omit<LogObject, 'etag'>, offset: number) {
  try {
    const chunk = await logs.get(key, `${offset}-${Math.min(offset + CHUNK_BYTES, size) - 1}`);
    return chunk?.size === size ? chunk.body : undefined;
  } catch (error) {
    if (hasCode(error, 'InvalidRange')) return undefined;
    throw error;
  }
}

/**
 * The whole lines of the chunk that starts at `offset`, and where the next chunk starts. An object that has
 * expired or was replaced ends here.
 */
export async function readLines(
  services: Services,
  object: LogObject,
  offset: number,
): Promise<{ lines: string[]; next: number }> {
  const chunk = await readChunk(logsBucket(services), object, offset);
  if (!chunk) return { lines: [], next: object.size };
  const isLast = offset + chunk.length === object.size;
  const end = (!isLast && chunk.lastIndexOf(NEWLINE) + 1) || chunk.length;
  const lines: string[] = [];
  for (let start = 0; start < end; ) {
    const newline = chunk.indexOf(NEWLINE, start);
    const lineEnd = newline === -1 ? end : newline;
    lines.push(chunk.toString('utf8', start, lineEnd));
    start = lineEnd + 1;
  }
  return { lines: lines.filter((line) => line.trim() !== ''), next: offset + end };
}
