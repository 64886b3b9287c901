import type { Invocation } from './cloud/invocation.js';
import type { UrlSigning } from './cloud/url-signing.js';
import type { AuditEntry } from './contract/audit-record.js';
import type { Config } from './settings/config.js';

export interface AuditTrail {
  /** Writes all the entries as one object. Throws unless OSS has stored it. */
  record(entries: AuditEntry[]): Promise<void>;
  /** Safe to repeat: calls with the same `id` and `time` store the entries once. `time` may be days old. */
  recordOnce(entries: AuditEntry | AuditEntry[], event: { id: string; time: Date }): Promise<void>;
}

/** Every use case takes this as its first argument. `functions/wiring.ts` builds it for each invocation. */
export interface Services extends Invocation {
  config: Config;
  trail: AuditTrail;
  urls: UrlSigning;
}
