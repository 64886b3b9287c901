// A marker is the query parameter that ties a line of an access log to the URL that osslink issued:
//
//   x-marker=u<URL id>[.l<link id>][.t<fingerprint of the link's token>][.s<fingerprint of the signature>].<MAC>
//
// The MAC also covers the method, the object and the signing key, so a marker is worth nothing on another request.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';

export const MARKER_PARAMETER = 'x-marker';

const LETTERS = { urlId: 'u', linkId: 'l', token: 't', signature: 's' } as const;
const MAC_LENGTH = 24;
const SHAPE = /^u[0-9a-f]{20}(?:\.[0-9a-z]+)*\.[0-9a-f]{24}$/;
const URL_ID = /[?&]x-marker=u([0-9a-f]{20})/;

export interface Marker {
  urlId: string;
  linkId?: string | undefined;
  /** The fingerprint of the link token that was turned into this URL. */
  token?: string | undefined;
  /** The fingerprint of the URL's signature, under V1. */
  signature?: string | undefined;
}

/** What OSS itself says about a request in its log. The sender cannot choose these. */
export interface MarkedRequest {
  method: string;
  key: string;
  accessKeyId: string;
}

export const newUrlId = (): string => randomBytes(10).toString('hex');

export const urlIdIn = (url: string): string | undefined => URL_ID.exec(url)?.[1];

function macOf(secret: string, text: string, { method, key, accessKeyId }: MarkedRequest): string {
  const covered = JSON.stringify([text, method, key, accessKeyId]);
  return createHmac('sha256', secret).update(covered).digest('hex').slice(0, MAC_LENGTH);
}

export function writeMarker(secret: string, marker: Marker, request: MarkedRequest): string {
  const text = Object.entries(LETTERS)
    .flatMap(([name, letter]) => {
      const value = marker[name as keyof Marker];
      return value ? [letter + value] : [];
    })
    .join('.');
  return `${text}.${macOf(secret, text, request)}`;
}

/** Undefined unless osslink wrote this marker for this very request. */
export function readMarker(secret: string, value: string, request: MarkedRequest): Marker | undefined {
  // A stranger's preflight can carry hundreds of short values, and a MAC for each would hold up the reader.
  if (!SHAPE.test(value)) return undefined;
  const parts = value.split('.');
  const given = Buffer.from(parts.pop() ?? '');
  const expected = Buffer.from(macOf(secret, parts.join('.'), request));
  if (!timingSafeEqual(given, expected)) return undefined;
  const part = (name: keyof Marker) => parts.find((each) => each.startsWith(LETTERS[name]))?.slice(1);
  return {
    urlId: part('urlId') ?? '',
    linkId: part('linkId'),
    token: part('token'),
    signature: part('signature'),
  };
}
