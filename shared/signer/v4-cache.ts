import type { Pair } from './canonical.js';
import { type Mac, scopedMac } from './digest.js';
import { percentEncode } from './encoding.js';
import { V4_ALGORITHM, v4Scope, v4Timestamp } from './protocol.js';

interface V4Identity {
  accessKeyId: string;
  accessKeySecret: string;
  encodedToken: string | undefined;
  region: string;
}

/** The signature's own URL parameters, encoded and in order. */
interface UrlParameters {
  lifetime: number;
  pairs: readonly Pair[];
  query: string;
}

/** What all V4 signatures made in one second have in common. */
export interface V4Moment {
  seconds: number;
  timestamp: string;
  scope: string;
  credential: string;
  sign: Mac;
  urlParameters(lifetime: number): UrlParameters;
}

/** Remembers only the latest second, and its day's key, so it never grows. */
export function createV4Cache(identity: V4Identity): (seconds: number) => V4Moment {
  let last: V4Moment | undefined;
  return (seconds) => {
    if (last?.seconds !== seconds) last = createMoment(identity, seconds, last);
    return last;
  };
}

function createMoment(identity: V4Identity, seconds: number, previous: V4Moment | undefined): V4Moment {
  const timestamp = v4Timestamp(seconds);
  const scope = v4Scope(timestamp, identity.region);
  const credential = `${identity.accessKeyId}/${scope}`;
  const sign = previous?.scope === scope ? previous.sign : scopedMac(scope, identity.accessKeySecret);

  let last: UrlParameters | undefined;
  function urlParameters(lifetime: number): UrlParameters {
    if (last?.lifetime === lifetime) return last;
    const pairs: Pair[] = [
      ['x-oss-credential', percentEncode(credential)],
      ['x-oss-date', timestamp],
      ['x-oss-expires', String(lifetime)],
    ];
    if (identity.encodedToken) pairs.push(['x-oss-security-token', identity.encodedToken]);
    pairs.push(['x-oss-signature-version', V4_ALGORITHM]);
    // `join` makes one flat string, which hashes faster than one put together with `+`.
    last = { lifetime, pairs, query: pairs.map((pair) => pair.join('=')).join('&') };
    return last;
  }

  return { seconds, timestamp, scope, credential, sign, urlParameters };
}
