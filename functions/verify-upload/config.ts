import { readNotifyConfig } from '../../shared/notify/config.js';
import { readStorageConfig } from '../../shared/platform/config.js';
import { type Environment, readSettings } from '../../shared/platform/settings.js';

export function readConfig(environment: Environment) {
  return readSettings(environment, (settings) => ({
    storage: readStorageConfig(settings),
    notify: readNotifyConfig(settings),
  }));
}
