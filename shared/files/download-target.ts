import { hasPrefixFor } from '../auth/access.js';
import type { Caller } from '../auth/caller.js';
import { ApiError } from '../contract/errors.js';
import { idInKey, isId } from '../contract/ids.js';
import { EXPORTS_PREFIX } from '../contract/limits.js';
import { unlessSecret } from '../contract/pasted-secret.js';
import type { Services } from '../services.js';
import { findLoss, lossError, lossOf } from './availability.js';
import { isKeyOf } from './moves/keys.js';
import { noSuchFile, readFileFor, statusError } from './record.js';

/** An object that a caller may download. */
export interface Target {
  key: string;
  name: string;
  fileId?: string | undefined;
  folder?: string | undefined;
  /** On a versioned bucket, the version that was verified. */
  versionId?: string | undefined;
  /** No URL lasts beyond this. PATCH can change it, so a link must not rely on a stored value. */
  deleteAt?: number | undefined;
}

/** A target with what was read of its object, so that nobody need read that again. */
export interface FoundTarget extends Target {
  facts: { size: number; contentType: string; etag?: string | undefined; versionId?: string | undefined };
}

export interface TargetRequest {
  fileId?: string | undefined;
  key?: string | undefined;
}

async function verifiedFile(
  services: Services,
  caller: Caller,
  id: string,
  key?: string,
): Promise<FoundTarget> {
  const { record: file } = await readFileFor(services, caller, 'download', id);
  if (key !== undefined && !isKeyOf(file, key)) throw noSuchFile();
  if (file.status !== 'verified') throw statusError(file);
  const loss = await findLoss(services, file);
  if (loss) throw lossError(loss);
  return {
    key: file.key,
    name: file.name,
    fileId: file.id,
    folder: file.folder,
    versionId: file.versionId,
    deleteAt: file.deleteAt,
    facts: file,
  };
}

async function grantedObject(services: Services, caller: Caller, key: string): Promise<FoundTarget> {
  if (key.startsWith(EXPORTS_PREFIX))
    throw new ApiError('Forbidden', `key is under ${EXPORTS_PREFIX}, which is reserved.`);
  if (!hasPrefixFor(caller, key)) {
    throw new ApiError('Forbidden', "key is not under any prefix in the token's prefixes claim.");
  }
  const object = await services.buckets.files.head(key);
  if (!object)
    throw new ApiError('NotFound', 'No object has this key. Keys are case-sensitive and not URL-encoded.');
  const loss = await lossOf(services, { key }, object);
  if (loss) throw lossError(loss);
  return { key, name: key.split(/[/\\]/).findLast(Boolean) ?? key, facts: object };
}

function find(services: Services, caller: Caller, { fileId, key }: TargetRequest): Promise<FoundTarget> {
  if (fileId !== undefined && key === undefined) return verifiedFile(services, caller, fileId);
  if (key === undefined || fileId !== undefined)
    throw new ApiError('InvalidRequest', 'Give either fileId or key.');
  const { uploadsPrefix } = services.storage;
  // A `prefixes` claim gives no access to an upload. Its owner and status are checked whether it is named by
  // id or by key.
  if (key.startsWith(uploadsPrefix))
    return verifiedFile(services, caller, idInKey(uploadsPrefix, key) ?? '', key);
  return grantedObject(services, caller, key);
}

export async function findTarget(
  services: Services,
  caller: Caller,
  request: TargetRequest,
): Promise<FoundTarget> {
  try {
    return await find(services, caller, request);
  } catch (error) {
    if (error instanceof ApiError) {
      error.concerns.key ??= unlessSecret(request.key);
      if (isId(request.fileId ?? '')) error.concerns.fileId = request.fileId;
    }
    throw error;
  }
}
