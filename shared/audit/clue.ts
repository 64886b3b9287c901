// What a pasted URL or link tells about where to look for it in the audit log.
import { ApiError } from '../contract/errors.js';
import { timeOfId } from '../contract/ids.js';
import { MAX_EXPIRES_IN, MAX_STABLE_FOR } from '../contract/limits.js';
import { linkIdOfToken } from '../contract/link-token.js';
import { linkFingerprint, signatureFingerprint, signatureIn } from './fingerprint.js';
import { BEGINNING, END, stampOf, timeAt } from './layout.js';
import type { Range } from './raw.js';
import { urlIdIn } from './uses/marker.js';

/** A URL is handed out at some time in its life, which is never longer than this. */
const LONGEST_LIFE_MS = (MAX_EXPIRES_IN + MAX_STABLE_FOR) * 1000;
/** OSS accepts clocks that are 15 minutes off, so two instances can differ by this much. */
const SLACK_MS = 30 * 60_000;
/** For a URL inside a URL inside a URL, as link scanners and redirectors make them. */
const MAX_DECODINGS = 3;

/** What to look for, and when it can have been recorded. */
export interface Clue extends Range {
  fingerprint: string;
  isLink: boolean;
  /** The id in the URL's marker. Under V1 it may have been put there by a holder. */
  urlId?: string | undefined;
}

/** Undoes what mail, HTML, JSON, Markdown and shells do to a URL. */
function unescapePasted(text: string): string {
  return text
    .replace(/\\u00(26|3d)/gi, (_, hex) => (hex === '26' ? '&' : '='))
    .replace(/[\s\p{Cf}\\]/gu, '')
    .replace(/&(?:amp;|#0*38;|#x0*26;)+/gi, '&');
}

const decodeOnce = (text: string) =>
  text.replace(/%([2-7][0-9a-f])/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));

function lifeOf(url: string): Range {
  const date = /[?&]x-oss-date=(\d{8}T\d{6})Z/.exec(url)?.[1];
  const expires = /[?&](?:x-oss-expires|Expires)=(\d{10})/.exec(url)?.[1];
  const earliest = date ? timeAt(`${date}000Z`) : Number(expires) * 1000 - LONGEST_LIFE_MS;
  // A URL that was cut short may have lost its time, and we then search the whole log.
  if (Number.isNaN(earliest)) return { start: BEGINNING, end: END };
  return { start: stampOf(earliest - SLACK_MS), end: stampOf(earliest + LONGEST_LIFE_MS + SLACK_MS) };
}

function isWhole(signature: string, url: string): boolean {
  if (url.includes('=OSS4-HMAC-SHA256')) return /^[0-9a-f]{64}/.test(signature);
  // Base64 is a little shorter where a + became a space, but then it still has its padding.
  return signature.includes('=') || signature.length >= (url.includes('=OSS2') ? 43 : 27);
}

function urlClue(url: string): Clue | undefined {
  const signature = signatureIn(url);
  if (!signature) return undefined;
  // An empty answer would read as "nobody was given this".
  if (!isWhole(decodeOnce(decodeOnce(signature)), url))
    throw new ApiError('InvalidRequest', 'url has only part of its signature; paste the whole URL.');
  return { fingerprint: signatureFingerprint(signature), isLink: false, urlId: urlIdIn(url), ...lifeOf(url) };
}

function linkClue(url: string): Clue | undefined {
  const token = /(?:\/[lp]\/+|^\W{0,4})([0-9a-z]{58})/.exec(url)?.[1] ?? '';
  const id = linkIdOfToken(token);
  if (!id) return undefined;
  return {
    fingerprint: linkFingerprint(token),
    isLink: true,
    start: stampOf(timeOfId(id) - SLACK_MS),
    end: END,
  };
}

/** Unlike OSS it needs only the signature, since a leaked URL is often mangled. Errors never quote it. */
export function clueIn(pasted: string): Clue {
  let text = unescapePasted(pasted);
  for (let decodings = 0; decodings <= MAX_DECODINGS; decodings++) {
    const clue = urlClue(text) ?? linkClue(text);
    if (clue) return clue;
    text = unescapePasted(decodeOnce(text));
  }
  throw new ApiError(
    'InvalidRequest',
    'url must be a whole presigned URL, with its Signature or x-oss-signature, or a whole link (/l/…). ' +
      'In a shell, put it in quotes.',
  );
}
