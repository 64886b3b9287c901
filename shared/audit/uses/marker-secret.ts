// Four functions need the markers' secret, and they share no other. It is kept in the state bucket, so that
// nobody has to set it, and so that replacing a secret in the settings loses no use that is still on its way.
import { randomBytes } from 'node:crypto';
import type { OssBucket } from '../../cloud/oss/bucket.js';
import type { Services } from '../../services.js';

const KEY = 'keys/marker';

/** By the settings, because those last as long as the instance does. */
const loaded = new WeakMap<Services['config'], Promise<string>>();

async function readOrCreate(state: OssBucket): Promise<string> {
  for (;;) {
    const stored = await state.get(KEY);
    if (stored) return JSON.parse(stored.body.toString()).secret;
    // Of several instances that start together one creates it, and all read that one.
    await state.create(KEY, JSON.stringify({ v: 1, secret: randomBytes(32).toString('hex') }));
  }
}

export function markerSecret({ config, buckets }: Services): Promise<string> {
  const secret =
    loaded.get(config) ??
    readOrCreate(buckets.state).catch((error) => {
      loaded.delete(config);
      throw error;
    });
  loaded.set(config, secret);
  return secret;
}
