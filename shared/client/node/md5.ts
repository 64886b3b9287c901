import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { CreateMd5 } from '../platform.js';
import { inSteps } from '../source.js';

export const createMd5: CreateMd5 = async () => {
  const hash = createHash('md5');
  return { update: inSteps((bytes) => hash.update(bytes), setImmediate), hex: () => hash.digest('hex') };
};
