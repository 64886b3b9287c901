import { describe, expect, test } from 'vitest';
import { allow, BUCKET, openCloud, send } from './support.js';

describe.each(['v1', 'v2', 'v4'])('a %s URL', (version) => {
  test('ends with its expiry, or with its token if that is sooner', async () => {
    const { cloud, clock, signerFor, roleWith } = await openCloud();
    cloud.store.put(BUCKET, 'a', 'x');
    const { expiresAt, ...credentials } = roleWith('reader', allow('oss:GetObject', 'files/*'));
    const presign = (expiresIn) =>
      signerFor(credentials, version).presign({
        method: 'GET',
        key: 'a',
        expiresIn,
        now: new Date(clock.now()),
      });

    const brief = presign(600);
    expect((await send(brief)).text).toBe('x');
    clock.advance(602_000);
    expect(await send(brief)).toMatchObject({
      code: 'AccessDenied',
      text: expect.stringContaining('<ServerTime>'),
    });

    clock.advance(expiresAt - clock.now() - 600_000);
    const outliving = presign(3600);
    expect((await send(outliving)).status).toBe(200);
    clock.advance(602_000);
    expect((await send(outliving)).code).toBe('SecurityTokenExpired');
  });

  test('needs its own token', async () => {
    const { signerFor, roleWith } = await openCloud();
    const [mine, other] = [1, 2].map(() => roleWith('reader', allow('oss:GetObject', 'files/*')));
    const codeWith = async (securityToken) =>
      (
        await send(
          signerFor({ ...mine, securityToken }, version).presign({ method: 'GET', key: 'a', expiresIn: 60 }),
        )
      ).code;

    expect(await codeWith(mine.securityToken)).toBe('NoSuchKey');
    expect(await codeWith(undefined)).toBe('InvalidAccessKeyId');
    expect(await codeWith(other.securityToken)).toBe('InvalidSecurityToken');
    expect(await codeWith(mine.securityToken.slice(0, -8))).toBe('InvalidSecurityToken');
  });

  test('works only from the network that it names', async () => {
    const { cloud, signerFor } = await openCloud();
    cloud.store.put(BUCKET, 'a', 'x');
    const get = (restrict, headers) =>
      send({
        ...signerFor(cloud.owner, version).presign({ method: 'GET', key: 'a', expiresIn: 60, restrict }),
        headers,
      });
    const forwarded = { 'X-Forwarded-For': '203.0.113.9' };

    expect((await get({ sourceIp: '127.0.0.0/8' })).status).toBe(200);
    expect((await get({ sourceIp: '203.0.113.0/24' }, forwarded)).code).toBe('SignatureDoesNotMatch');
    expect((await get({ sourceIp: '203.0.113.0/24', allowForwarded: true }, forwarded)).status).toBe(200);
    expect((await get({ vpcId: 'vpc-12345' })).status).toBe(403);
  });
});

test('refuses a skewed clock, a second signature and a changed key, with the string to sign', async () => {
  const { clock, signerFor, client } = await openCloud();
  const { url } = signerFor().presign({ method: 'GET', key: 'a', expiresIn: 60 });

  expect(await send({ url, headers: { authorization: 'Bearer x' } })).toMatchObject({
    status: 400,
    code: 'InvalidArgument',
  });
  expect((await send({ url: url.replace('/a?', '/b?') })).text).toMatch(
    /<StringToSign>OSS4.*<CanonicalRequest>GET\n\/files\/b\n/s,
  );
  clock.advance(16 * 60_000);
  await expect(client().get('a')).rejects.toMatchObject({ code: 'RequestTimeTooSkewed' });
});

