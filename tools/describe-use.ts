// How the CLI and the playground put a `url.used` record into words.
import type { AuditRecord } from '../shared/contract/audit-record.js';
import { formatSize } from '../shared/contract/quantities.js';

/** For a trace whose reply says nothing about access logs. */
export const NO_ACCESS_LOGS = 'ACCESS_LOGS is off, so this shows who was given the URL, but not who used it.';

/** Such as `GET 206, 1.5 MiB in 3 requests until 09:30:05, by "curl/8.5.0"`. Undefined for other records. */
export function describeUse(
  { action, details = {} }: AuditRecord,
  formatTime: (time: string) => string,
): string | undefined {
  if (action !== 'url.used') return undefined;
  const { method, status, requests, bytes, userAgent, lastAt } = details;
  const repeats = requests === 1 ? '' : ` in ${requests} requests until ${formatTime(String(lastAt))}`;
  // A stranger chose the user agent. It comes last and in quotes, so that it cannot pass for one of our facts.
  const agent = userAgent ? `, by ${JSON.stringify(userAgent)}` : '';
  return `${method} ${status}, ${formatSize(Number(bytes))}${repeats}${agent}`;
}
