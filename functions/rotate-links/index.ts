import { invokeLater } from '../../shared/cloud/compute.js';
import { errorFields } from '../../shared/cloud/errors.js';
import type { Handler } from '../../shared/cloud/events.js';
import { parseEvent } from '../../shared/cloud/parse-event.js';
import { writeHeartbeat } from '../../shared/health/heartbeats.js';
import type { Services } from '../../shared/services.js';
import { taskQueue } from '../../shared/store/queue.js';
import { laneOf } from '../../shared/store/task.js';
import { servicesOf } from '../wiring.js';
import { runTick, type TickReport } from './tick.js';

/** Kept short: if Function Compute does not answer, the tick still needs time to do the work itself. */
const HAND_OVER_TIMEOUT_MS = 3000;

const servicesFor = servicesOf('rotate-links');

/**
 * A tick passes a busy folder of tasks to another invocation as `{"folder": "due/7-links/"}`. Any other event
 * is a normal tick.
 */
function folderIn(event: Buffer): string | undefined {
  if (!event.includes('"folder"')) return undefined;
  const { folder } = parseEvent(event) as { folder?: unknown };
  return typeof folder === 'string' && laneOf(folder) ? folder : undefined;
}

async function handOver(services: Services, functionName: string, folder: string): Promise<boolean> {
  const deadline = Math.min(services.deadline, services.clock() + HAND_OVER_TIMEOUT_MS);
  try {
    await invokeLater({ ...services, deadline }, functionName, { folder });
    return true;
  } catch (error) {
    services.log('warn', 'handover.failed', { folder, ...errorFields(error) });
    return false;
  }
}

/** The queue says what is due, so repeated and missed invocations need no special care. */
export const handler: Handler<TickReport> = async (event, context) => {
  const services = servicesFor(context);
  const startedAt = services.clock();
  const folder = folderIn(event);
  const report = folder
    ? await runTick(services, async () => [folder])
    : await runTick(
        services,
        () => taskQueue(services).folders(),
        (busy) => handOver(services, context.function.name, busy),
      );
  services.log('info', 'tick', { folder, ...report, durationMs: services.clock() - startedAt });
  if (!folder) await writeHeartbeat(services, 'rotate-links');
  return report;
};
