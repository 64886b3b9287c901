import { readUrlClaim, type UrlClaim } from './claim.js';
import { isWellFormed } from './encoding.js';
import { SignerError } from './errors.js';
import { isRefusal } from './refusal.js';

export interface UrlParts {
  /** Lower case, with the port if there is one. */
  host: string;
  /** Known only on OSS's own domains. */
  bucket: string | undefined;
  key: string;
  /** Decoded. Of a repeated parameter, the first value. */
  query: Map<string, string>;
}

export type SignedUrl = UrlParts & UrlClaim;

// Not `new URL`, which would rewrite the path that was signed: it collapses dot segments and drops tabs.
const URL_PARTS = /^https?:\/\/([^/?#\s]+)(?:\/([^?#]*))?(?:\?([^#]*))?(?:#|$)/i;
const OSS_HOST = /^([a-z0-9-]{3,63})\.(?:oss-[a-z0-9-]+|[a-z0-9-]+\.oss)\.aliyuncs\.com(?::\d+)?$/;

/** Reads a presigned URL of any version without checking its signature. Throws `SignerError` for other text. */
export function parseSignedUrl(url: string): SignedUrl {
  const parts = splitUrl(url);
  if (!parts) throw new SignerError('url', 'must be an http or https URL with valid percent-encoding');
  const claim = readUrlClaim(parts.query);
  if (isRefusal(claim)) throw new SignerError('url', `is not a presigned OSS URL. ${claim.message}`);
  return { ...parts, ...claim };
}

/** `undefined` if the text is not a URL or its percent-encoding is broken. */
export function splitUrl(url: string): UrlParts | undefined {
  const match = typeof url === 'string' && isWellFormed(url) ? URL_PARTS.exec(url.trim()) : null;
  if (!match) return undefined;
  const [, authority = '', path = '', search = ''] = match;
  const host = authority.toLowerCase();
  const key = decode(path);
  const query = parseQuery(search);
  if (key === undefined || !query) return undefined;
  return { host, bucket: OSS_HOST.exec(host)?.[1], key, query };
}

/** Reads a query string, without its `?`, as OSS does: `+` is a space, and the first of repeated values counts. */
export function parseQuery(search: string): Map<string, string> | undefined {
  const query = new Map<string, string>();
  for (const part of search.replaceAll('+', ' ').split('&')) {
    if (part === '') continue;
    const equals = part.indexOf('=');
    const name = decode(equals < 0 ? part : part.slice(0, equals));
    const value = equals < 0 ? '' : decode(part.slice(equals + 1));
    if (name === undefined || value === undefined) return undefined;
    if (!query.has(name)) query.set(name, value);
  }
  return query;
}

function decode(text: string): string | undefined {
  try {
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    return undefined;
  }
}
