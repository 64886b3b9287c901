import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { HOUR, MINUTE, startReceiver, useStack, withStack } from '../support/flows.js';

const inAnHour = (app) => Math.floor(app.clock.now() / 1000) + 3600;
const listFiles = (app, token) => app.call('GET', '/files', { token });
const withSecret = (secret, claims) =>
  new SignJWT(claims).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret));

async function keyPair(alg, kid) {
  const { publicKey, privateKey } = await generateKeyPair(alg);
  const sign = (claims) =>
    new SignJWT({ sub: 'alice', ...claims }).setProtectedHeader({ alg, kid }).sign(privateKey);
  return { jwk: { ...(await exportJWK(publicKey)), kid }, sign };
}

describe('with a secret', () => {
  const previous = 'an-earlier-secret-of-at-least-32-bytes';
  const app = useStack({
    env: { JWT_PREVIOUS_SECRET: previous, CORS_ORIGINS: 'https://App.example.com/, https://*.example.org' },
  });

  test('the scheme and header names work in any case', async () => {
    const reply = await app.call('GET', '/files/', {
      headers: { AUTHORIZATION: `bearer  ${await app.token()}` },
    });
    expect(reply.status).toBe(200);
  });

  test('tokens of the previous secret still work', async () => {
    expect((await listFiles(app, await withSecret(previous, { sub: 'a', exp: inAnHour(app) }))).status).toBe(
      200,
    );
  });

  test.each([
    ['no token', () => undefined, /Authorization: Bearer/],
    ['junk', () => 'a.b.c', /not a valid JWT/],
    ['another secret', () => withSecret('x'.repeat(32), { sub: 'a', exp: inAnHour(app) }), /signature/],
    ['alg none', () => new UnsecuredJWT({ sub: 'a', exp: inAnHour(app) }).encode(), /alg/],
    ['an expired token', () => app.token({ exp: inAnHour(app) - 3601 }), /expired/],
    ['exp in milliseconds', () => app.token({ exp: Date.now() }), /milliseconds/],
    ['no exp', () => app.token({ exp: undefined }), /exp claim is missing/],
    ['no sub', () => app.token({ sub: undefined }), /sub claim is missing/],
    ['an empty sub', () => app.token({ sub: '' }), /sub claim/],
    ['a later nbf', () => app.token({ nbf: inAnHour(app) - 60 }), /nbf/],
    ['a malformed limit', () => app.token({ maxSize: '5 MB' }), /maxSize/],
    ['malformed prefixes', () => app.token({ prefixes: [1] }), /prefixes/],
  ])('%s gets 401 with the cause, and no audit record', async (_, token, message) => {
    let reply;
    const requests = await app.requestsDuring(async () => {
      reply = await listFiles(app, await token());
    });
    expect(reply).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer' } });
    expect(reply.body.error.message).toMatch(message);
    expect(requests).toEqual([]);
  });

  test.each([
    [undefined, { '/uploads': 400, '/downloads': 400, '/links': 403, '/audit/trace': 403 }],
    ['', { '/uploads': 403, '/downloads': 403, '/links': 403, '/audit/trace': 403 }],
    ['openid link', { '/uploads': 403, '/downloads': 403, '/links': 400, '/audit/trace': 403 }],
    [['download', 'audit'], { '/uploads': 403, '/downloads': 400, '/links': 403, '/audit/trace': 400 }],
    ['admin', { '/uploads': 400, '/downloads': 400, '/links': 400, '/audit/trace': 403 }],
  ])('the scope %j opens only its routes', async (scope, statuses) => {
    for (const [path, status] of Object.entries(statuses))
      expect((await app.api('POST', path, {}, { scope })).status).toBe(status);
  });

  test('a numeric subject is the same caller as its text', async () => {
    const { file } = await app.declare('hello', {}, { sub: 42 });
    expect((await app.api('GET', `/files/${file.id}`, undefined, { sub: '42' })).status).toBe(200);
  });

  test.each([
    ['https://app.example.com', true],
    ['https://a.example.org', true],
    ['https://app.example.com.evil.example', false],
    ['http://app.example.com', false],
    ['null', false],
  ])('CORS for %s: %s, on errors too', async (origin, allowed) => {
    const preflight = await app.call('OPTIONS', '/uploads', {
      headers: { origin, 'access-control-request-method': 'POST' },
    });
    const failure = await app.call('GET', '/files', { headers: { origin } });
    expect(preflight.status).toBe(allowed ? 204 : 403);
    for (const { headers } of [preflight, failure])
      expect(headers['access-control-allow-origin']).toBe(allowed ? origin : undefined);
  });

  test('a wrong method names the right one', async () => {
    expect(await app.api('GET', '/uploads')).toMatchObject({ status: 405, headers: { allow: 'POST' } });
  });
});

