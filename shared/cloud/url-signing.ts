import { ApiError } from '../contract/errors.js';
import type { SignedUrl } from '../contract/replies.js';
import {
  type Credentials,
  createSigner,
  type PresignOptions,
  type SignatureVersion,
  type Signer,
  SignerError,
} from '../signer/index.js';
import type { Invocation, StorageConfig } from './invocation.js';
import type { SignerRole } from './role-session.js';
import { REFRESH_INTERVAL, RoleSession } from './role-session.js';
import type { TemporaryCredentials } from './sts.js';

/** The context does not say when a function's own credentials end, so they are trusted for this long. */
const OWN_CREDENTIALS_LIFE = 3600;

export interface SigningConfig {
  filesEndpoint: string | undefined;
  signatureVersion: SignatureVersion;
  /** Without a role, URLs are signed with the function's own credentials. */
  role: SignerRole | undefined;
}

export type KeyedSigner = Signer & { accessKeyId: string };

export interface UrlSigning {
  version: SignatureVersion;
  /** A signer for URLs that should last `seconds`. It shortens them if its credentials end sooner. */
  signerFor(seconds: number): Promise<KeyedSigner>;
  /** The longest `expiresIn` that is never shortened while STS works. */
  longestLife(): Promise<number>;
}

function sessionPolicy(purpose: 'upload' | 'download', { buckets, uploadsPrefix }: StorageConfig): string {
  const objects = `acs:oss:*:*:${buckets.files}/`;
  const grant =
    purpose === 'upload'
      ? { Action: ['oss:PutObject'], Resource: [`${objects}${uploadsPrefix}*`] }
      : { Action: ['oss:GetObject', 'oss:GetObjectVersion'], Resource: [`${objects}*`] };
  return JSON.stringify({ Version: '1', Statement: [{ Effect: 'Allow', ...grant }] });
}

/** Call once for each instance: the session and its signer are kept between invocations. */
export function createUrlSigning(
  purpose: 'upload' | 'download',
  config: SigningConfig,
  storage: StorageConfig,
): (invocation: Invocation) => UrlSigning {
  const { role, signatureVersion: version, filesEndpoint: endpoint } = config;
  const session = role && new RoleSession(role, `osslink-${purpose}`, sessionPolicy(purpose, storage));
  let kept: { credentials: Credentials; signer: KeyedSigner } | undefined;

  function signerOf(credentials: Credentials): KeyedSigner {
    if (kept?.credentials !== credentials) {
      const { buckets, region } = storage;
      const signer = createSigner({ bucket: buckets.files, region, credentials, version, endpoint });
      kept = { credentials, signer: { ...signer, accessKeyId: credentials.accessKeyId } };
    }
    return kept.signer;
  }

  return (invocation) => {
    let own: TemporaryCredentials | undefined;

    /**
     * Returns the same object for a whole second, so that a batch derives its signing key once and not for
     * each URL.
     */
    function ownCredentials(now: number): Credentials {
      const endsAt = (Math.floor(now / 1000) + OWN_CREDENTIALS_LIFE) * 1000;
      if (own?.expiresAt.getTime() !== endsAt)
        own = { ...invocation.credentials, expiresAt: new Date(endsAt) };
      return own;
    }

    return {
      version,
      async signerFor(seconds) {
        const now = invocation.clock();
        if (session) return signerOf((await session.lasting(now + seconds * 1000, invocation)).credentials);
        return signerOf(ownCredentials(now));
      },
      async longestLife() {
        if (!session) return OWN_CREDENTIALS_LIFE;
        return (await session.lasting(0, invocation)).duration - REFRESH_INTERVAL;
      },
    };
  };
}

export function presignForCaller(signer: Pick<Signer, 'presign'>, request: PresignOptions): SignedUrl {
  try {
    const { method, url, headers, expiresAt } = signer.presign(request);
    return { method, url, headers, expiresAt: expiresAt.toISOString() };
  } catch (error) {
    // Which keys can be signed depends on the signature version, so only the signer can tell.
    if (error instanceof SignerError && error.field === 'key')
      throw new ApiError('InvalidRequest', error.message);
    throw error;
  }
}
