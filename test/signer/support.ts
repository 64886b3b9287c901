import fc from 'fast-check';
import { createSigner, verifyUrl } from '../../shared/signer/index.js';
import { keyProblem } from '../../shared/signer/names.js';

export const VERSIONS = ['v1', 'v2', 'v4'] as const;
export const SEEDED = { seed: 20_060_309, numRuns: 300 };
export const NOW = new Date('2025-03-04T05:06:07Z');
export const KEY_PAIR = { accessKeyId: 'test-id', accessKeySecret: 'test-secret' };
export const TEMPORARY = { ...KEY_PAIR, securityToken: 'CAIS+token/with=marks' };

export const after = (seconds) => new Date(NOW.getTime() + seconds * 1000);

export const signerWith = (options = {}) =>
  createSigner({ bucket: 'demo', region: 'cn-hangzhou', credentials: KEY_PAIR, ...options });

export const presign = (request = {}, options = {}) =>
  signerWith(options).presign({ method: 'GET', key: 'a.png', expiresIn: 900, now: NOW, ...request });

export const verify = (url, options = {}) => verifyUrl({ url, credentials: KEY_PAIR, now: NOW, ...options });

export const authority = (credentials = KEY_PAIR) => ({
  bucket: 'demo',
  region: 'cn-hangzhou',
  now: NOW,
  lookupKey: (id) => (id === credentials.accessKeyId ? credentials : undefined),
});

/** The SignerError that the action throws. */
export function mistakeOf(action) {
  try {
    action();
  } catch (error) {
    if (error.name === 'SignerError') return error;
    throw error;
  }
  throw new Error('Nothing was thrown');
}

const awkwardUnit = fc.oneof(
  fc.constantFrom(...' +%&=?#/\\!\'()*~;:@$,"<>[]{}|^`._-aZ0', '%2F', '%20', '报告', '😀', 'é'),
  fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
);

export const awkwardText = fc.string({ unit: awkwardUnit, minLength: 1, maxLength: 16 });

// V1 refuses the few texts that pass for a sub-resource; those have tests of their own.
export const awkwardKey = awkwardText.filter((key) => !keyProblem(key) && !key.startsWith('?'));

export const headerValue = awkwardText.filter((text) => !/\p{Cc}/u.test(text) && text.trim() !== '');
