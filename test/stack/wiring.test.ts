import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { packageRoot } from '../../tools/package-root.js';
import { generateSecrets } from '../../tools/stack/data-folder.js';
import { loadDeployment } from '../../tools/stack/deployment/index.js';
import { LOCAL_ACCOUNT, localSettings } from '../../tools/stack/settings.js';
import { useStack } from '../support/flows.js';

it("lets nothing in a shell that is set up for the cloud reach the local functions, but the app's own settings", () => {
  const local = 'http://localhost:1';
  const read = new Set();
  // Every variable that s.yaml asks for is set, and is marked as the cloud's.
  const record = new Proxy({}, { get: (_, name) => void read.add(name) || generateSecrets()[name] });
  loadDeployment(packageRoot, record, LOCAL_ACCOUNT.accountId);
  const marked = Object.fromEntries([...read].map((name) => [name, 'from/cloud']));
  // The template itself reads these two, and refuses any other text.
  const operator = { ...marked, ACCESS_LOGS: 'on', AUDIT_RETENTION_DAYS: '30' };

  const settings = localSettings(operator, generateSecrets(), {
    api: local,
    oss: local,
    sts: local,
    compute: local,
  });
  const { functions } = loadDeployment(packageRoot, settings, LOCAL_ACCOUNT.accountId);

  const variables = functions.flatMap((fn) => Object.entries(fn.environmentVariables));
  const passed = new Set(variables.filter(([, value]) => value.includes('from/cloud')).map(([name]) => name));
  expect(
    [...passed].filter((name) => /ENDPOINT|URL|SECRET|BUCKET|REGION|ARN|ISSUER|AUDIENCE/.test(name)),
  ).toEqual(['WEBHOOK_URL', 'WEBHOOK_SECRET']);
  expect(passed).toContain('MAX_SIZE');
  // Unset, each of these would default to the cloud.
  const endpoints = variables.filter(([name]) => name.endsWith('_ENDPOINT'));
  expect(new Set(endpoints.map(([, value]) => value))).toEqual(new Set([local]));
});

describe('the development routes', () => {
  const stack = useStack();
  const askForToken = (headers, body = { sub: '张三', scope: 'upload' }) =>
    stack.call('POST', '/_dev/token', { body, headers });

  it('serve the playground, and no other file', async () => {
    const typeOf = async (path) => (await stack.call('GET', path)).headers['content-type'];

    expect(await typeOf('/?x=1')).toBe('text/html; charset=utf-8');
    expect(await typeOf('/main.js')).toBe('text/javascript; charset=utf-8');
    expect(await typeOf('/style.css')).toBe('text/css; charset=utf-8');
    for (const path of ['/../cli.js', '/%2e%2e/cli.js', '//main.js'])
      expect((await stack.call('GET', path)).status).toBe(404);
  });

  it('give the playground a token that the API accepts', async () => {
    const { body, headers } = await askForToken({ origin: stack.url, 'sec-fetch-site': 'same-origin' });

    expect(decodeJwt(body.token)).toMatchObject({ sub: '张三', scope: 'upload' });
    expect(headers['access-control-allow-origin']).toBeUndefined();
    expect((await stack.call('GET', '/files', { token: body.token })).status).toBe(200);
  });

  it.each([
    { origin: 'https://other.example' },
    { origin: 'http://localhost:3000' },
    { origin: 'null' },
    { 'sec-fetch-site': 'cross-site' },
    { host: 'rebound.example', origin: 'http://rebound.example' },
    { host: 'localhost.rebound.example' },
  ])('give no token to a request with %j', async (headers) => {
    expect(await askForToken(headers)).toMatchObject({
      status: 403,
      text: expect.not.stringContaining('eyJ'),
    });
  });

  it.each(['', 'null', '{}', '{"sub": ""}', '{"sub": 1}', '{"sub": "a", "exp": 1}'])(
    'refuse the body %j',
    async (body) => {
      expect((await askForToken({}, body)).status).toBe(400);
    },
  );
});
