// Run by `s deploy` before anything is created. Built to dist/pre-deploy.cjs, which needs no node_modules.
import { checkSettings } from './check-settings.js';
import { loadDeployment } from './index.js';

/** Any id of the real length will do: it only goes into names. */
const ACCOUNT_ID = '1'.repeat(16);

try {
  // Serverless Devs has already added .env to the environment.
  checkSettings(loadDeployment(process.cwd(), process.env, ACCOUNT_ID));
} catch (error) {
  console.error(`Nothing was deployed. ${(error as Error).message}`);
  process.exitCode = 1;
}
