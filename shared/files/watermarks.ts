import type { Caller } from '../auth/caller.js';
import { ApiError, quote } from '../contract/errors.js';
import { idInKey } from '../contract/ids.js';
import { watermarkKeysIn } from '../contract/process.js';
import { together } from '../runtime/concurrency.js';
import type { Services } from '../services.js';
import { findTarget } from './download-target.js';
import { fileJournal } from './record.js';

/** Returns the image's current key. */
async function requireImage(services: Services, caller: Caller, asked: string): Promise<string> {
  const { key, versionId } = await findTarget(services, caller, { key: asked });
  // A watermark cannot name a version: OSS reads the newest one.
  if (versionId && (await services.buckets.files.head(key))?.versionId !== versionId)
    throw new ApiError('WrongState', 'Its newest version is not the verified one; upload the image again.');
  return key;
}

/** `process` with each watermark's key replaced by what `find` gives for it. */
async function withKeys(process: string | undefined, find: (key: string) => Promise<string>) {
  const keys = watermarkKeysIn(process ?? '');
  if (keys.length === 0) return process;
  const found = await together(keys.map(find));
  return process?.replace(/(?<=,image_)[\w=-]+/g, (encoded) => {
    // A key holds no `?`. What follows one is the image's own actions.
    const [key = '', ...actions] = Buffer.from(encoded, 'base64url').toString().split('?');
    const current = found[keys.indexOf(key)] ?? key;
    return current === key ? encoded : Buffer.from([current, ...actions].join('?')).toString('base64url');
  });
}

/** For a link's stored `process`: an uploaded image may have moved to a new key since. */
export function withCurrentWatermarks(services: Services, process: string | undefined) {
  return withKeys(process, async (key) => {
    const file = (await fileJournal(services).read(idInKey(services.storage.uploadsPrefix, key) ?? ''))
      ?.record;
    return file?.moves ? file.key : key;
  });
}

/**
 * A watermark shows its image to whoever has the URL, so the caller must be allowed to download it. Returns
 * the `process` to sign, which names each image by its current key.
 */
export function requireWatermarkAccess(
  services: Services,
  caller: Caller,
  process: string | undefined,
): Promise<string | undefined> {
  const reader = {
    ...caller,
    prefixes: [...caller.prefixes, ...services.config.downloads.sharedImagePrefixes],
  };
  const check = async (key: string) => {
    try {
      return await requireImage(services, reader, key);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      const hint =
        error.code === 'Forbidden' ? ' For images that all may use, set SHARED_IMAGE_PREFIXES.' : '';
      const message = `process cannot use ${quote(key)} as a watermark. ${error.message}${hint}`;
      throw new ApiError(error.code, message, { concerns: error.concerns });
    }
  };
  return withKeys(process, check);
}
