import { type Command, Option } from 'commander';
import { UsageError } from './failure.js';
import { dataOption, LOCAL_CLAIMS, type LocalStack, readLocalStack } from './local-stack.js';

export interface ConnectionOptions {
  url?: string;
  uploadUrl?: string;
  downloadUrl?: string;
  auditUrl?: string;
  token?: string;
  data?: string;
  /** The folders that a token for the local stack may write to. By default, that of `--folder`. */
  grants?: string[];
  folder?: string | undefined;
  /** A token for the local stack also gets the `admin` scope. */
  asAdmin?: boolean;
}

export type Service = 'upload' | 'download' | 'audit';

export interface Connection {
  /** Base URLs without a trailing slash. The URLs that the command asked for are always set. */
  urls: Partial<Record<Service, string>>;
  token(): Promise<string>;
  /** Set when every URL is that of the local stack in the data folder. */
  localStack: LocalStack | undefined;
}

const SERVICES: readonly Service[] = ['upload', 'download', 'audit'];

export function addConnectionOptions(command: Command): Command {
  const options = [
    new Option('--url <url>', 'base URL of the API (default: the local stack)').env('OSSLINK_URL'),
    new Option('--upload-url <url>', 'URL of sign-upload, if it has its own').env('OSSLINK_UPLOAD_URL'),
    new Option('--download-url <url>', 'URL of sign-download, if it has its own').env('OSSLINK_DOWNLOAD_URL'),
    new Option('--audit-url <url>', 'URL of audit-log, if it has its own').env('OSSLINK_AUDIT_URL'),
    new Option('--token <jwt>', 'bearer token; a local stack needs none').env('OSSLINK_TOKEN'),
    dataOption(),
  ];
  for (const option of options) command.addOption(option.helpGroup('Connection:'));
  return command;
}

export function resolveConnection(
  options: ConnectionOptions,
  needs: readonly Service[] = SERVICES,
): Connection {
  const urls: Connection['urls'] = {};
  for (const service of SERVICES) {
    const own = options[`${service}Url`]?.trim();
    const url = own || options.url?.trim();
    if (url) urls[service] = readBaseUrl(url, own ? `--${service}-url` : '--url');
  }
  const token = readToken(options.token);
  const hasUrl = Object.keys(urls).length > 0;
  const stack = hasUrl && token ? undefined : readLocalStack(options.data);
  if (!hasUrl) {
    if (!stack) {
      throw new UsageError('No API to call. Set --url or OSSLINK_URL, or run `osslink dev` in this folder.');
    }
    for (const service of SERVICES) urls[service] = stack.url;
  }

  const missing = needs.find((service) => !urls[service]);
  if (missing) throw new UsageError(`This command also needs --${missing}-url, or --url for all functions.`);
  // Never send a token that is signed with the local stack's secret to another server.
  const localStack =
    stack && Object.values(urls).every((url) => isSameServer(url, stack.url)) ? stack : undefined;
  if (token) return { urls, localStack, token: async () => token };
  const { folder, grants = folder === undefined ? [] : [folder] } = options;
  if (localStack) return { urls, localStack, token: () => localToken(localStack, grants, options.asAdmin) };
  throw new UsageError('No token. Set --token or OSSLINK_TOKEN; `osslink token` makes one from JWT_SECRET.');
}

function readBaseUrl(text: string, flag: string): string {
  const scheme = /^(?:localhost|127\.0\.0\.1|\[::1\])(?:[:/]|$)/i.test(text) ? 'http' : 'https';
  const full = text.includes('://') ? text : `${scheme}://${text}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== url.origin + url.pathname) {
    throw new UsageError(`${flag} must be a base URL such as https://api.example.com.`);
  }
  return url.href.replace(/\/+$/, '');
}

function readToken(text: string | undefined): string | undefined {
  const token = text?.trim().replace(/^bearer\s+/i, '');
  if (token && !/^[\w-]+\.[\w-]+\.[\w-]*$/.test(token)) {
    throw new UsageError('--token or OSSLINK_TOKEN must be a JWT: three parts with dots between them.');
  }
  return token || undefined;
}

function isSameServer(a: string, b: string): boolean {
  const [first, second] = [a, b].map((url) => new URL(url).origin.replace('//127.0.0.1', '//localhost'));
  return first === second;
}

async function localToken({ jwtSecret }: LocalStack, grants: string[], asAdmin = false): Promise<string> {
  const { createToken } = await import('../../shared/server/token.js');
  const folders = Object.fromEntries(grants.map((folder) => [folder, 'write' as const]));
  const claims = {
    subject: LOCAL_CLAIMS.sub,
    scope: asAdmin ? `${LOCAL_CLAIMS.scope} admin` : LOCAL_CLAIMS.scope,
    ...(grants.length > 0 && { folders }),
  };
  return createToken({ secret: jwtSecret, ...claims });
}
