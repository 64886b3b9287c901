import { type ReconcileServices, reconcileFile } from '../../shared/files/reconcile.js';
import { fileInfo } from '../../shared/files/record.js';
import type { LinkServices } from '../../shared/links/record.js';
import { tendLink } from '../../shared/links/rotation.js';
import { showLink } from '../../shared/links/show.js';
import type { NoticeContent, NotifyServices } from '../../shared/notify/deliver.js';
import type { Notice } from '../../shared/notify/notice.js';
import { isId, timeOfId } from '../../shared/platform/ids.js';
import { backgroundActor } from '../../shared/platform/invocation.js';
import type { Journal, Stored } from '../../shared/work/journal.js';
import type { Task } from '../../shared/work/queue.js';

/** A task is added before its record. After this long without one, the function that made it has died. */
const RECORD_WAIT_MS = 15 * 60_000;

export type TimerServices = ReconcileServices & LinkServices & NotifyServices;

async function visit<Value extends { id: string }>(
  services: TimerServices,
  journal: Journal<Value>,
  id: string,
  tend: (services: TimerServices, stored: Stored<Value>) => Promise<number | undefined>,
): Promise<number | undefined> {
  const stored = await journal.read(id);
  if (stored) return tend(services, stored);
  const giveUpAt = timeOfId(id) + RECORD_WAIT_MS;
  return services.clock() < giveUpAt ? giveUpAt : undefined;
}

export async function runRecordTask(
  services: TimerServices,
  { words: [kind = '', id = ''] }: Task,
): Promise<Task[]> {
  // It may be a newer version's task, so it is put off rather than dropped.
  if (!isId(id) || (kind !== 'file' && kind !== 'link')) throw new Error('Unknown kind of task.');
  const dueAt = await (kind === 'file'
    ? visit(services, services.files, id, reconcileFile)
    : visit(services, services.links, id, tendLink));
  return dueAt === undefined ? [] : [{ dueAt, failures: 0, words: [kind, id] }];
}

/** The record as it is now, so that a late retry never tells the app of a URL that has been replaced. */
export async function noticeContent(
  services: TimerServices,
  { type, recordId }: Notice,
): Promise<NoticeContent> {
  if (type === 'link.rotated') {
    const link = await services.links.read(recordId);
    const actor = backgroundActor(services, null);
    if (link) return { owner: link.record.owner, data: { link: await showLink(services, link, actor) } };
  } else {
    const file = await services.files.read(recordId);
    if (file) return { owner: file.record.owner, data: { file: fileInfo(file.record) } };
  }
  throw new Error(`The record ${recordId} has vanished from the state bucket.`);
}
