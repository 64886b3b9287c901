// Run by `s deploy` before anything is created. Built to dist/pre-deploy.cjs, which needs no node_modules.
import { existsSync, readFileSync } from 'node:fs';
import { checkSettings } from './check-settings.js';
import { envFileProblems } from './env-file.js';
import { loadDeployment } from './index.js';
import { resolveResources, settingNames } from './s-yaml.js';

/** Any id of the real length will do: it only goes into names. */
const ACCOUNT_ID = '1'.repeat(16);

function checkEnvFile(): void {
  if (!existsSync('.env')) return;
  const problems = envFileProblems(readFileSync('.env', 'utf8'), settingNames('s.yaml'), process.env);
  if (problems.length > 0) throw new Error(problems.join('\n'));
}

/** The domain is deployed last, so a wrong path would otherwise show when all else has been created. */
function checkCertificate(): void {
  const { certConfig } = resolveResources('s.yaml', process.env, ACCOUNT_ID).domain?.props ?? {};
  const { certificate, privateKey } = certConfig as Record<string, string>;
  for (const [name, source, label] of [
    ['API_CERTIFICATE', certificate, 'CERTIFICATE'],
    ['API_PRIVATE_KEY', privateKey, 'PRIVATE KEY'],
  ]) {
    // PEM text or a URL is left for the component to judge.
    if (!source || /-----BEGIN|:\/\//.test(source)) continue;
    if (!existsSync(source)) throw new Error(`${name}: no file has this path.`);
    if (!readFileSync(source, 'utf8').includes(`${label}-----`))
      throw new Error(`${name}: must be the path of a PEM file with a ${label} in it.`);
  }
}

try {
  checkEnvFile();
  // Serverless Devs has already added .env to the environment.
  checkSettings(loadDeployment(process.cwd(), process.env, ACCOUNT_ID));
  checkCertificate();
} catch (error) {
  console.error(`Nothing was deployed. ${(error as Error).message}`);
  process.exitCode = 1;
}