test('with no key configured every call is refused', () =>
  withStack({ functionEnv: { 'sign-upload': { JWT_SECRET: '' } } }, async (app) => {
    expect((await listFiles(app, await app.token())).body.error).toMatchObject({
      code: 'Unauthorized',
      message: expect.stringContaining('JWT_SECRET'),
    });
  }));

test('an inline key set checks issuer and audience, and its key is no HS256 secret', async () => {
  const { jwk, sign } = await keyPair('RS256', 'one');
  const env = {
    JWT_SECRET: '',
    JWT_JWKS: JSON.stringify({ keys: [jwk] }),
    JWT_ISSUER: 'https://id.example.com',
    JWT_AUDIENCE: 'files',
  };
  await withStack({ functionEnv: { 'sign-upload': env } }, async (app) => {
    const claims = { sub: 'a', exp: inAnHour(app), iss: env.JWT_ISSUER, aud: 'files' };
    expect((await listFiles(app, await sign(claims))).status).toBe(200);
    expect((await listFiles(app, await sign({ ...claims, iss: 'other' }))).body.error.message).toMatch(
      /iss claim/,
    );
    expect((await listFiles(app, await sign({ ...claims, aud: 'other' }))).body.error.message).toMatch(
      /aud claim/,
    );
    expect((await listFiles(app, await withSecret(env.JWT_JWKS, claims))).body.error.message).toMatch(/alg/);
  });
});

test('a key set by URL is cached, follows new keys, and outlasts a short outage only', async () => {
  const [first, second] = [await keyPair('ES256', 'first'), await keyPair('EdDSA', 'second')];
  const keys = [first.jwk];
  const issuer = await startReceiver((response) => response.end(JSON.stringify({ keys })));
  await withStack({ env: { JWT_JWKS: `${issuer.url}/jwks.json` } }, async (app) => {
    const statusWith = async ({ sign }) => (await listFiles(app, await sign({ exp: inAnHour(app) }))).status;
    expect([await statusWith(first), await statusWith(first), await statusWith(second)]).toEqual([
      200, 200, 401,
    ]);
    expect(issuer.requests).toHaveLength(1);

    keys.push(second.jwk);
    app.clock.advance(MINUTE);
    expect(await statusWith(second)).toBe(200);

    issuer.respond = (response) => response.writeHead(500).end();
    app.clock.advance(20 * MINUTE);
    expect(await statusWith(first)).toBe(200);
    app.clock.advance(HOUR);
    expect(await statusWith(first)).toBe(503);
  }).finally(issuer.close);
});

test.each([
  ['0', '127.0.0.1'],
  ['1', '203.0.113.7'],
])("with TRUSTED_PROXY_HOPS=%s the caller's address is %s", (hops, sourceIp) =>
  withStack({ env: { TRUSTED_PROXY_HOPS: hops } }, async (app) => {
    await app.call('GET', '/files/none', {
      token: await app.token(),
      headers: { 'x-forwarded-for': '198.51.100.1, 203.0.113.7' },
    });
    expect(await app.audit()).toMatchObject([{ sourceIp }]);
  }),
);
