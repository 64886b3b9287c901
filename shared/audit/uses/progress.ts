// How far the access logs have been read. It is one journal in the state bucket.
import type { Services } from '../../services.js';
import { Journal, type Stored, unwritten } from '../../store/journal.js';
import { type LogObject, unreadLogs } from './log-objects.js';

const ID = '0'.repeat(26);

export interface Progress {
  id: string;
  /** The log that is being read, the byte at which its next batch starts, and its newest request so far. */
  reading?: { object: LogObject; offset: number; newest?: number } | undefined;
  /** The time of the newest request in any log that was read to its end. */
  readThrough?: number | undefined;
  unreadableLines: number;
}

export const progressJournal = ({ buckets }: Services) => new Journal<Progress>(buckets.state, 'log-reader');

export async function readProgress(services: Services): Promise<Stored<Progress>> {
  return (await progressJournal(services).read(ID)) ?? unwritten({ id: ID, unreadableLines: 0 });
}

/** Undefined when ACCESS_LOGS is off. */
export async function accessLogLag(services: Services) {
  if (!services.config.accessLogs) return undefined;
  const { readThrough, unreadableLines } = (await readProgress(services)).record;
  const [oldest] = await unreadLogs(services);
  return { readThrough, oldestUnreadAt: oldest?.modifiedAt, unreadableLines };
}
