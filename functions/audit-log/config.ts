import { DAY } from '../../shared/api/limits.js';
import { readStorageConfig, readUrlConfig } from '../../shared/platform/config.js';
import { readHttpConfig } from '../../shared/platform/http/config.js';
import { listOf, seconds, secret } from '../../shared/platform/readers.js';
import { type Environment, readSettings } from '../../shared/platform/settings.js';

const DEFAULT_SEAL_PERIOD = 900;

export function readConfig(environment: Environment) {
  return readSettings(environment, (settings) => ({
    storage: readStorageConfig(settings),
    http: readHttpConfig(settings),
    urls: readUrlConfig(settings),
    secrets: settings.required('AUDIT_SECRET', listOf(secret)),
    sealPeriodMs: 1000 * (settings.optional('SEAL_PERIOD', seconds(60, DAY)) ?? DEFAULT_SEAL_PERIOD),
  }));
}
