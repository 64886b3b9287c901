import type { Caller } from '../auth/caller.js';
import type { LinkRequest } from '../contract/links.js';
import type { FoundTarget } from '../files/download-target.js';
import { requireWatermarkAccess } from '../files/watermarks.js';
import { together } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import { hashPassword } from './password.js';
import { defaultUrlLife } from './url-options.js';

/** The fields of a new link that say what it hands out, and how. */
export async function readOptions(
  services: Services,
  caller: Caller,
  request: LinkRequest,
  { facts, ...found }: FoundTarget,
) {
  const { disposition, cacheControl, trafficLimit } = request;
  const [password, process] = await together([
    request.password === undefined ? undefined : hashPassword(request.password),
    requireWatermarkAccess(services, caller, request.process),
  ]);
  // A link to an upload always leads to the verified object, so it needs no pin.
  const pinned = request.pin && !found.fileId ? facts : undefined;
  return {
    ...{ disposition, cacheControl, process, trafficLimit, password },
    target: {
      ...found,
      name: request.filename ?? found.name,
      versionId: pinned?.versionId ?? found.versionId,
    },
    pin: pinned?.etag,
    urlLife: request.urlLife ?? defaultUrlLife(facts),
  };
}
