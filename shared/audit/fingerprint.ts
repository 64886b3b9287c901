// A fingerprint recognises a secret but does not give it away. Never change the method: stored fingerprints must still match.
import { sha256Hex } from '../signer/digest.js';

const SIGNATURE = /(?:^|[?&])(?:x-oss-signature|Signature)=([^&#]+)/;

/** 96 bits, so that those of 1,000 parts fit one spreadsheet cell. */
const digest = (kind: string, secret: string) => sha256Hex(`${kind}\n${secret}`).slice(0, 24);

/** Only letters and digits count, since base64's `+`, `/` and `=` are what re-encoding changes. */
export function signatureFingerprint(signature: string): string {
  const decoded = signature.replace(/%(?:25)*([0-9a-f]{2})/gi, (_, hex) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  // V4's hex ends after 64 digits and base64 at its padding, whatever text follows.
  const bare = /^[0-9a-f]{64}/.exec(decoded)?.[0] ?? decoded.replace(/=.*/s, '');
  return digest('signature', bare.replace(/[^0-9A-Za-z]/g, ''));
}

/** Still percent-encoded. */
export const signatureIn = (url: string): string | undefined => SIGNATURE.exec(url)?.[1];

export function urlFingerprint(presignedUrl: string): string {
  const signature = signatureIn(presignedUrl);
  if (!signature) throw new TypeError('The URL has no signature.');
  return signatureFingerprint(signature);
}

export function formFingerprint(fields: Record<string, string>): string {
  const signature = fields['x-oss-signature'] ?? fields.Signature;
  if (!signature) throw new TypeError('The form has no signature.');
  return signatureFingerprint(signature);
}

export const linkFingerprint = (token: string): string => digest('link', token);
