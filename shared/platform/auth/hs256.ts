import { createHmac, timingSafeEqual } from 'node:crypto';
import {
  base64url,
  decodeProtectedHeader,
  errors,
  type JWTClaimVerificationOptions,
  type JWTPayload,
  UnsecuredJWT,
} from 'jose';

const UNSIGNED_HEADER = Buffer.from('{"alg":"none"}').toString('base64url');

/** As jose's `jwtVerify`, whose WebCrypto would add about 5 ms to a cold start. jose still judges the claims. */
export function verifyHs256(
  token: string,
  secrets: string[],
  options: JWTClaimVerificationOptions,
): JWTPayload {
  const [header, payload, signature, extra] = token.split('.');
  const { alg, crit } = decodeProtectedHeader(token);
  if (signature === undefined || extra !== undefined || alg !== 'HS256' || crit !== undefined) {
    throw new errors.JWSInvalid();
  }
  const given = base64url.decode(signature);
  const isSigned = secrets.some((secret) => {
    const expected = createHmac('sha256', secret).update(`${header}.${payload}`).digest();
    return given.length === expected.length && timingSafeEqual(given, expected);
  });
  if (!isSigned) throw new errors.JWSSignatureVerificationFailed();
  return UnsecuredJWT.decode(`${UNSIGNED_HEADER}.${payload}.`, options).payload;
}
