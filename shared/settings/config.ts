// Every setting belongs to a group, and each function reads only the groups that it needs.
import { DAY } from '../contract/limits.js';
import { readDownloadConfig, readTimerConfig, readUploadLimits, readVerdictConfig } from './files.js';
import { readHttpConfig } from './http.js';
import { readNotifiedEvents, readNotifyConfig } from './notices.js';
import { listOf, oneOf, onOrOff, origin, seconds, secret } from './readers.js';
import { type Environment, readSettings, type Settings } from './settings.js';
import { readSigningConfig } from './signing.js';
import { readStorageConfig } from './storage.js';

const GROUPS = {
  http: readHttpConfig,
  limits: readUploadLimits,
  downloads: readDownloadConfig,
  timer: readTimerConfig,
  verdict: readVerdictConfig,
  notify: readNotifyConfig,
  events: readNotifiedEvents,
  accessLogs: (settings: Settings) => settings.optional('ACCESS_LOGS', onOrOff) ?? false,
  links: (settings: Settings) => ({
    secret: settings.required('LINK_SECRET', secret),
    publicUrl: settings.optional('PUBLIC_URL', origin),
    redirect: settings.optional('LINK_REDIRECT', oneOf(['auto', 'always', 'never'])) ?? 'auto',
  }),
  audit: (settings: Settings) => ({
    /** The first secret seals, and all of them verify. */
    secrets: settings.required('AUDIT_SECRET', listOf(secret)),
    sealPeriodMs: 1000 * (settings.optional('SEAL_PERIOD', seconds(60, DAY)) ?? 900),
  }),
};

type Group = keyof typeof GROUPS;
type Groups = { [Name in Group]: ReturnType<(typeof GROUPS)[Name]> };

/** Besides these, every function reads `storage` and `signing`. */
export const GROUPS_OF = {
  'sign-upload': ['http', 'limits', 'events', 'accessLogs'],
  'sign-download': ['http', 'links', 'downloads', 'events', 'accessLogs'],
  'verify-upload': ['verdict', 'notify', 'events'],
  'rotate-links': ['links', 'timer', 'verdict', 'notify', 'events', 'accessLogs'],
  'audit-log': ['http', 'audit', 'accessLogs', 'events'],
} satisfies Record<string, Group[]>;

export type FunctionName = keyof typeof GROUPS_OF;
export type Config = ReturnType<typeof readConfig>;

/** Throws one error that names every bad setting of the function. */
export function readConfig(name: FunctionName, environment: Environment) {
  const groups: Group[] = GROUPS_OF[name];
  const config = readSettings(environment, (settings) => {
    const storage = readStorageConfig(settings);
    const signing = readSigningConfig(settings, storage.region);
    const values = Object.fromEntries(groups.map((group) => [group, GROUPS[group](settings)]));
    if (name === 'audit-log' && values.accessLogs && !settings.has('LOGS_BUCKET'))
      settings.problems.push('LOGS_BUCKET: must be set when ACCESS_LOGS is on');
    return { groups, storage, signing, ...(values as Groups) };
  });
  for (const group of Object.keys(GROUPS).filter((other) => !(other in config))) {
    Object.defineProperty(config, group, {
      get() {
        throw new Error(`${name} does not read the ${group} settings. Add them to GROUPS_OF and to s.yaml.`);
      },
    });
  }
  return config;
}
