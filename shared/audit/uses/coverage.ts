// What a trace says about the uses that it can and cannot know of.
import type { TracePage } from '../../contract/audit.js';
import { isoSeconds, isoTime } from '../../runtime/clock.js';
import type { Services } from '../../services.js';
import { readProgress } from './progress.js';

const NO_PROOF =
  'OSS delivers logs up to 48 hours late and may leave requests out, so a use may be missing here.';
const SOME_UNMARKED =
  'Some URLs behind this link were issued while ACCESS_LOGS was off, so their uses cannot be seen.';

/** Whether the trace found URLs with a marker, and URLs without one. A link can have both. */
export interface Found {
  marked: boolean;
  unmarked: boolean;
  isLink: boolean;
}

export async function logsReadThrough(services: Services): Promise<number | undefined> {
  return services.config.accessLogs ? (await readProgress(services)).record.readThrough : undefined;
}

export function coverageOf(
  { config }: Services,
  time: number | undefined,
  { marked, unmarked, isLink }: Found,
): TracePage['accessLogs'] {
  if (!config.accessLogs) {
    const note = 'ACCESS_LOGS is off, so new uses of this URL are not recorded.';
    return marked ? { state: 'off', readThrough: null, note } : undefined;
  }
  const readThrough = time ? isoTime(time) : null;
  if (unmarked && !isLink) {
    const note = 'This URL was issued while ACCESS_LOGS was off, so its uses cannot be seen.';
    return { state: 'unmarked', readThrough, note };
  }
  const extent = time
    ? `Access logs are read up to ${isoSeconds(time)}.`
    : 'No access log has been read yet.';
  const note = [extent, NO_PROOF, ...(unmarked ? [SOME_UNMARKED] : [])].join(' ');
  return { state: 'on', readThrough, note };
}
