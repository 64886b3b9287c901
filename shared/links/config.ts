import { origin, secret } from '../platform/readers.js';
import type { Settings } from '../platform/settings.js';

export interface LinkConfig {
  secret: string;
  publicUrl: string | undefined;
}

export function readLinkConfig(settings: Settings): LinkConfig {
  return {
    secret: settings.required('LINK_SECRET', secret),
    publicUrl: settings.optional('PUBLIC_URL', origin),
  };
}