test('lets anonymous callers read only what is public', async () => {
  const { cloud, call } = await openCloud();
  await call('PUT', 'private', { headers: { 'x-oss-object-acl': 'private' }, body: 'x' });
  await call('PUT', 'public', { headers: { 'x-oss-object-acl': 'public-read' }, body: 'x' });
  await call('PUT', 'plain', { body: 'x' });
  const status = async (path, method) => (await send({ url: `${cloud.ossEndpoint}/${path}`, method })).status;
  const reads = () => Promise.all(['private', 'public', 'plain', 'missing', ''].map((path) => status(path)));

  expect(await reads()).toEqual([403, 200, 403, 403, 403]);
  cloud.putBucket(BUCKET, { acl: 'public-read' });
  expect(await reads()).toEqual([403, 200, 200, 404, 403]);
  expect([await status('plain', 'PUT'), await status('plain?response-expires=0')]).toEqual([403, 400]);
});

test('finds the bucket by host, and can close the public endpoint alone', async () => {
  const { cloud, signerFor, client } = await openCloud({ publicEndpointForbidden: true });
  cloud.store.put(BUCKET, 'a', 'x');
  const signed = signerFor().presign({ method: 'GET', key: 'a', expiresIn: 60 });
  const via = (host) => send({ ...signed, headers: { host } });

  expect(await send(signed)).toMatchObject({ status: 400, code: 'PublicEndpointForbidden' });
  expect((await via('files.localhost:1')).text).toBe('x');
  expect([(await via('other.localhost')).code, (await via('files.example.com')).code]).toEqual([
    'NoSuchBucket',
    'NoSuchBucket',
  ]);
  expect(String((await client({ endpoint: await cloud.originOf(BUCKET) }).get('a')).content)).toBe('x');
});

test('applies CORS rules to preflights, replies and errors', async () => {
  const { cloud } = await openCloud();
  const url = `${cloud.ossEndpoint}/a`;
  const origin = 'http://localhost:5173';
  const ask = (changes) => {
    const wish = {
      'access-control-request-method': 'PUT',
      'access-control-request-headers': 'Content-MD5, x-oss-a',
    };
    return send({ method: 'OPTIONS', url, headers: { origin, ...wish, ...changes } });
  };
  expect((await ask()).code).toBe('AccessForbidden');

  const rule = {
    AllowedOrigin: ['http://localhost:*'],
    AllowedMethod: ['GET', 'PUT'],
    ExposeHeader: ['ETag'],
  };
  cloud.putBucket(BUCKET, {
    cors: { CORSRule: [{ ...rule, AllowedHeader: ['content-md5', 'x-oss-*'], MaxAgeSeconds: 60 }] },
  });

  expect((await ask()).headers).toMatchObject({
    'access-control-allow-origin': origin,
    'access-control-allow-headers': 'content-md5, x-oss-a',
    'access-control-max-age': '60',
  });
  expect((await ask({ origin: 'http://example.com' })).status).toBe(403);
  expect((await ask({ 'access-control-request-method': 'DELETE' })).status).toBe(403);
  expect((await ask({ 'access-control-request-headers': 'authorization' })).status).toBe(403);
  expect(await send({ url, headers: { origin } })).toMatchObject({
    status: 403,
    headers: { 'access-control-expose-headers': 'ETag' },
  });
  expect(
    (await send({ url, headers: { origin: 'null' } })).headers['access-control-allow-origin'],
  ).toBeUndefined();
});

test.each([
  [{ versioning: true }, /versioning must be/],
  [{ versioning: 'Enabled', worm: { days: 1 } }, /exclude each other/],
  [{ cros: {} }, /"cros"/],
  [{ cors: { CORSRule: [{ AllowedOrigin: ['*'], AllowedMethod: ['OPTIONS'] }] } }, /"OPTIONS"/],
  [
    { cors: { CORSRule: [{ AllowedOrigin: ['*'], AllowedMethod: ['GET'], ExposeHeader: ['*'] }] } },
    /ExposeHeader/,
  ],
])('refuses the bucket settings %j', async (settings, message) => {
  const { cloud } = await openCloud();

  expect(() => cloud.putBucket('other', settings)).toThrow(message);
});
