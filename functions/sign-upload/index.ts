import { UPLOAD_ROUTES } from '../../shared/api/routes.js';
import { HttpApi } from '../../shared/platform/http/api.js';
import { once } from '../../shared/platform/settings.js';
import { createUrlSigning } from '../../shared/platform/signing/url-signing.js';
import { fileServices } from '../services.js';
import { httpHandler } from '../wiring.js';
import { readConfig } from './config.js';
import { handlers } from './routes.js';

const instance = once(() => {
  const config = readConfig(process.env);
  const api = new HttpApi(config.http, UPLOAD_ROUTES, handlers);
  return { config, api, urlSigning: createUrlSigning('upload', config.signing, config.storage) };
});

export const handler = httpHandler((event, context) => {
  const { config, api, urlSigning } = instance();
  const services = fileServices(context, config.storage);
  return api.answer(event, { ...services, urls: urlSigning(services), limits: config.limits });
});
