import { backgroundActor } from '../../shared/cloud/invocation.js';
import { isId } from '../../shared/contract/ids.js';
import { continueCounting } from '../../shared/files/quota.js';
import { fileInfo, fileJournal } from '../../shared/files/record.js';
import { tamperContent } from '../../shared/health/tamper-notice.js';
import { linkJournal } from '../../shared/links/record.js';
import { showLink } from '../../shared/links/show.js';
import { runBatchTask, runFileTask, runLinkTask, runMoveTask } from '../../shared/links/tending.js';
import type { NoticeContent } from '../../shared/notices/deliver.js';
import type { Notice } from '../../shared/notices/notice.js';
import type { Services } from '../../shared/services.js';
import type { Task } from '../../shared/store/task.js';

export async function runRecordTask(services: Services, task: Task): Promise<Task[]> {
  const [kind, id = ''] = task.words;
  if (kind === 'file' && isId(id)) return runFileTask(services, task);
  if (kind === 'move' && isId(id)) return runMoveTask(services, task);
  if (kind === 'counter') return continueCounting(services, id);
  if (kind === 'files') return runBatchTask(services, task);
  if (kind === 'link' && isId(id)) return runLinkTask(services, task);
  // A newer version may have written this task. Throwing postpones it, so it is not lost.
  throw new Error('Unknown kind of task.');
}

/** Reads the current record, so that a late retry never sends the app a URL that has been replaced. */
export async function noticeContent(services: Services, notice: Notice): Promise<NoticeContent> {
  const { type, recordId } = notice;
  if (type === 'audit.tampered') return tamperContent(notice);
  if (type === 'link.rotated') {
    const link = await linkJournal(services).read(recordId);
    const actor = backgroundActor(services, null);
    if (link) return { owner: link.record.owner, data: { link: await showLink(services, link, actor) } };
  } else {
    const file = await fileJournal(services).read(recordId);
    if (file) return { owner: file.record.owner, data: { file: fileInfo(file.record) } };
  }
  throw new Error(`The record ${recordId} is missing from the state bucket.`);
}
