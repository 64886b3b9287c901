import { readUploadLimits } from '../../shared/files/limits.js';
import { readStorageConfig } from '../../shared/platform/config.js';
import { readHttpConfig } from '../../shared/platform/http/config.js';
import { type Environment, readSettings } from '../../shared/platform/settings.js';
import { readSigningConfig } from '../../shared/platform/signing/config.js';

export function readConfig(environment: Environment) {
  return readSettings(environment, (settings) => {
    const storage = readStorageConfig(settings);
    return {
      storage,
      http: readHttpConfig(settings),
      signing: readSigningConfig(settings, storage.region),
      limits: readUploadLimits(settings),
    };
  });
}
