import { chainProblem, type Finding, findingOfId, idOfFinding } from '../audit/findings.js';
import { newId } from '../contract/ids.js';
import type { NoticeContent } from '../notices/deliver.js';
import { ifWanted, type Notice, noticeTask, UNSORTED } from '../notices/notice.js';
import type { Services } from '../services.js';
import { taskQueue } from '../store/queue.js';

/** A notice lists its problems in its task's key, which has 1,023 bytes at most. */
const MOST_NAMED = 20;

/** The new problems of one tick. It waits in the check's outbox until it is logged and its notice is queued. */
export interface TamperEvent {
  id: string;
  time: number;
  findings: Finding[];
}

export const tamperEvent = (found: Finding[], time: number): TamperEvent => ({
  id: `${newId(time)}-tampered`,
  time,
  findings: found.map(({ kind, first, last }) => ({ kind, first, last })),
});

export async function publishTampering(services: Services, events: TamperEvent[]): Promise<void> {
  for (const { id, time, findings } of events) {
    for (const finding of findings) services.log('error', 'audit.tampered', chainProblem(finding));
    // The notice says what was found even if the damage is undone before it is sent.
    const recordId = findings.slice(0, MOST_NAMED).map(idOfFinding).join('.');
    const notice = ifWanted(services, { type: 'audit.tampered', id, recordId, time });
    if (notice) await taskQueue(services).add(noticeTask(notice, '', UNSORTED));
  }
}

export function tamperContent({ recordId }: Notice): NoticeContent {
  const findings = recordId.split('.').flatMap((id) => findingOfId(id) ?? []);
  return { owner: '', data: { problems: findings.map(chainProblem) } };
}
