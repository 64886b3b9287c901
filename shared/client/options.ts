import type { ClientOptions, FunctionUrls, TokenProvider } from './types.js';

export type FunctionName = keyof FunctionUrls;

const FUNCTIONS: FunctionName[] = ['signUpload', 'signDownload', 'auditLog'];
const OPTIONS = ['baseUrl', 'urls', 'token', 'retries', 'timeout', 'resume'];

export interface Settings {
  urlOf(name: FunctionName): string;
  token(refresh: boolean): Promise<string>;
  canRefreshToken: boolean;
  retries: number;
  timeout: number | undefined;
}

export const DEFAULT_TIMEOUT = 60;

export function checkRange(name: string, value: number, minimum: number, maximum: number): number {
  if (typeof value === 'number' && value >= minimum && value <= maximum) return value;
  throw new TypeError(`${name} must be a number from ${minimum} to ${maximum}.`);
}

export function parseHttpUrl(name: string, text: string): URL {
  const typed = String(text).trim();
  try {
    const url = new URL(typed, typed.startsWith('/') ? globalThis.location?.href : undefined);
    if (/^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
  } catch {}
  throw new TypeError(`${name} must be a URL that starts with https:// or http://, without a user name.`);
}

function readBase(name: string, text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  const url = parseHttpUrl(name, text);
  if (url.search || url.hash) throw new TypeError(`${name} must not have a query or a fragment.`);
  return url.origin + url.pathname.replace(/\/+$/, '');
}

function readToken(value: unknown): string {
  const token = typeof value === 'string' ? value.trim().replace(/^bearer\s+/i, '') : '';
  if (/^[\x21-\x7e]+$/.test(token)) return token;
  throw new TypeError('token must be a JWT, or a function that returns one.');
}

function refuseUnknown(what: string, given: object, known: string[]): void {
  const unknown = Object.keys(given).find((name) => !known.includes(name));
  if (unknown) throw new TypeError(`Unknown ${what} "${unknown}". The names are: ${known.join(', ')}.`);
}

export function readOptions(options: ClientOptions): Settings {
  refuseUnknown('option', options ?? {}, OPTIONS);
  const { baseUrl, urls = {}, token, retries = 6, timeout } = options ?? {};
  refuseUnknown('function in urls', urls, FUNCTIONS);
  const base = readBase('baseUrl', baseUrl);
  const bases = new Map(FUNCTIONS.map((name) => [name, readBase(`urls.${name}`, urls[name]) ?? base]));
  if (![...bases.values()].some(Boolean)) throw new TypeError('createClient() needs baseUrl or urls.');
  if (typeof token !== 'function') readToken(token);
  const provide: TokenProvider = typeof token === 'function' ? token : () => token;

  return {
    urlOf(name) {
      const url = bases.get(name);
      if (!url) throw new TypeError(`This call needs baseUrl or urls.${name}.`);
      return url;
    },
    token: async (refresh) => readToken(await provide({ refresh })),
    canRefreshToken: typeof token === 'function',
    retries: checkRange('retries', retries, 0, 1000),
    timeout: timeout === undefined ? undefined : checkRange('timeout', timeout, 0.001, 86_400),
  };
}
