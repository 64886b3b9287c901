import { createContext } from './context.js';
import { presignPost } from './presign-post.js';
import { presignUrl } from './presign-url.js';
import { signRequest } from './sign-request.js';
import type { Signer, SignerOptions } from './types.js';

/**
 * Makes a signer for one bucket and one set of credentials. It does no I/O.
 *
 * Keep it for as long as the credentials last: it derives the V4 key and encodes the token only once.
 *
 * @example
 * const signer = createSigner({ bucket: 'demo', region: 'cn-hangzhou', credentials });
 * const { url, expiresAt } = signer.presign({ method: 'GET', key: 'reports/q1.pdf', expiresIn: 900 });
 *
 * @throws {SignerError} If an option is missing, unknown or invalid.
 */
export function createSigner(options: SignerOptions): Signer {
  const context = createContext(options);
  return {
    presign: (request) => presignUrl(context, request),
    presignPost: (request) => presignPost(context, request),
    signRequest: (request) => signRequest(context, request),
  };
}
