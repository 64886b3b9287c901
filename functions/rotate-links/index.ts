import { deliverNotice, hasListeners } from '../../shared/notify/deliver.js';
import { invokeLater } from '../../shared/platform/compute.js';
import type { Handler } from '../../shared/platform/events.js';
import { stopTime } from '../../shared/platform/invocation.js';
import { once } from '../../shared/platform/settings.js';
import { createUrlSigning } from '../../shared/platform/signing/url-signing.js';
import { type DrainReport, drain } from '../../shared/work/drain.js';
import { DueQueue } from '../../shared/work/queue.js';
import { fileServices, linkServices } from '../services.js';
import { readConfig } from './config.js';
import { noticeContent, runRecordTask, type TimerServices } from './tasks.js';

/** Shares of the tick after which no task starts. Notices go last, so a dead receiver delays no rotation. */
const RECORDS_SHARE = 0.6;
const NOTICES_SHARE = 0.75;

const instance = once(() => {
  const config = readConfig(process.env);
  return { config, urlSigning: createUrlSigning('download', config.signing, config.storage) };
});

/** The event is ignored: the queues say what is due, so repeated and missed ticks need no special care. */
export const handler: Handler<{ records: DrainReport; notices: DrainReport }> = async (_event, context) => {
  const { config, urlSigning } = instance();
  const { notify, retention, verifierFunction } = config;
  const files = fileServices(context, config.storage, hasListeners(notify));
  const services: TimerServices = {
    ...linkServices(files, urlSigning(files), config.links),
    notify,
    retention,
    handToVerifier: (fileId) => invokeLater(files, notify.computeEndpoint, verifierFunction, { fileId }),
  };

  const startedAt = services.clock();
  const recordsStopAt = stopTime(services, RECORDS_SHARE);
  const noticesStopAt = stopTime(services, NOTICES_SHARE);
  const records = await drain(services, services.tasks, recordsStopAt, (task) =>
    runRecordTask(services, task),
  );
  const notices = await drain(
    services,
    new DueQueue(services.buckets.state, 'notices'),
    noticesStopAt,
    (task) => deliverNotice(services, task, (notice) => noticeContent(services, notice)),
  );
  services.log('info', 'tick', { records, notices, durationMs: services.clock() - startedAt });
  return { records, notices };
};
