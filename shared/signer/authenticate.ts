import type { Claim } from './claim.js';
import { type Mac, sameSecret, scopedMac, secretMac } from './digest.js';
import { v4Scope } from './protocol.js';
import { type Refusal, refuse } from './refusal.js';
import type { Credentials } from './types.js';

export const CLOCK_TOLERANCE_MS = 15 * 60_000;

/** What the server knows. */
export interface Authority {
  bucket: string;
  /** Without `oss-`. If it is absent, a V4 signature may name any region. */
  region?: string | undefined;
  now: Date;
  /** The secret, and for temporary credentials the token and its expiry; `undefined` for an unknown id. */
  lookupKey(accessKeyId: string): Omit<Credentials, 'accessKeyId'> | undefined;
}

export function macFor({ version, time, region = '' }: Claim, secret: string): Mac {
  return version === 'v4' ? scopedMac(v4Scope(time, region), secret) : secretMac(version, secret);
}

/** The checks that URLs, headers and forms share: region, key, token and signature. */
export function authenticate(claim: Claim, stringToSign: string, authority: Authority): Refusal | undefined {
  const { version, accessKeyId, securityToken, region = '' } = claim;
  if (version === 'v4' && authority.region !== undefined && region !== authority.region) {
    return refuse('InvalidArgument', `Invalid signing region: the bucket is in ${authority.region}.`);
  }

  const key = authority.lookupKey(accessKeyId);
  // A temporary key does not exist without its token.
  if (!key || (key.securityToken && !securityToken)) {
    return refuse('InvalidAccessKeyId', 'The OSS Access Key Id you provided does not exist in our records.', {
      details: { OSSAccessKeyId: accessKeyId },
    });
  }
  if (securityToken && !sameSecret(securityToken, key.securityToken ?? '')) {
    return refuse('InvalidSecurityToken', 'The security token you provided is invalid.');
  }
  if (key.expiresAt && authority.now.getTime() > key.expiresAt.getTime()) {
    return refuse('SecurityTokenExpired', 'The security token you provided has expired.');
  }

  if (sameSecret(macFor(claim, key.accessKeySecret)(stringToSign), claim.signature)) return undefined;
  return refuse(
    'SignatureDoesNotMatch',
    'The request signature we calculated does not match the signature you provided. Check your key and signing method.',
    {
      ...(version === 'v1' && { ec: '0002-00000040' }),
      details: { OSSAccessKeyId: accessKeyId, SignatureProvided: claim.signature },
    },
  );
}
