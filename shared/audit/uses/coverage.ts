// What a trace says about the uses that it can and cannot know of.
import type { TracePage } from '../../contract/audit.js';
import { isoSeconds, isoTime } from '../../runtime/clock.js';
import type { Services } from '../../services.js';
import { readProgress } from './progress.js';

const NO_PROOF =
  'OSS delivers logs up to 48 hours late and may leave requests out, so a use may be missing here.';

/** `isMarked` is undefined for a link, and for a URL that the audit log does not know. */
export async function coverageOf(
  services: Services,
  isMarked: boolean | undefined,
): Promise<TracePage['accessLogs']> {
  if (!services.config.accessLogs) {
    const note = 'ACCESS_LOGS is off, so new uses of this URL are not recorded.';
    return isMarked ? { state: 'off', readThrough: null, note } : undefined;
  }
  const time = (await readProgress(services)).record.readThrough;
  const readThrough = time ? isoTime(time) : null;
  if (isMarked === false) {
    const note = 'This URL was issued while ACCESS_LOGS was off, so its uses cannot be seen.';
    return { state: 'unmarked', readThrough, note };
  }
  const extent = time
    ? `Access logs are read up to ${isoSeconds(time)}.`
    : 'No access log has been read yet.';
  return { state: 'on', readThrough, note: `${extent} ${NO_PROOF}` };
}
