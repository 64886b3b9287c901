import { together } from '../../runtime/concurrency.js';
import type { Services } from '../../services.js';
import type { Signer } from '../../signer/index.js';
import { urlFingerprint } from '../fingerprint.js';
import { MARKER_PARAMETER, type Marker, newUrlId, urlIdIn, writeMarker } from './marker.js';
import { markerSecret } from './marker-secret.js';

export type UrlSigner = Pick<Signer, 'presign' | 'presignPost'>;

/** The link that a URL is signed for. */
export type LinkOfUrl = Pick<Marker, 'linkId' | 'token'>;

/** The marker goes first, in case OSS cuts a long URL short in its log. The order is not signed. */
function withMarkerFirst(url: string, marker: string): string {
  const [address, query = ''] = url.split('?');
  const others = query.split('&').filter((pair) => pair && !pair.startsWith(`${MARKER_PARAMETER}=`));
  return `${address}?${[`${MARKER_PARAMETER}=${marker}`, ...others].join('&')}`;
}

/**
 * A signer for URLs that should last `seconds`. With ACCESS_LOGS it marks them, all with one id, so the parts
 * that one call signs count as one URL.
 */
export async function urlSigner(services: Services, seconds: number, link?: LinkOfUrl): Promise<UrlSigner> {
  const { config, urls } = services;
  if (!config.accessLogs) return urls.signerFor(seconds);
  const [signer, secret] = await together([urls.signerFor(seconds), markerSecret(services)]);
  const { accessKeyId } = signer;
  const urlId = newUrlId();
  const markerFor = (method: string, key: string, signature?: string) =>
    writeMarker(secret, { urlId, ...link, signature }, { method, key, accessKeyId });

  return {
    presign(request) {
      const { method, key, query } = request;
      if (urls.version === 'v1') {
        // V1 does not sign the marker, so a holder could move it to another URL. The marker names the signature instead.
        const signed = signer.presign(request);
        const marker = markerFor(method, key, urlFingerprint(signed.url));
        return { ...signed, url: withMarkerFirst(signed.url, marker) };
      }
      const marker = markerFor(method, key);
      const signed = signer.presign({ ...request, query: { ...query, [MARKER_PARAMETER]: marker } });
      return { ...signed, url: withMarkerFirst(signed.url, marker) };
    },
    presignPost(request) {
      const form = signer.presignPost(request);
      return { ...form, url: withMarkerFirst(form.url, markerFor(form.method, request.key)) };
    },
  };
}

/** For the record that issues a URL: what joins it to the URL's uses. */
export function markerFields(url: string | undefined): { urlId?: string } {
  const urlId = url && urlIdIn(url);
  return urlId ? { urlId } : {};
}
