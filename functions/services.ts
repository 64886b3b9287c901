import type { FileServices } from '../shared/files/record.js';
import type { LinkConfig } from '../shared/links/config.js';
import type { LinkServices } from '../shared/links/record.js';
import type { StorageConfig } from '../shared/platform/config.js';
import type { FunctionContext } from '../shared/platform/events.js';
import type { UrlSigning } from '../shared/platform/signing/url-signing.js';
import { Journal } from '../shared/work/journal.js';
import { DueQueue } from '../shared/work/queue.js';
import { baseServices } from './wiring.js';

/** A function that is not told whether anyone listens queues its notices, and the timer drops them if not. */
export function fileServices(
  context: FunctionContext,
  storage: StorageConfig,
  mayHaveListeners = true,
): FileServices {
  const base = baseServices(context, storage);
  const { state } = base.buckets;
  return {
    ...base,
    files: new Journal(state, 'files'),
    tasks: new DueQueue(state, 'records'),
    notices: mayHaveListeners ? new DueQueue(state, 'notices') : undefined,
  };
}

export function linkServices(files: FileServices, urls: UrlSigning, linkConfig: LinkConfig): LinkServices {
  return { ...files, urls, linkConfig, links: new Journal(files.buckets.state, 'links') };
}
