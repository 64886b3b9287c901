import popCore from '@alicloud/pop-core';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compilePolicy, evaluate } from '../../tools/stack/cloud/ram/policy.js';
import { matchesWildcard } from '../../tools/stack/cloud/ram/wildcard.js';
import { ACCOUNT, allow, BUCKET, md5, openCloud, policyOf, trusting } from './support.js';

const arnOf = (role) => `acs:ram::${ACCOUNT}:role/${role}`;

describe('policies', () => {
  const deleteBody = '<Delete><Object><Key>in/a</Key></Object></Delete>';

  test.each([
    ['oss:GetObject', 'GET', 'in/a', {}],
    ['oss:GetObject', 'HEAD', 'in/a', {}],
    ['oss:GetObjectVersion', 'HEAD', 'in/a', { query: { versionId: 'null' } }],
    ['oss:PutObject', 'PUT', 'in/a', {}],
    ['oss:PutObject', 'POST', 'in/a', { query: { append: '', position: 0 } }],
    ['oss:PutObject', 'POST', 'in/a', { query: { uploads: '' } }],
    ['oss:PutObject', 'PUT', 'in/a', { query: { uploadId: 'x', partNumber: 1 } }],
    ['oss:PutObject', 'POST', 'in/a', { query: { uploadId: 'x' } }],
    ['oss:ListParts', 'GET', 'in/a', { query: { uploadId: 'x' } }],
    ['oss:AbortMultipartUpload', 'DELETE', 'in/a', { query: { uploadId: 'x' } }],
    ['oss:DeleteObject', 'DELETE', 'in/a', {}],
    [
      'oss:DeleteObject',
      'POST',
      '',
      { query: { delete: '' }, headers: { 'Content-MD5': md5(deleteBody) }, body: deleteBody },
    ],
    ['oss:DeleteObjectVersion', 'DELETE', 'in/a', { query: { versionId: 'null' } }],
    ['oss:ListObjects', 'GET', '', { query: { 'list-type': 2 } }],
    ['oss:ListObjectVersions', 'GET', '', { query: { versions: '' } }],
    ['oss:ListMultipartUploads', 'GET', '', { query: { uploads: '' } }],
    ['oss:GetBucketCors', 'GET', '', { query: { cors: '' } }],
  ])('%s, and nothing else, allows %s %s %j', async (action, method, key, options) => {
    const { call, roleWith } = await openCloud();
    const path = key || options.body ? 'files/in/*' : 'files';
    const isDenied = async (statement) =>
      (await call(method, key, { ...options, credentials: roleWith('role', statement) })).status === 403;

    expect(await isDenied(allow(action, path))).toBe(false);
    expect(await isDenied(allow(action, 'files/out/*'))).toBe(true);
    expect(await isDenied({ Effect: 'Allow', NotAction: action, Resource: '*' })).toBe(true);
  });

  test('a Deny wins, a copy needs its source, and oss:Prefix narrows a listing', async () => {
    const { cloud, call, roleWith } = await openCloud();
    cloud.store.put(BUCKET, 'secret', 'x');
    const credentials = roleWith(
      'role',
      allow('oss:*Object', 'files/*'),
      allow('oss:Get*', 'files/secret', { Effect: 'Deny' }),
      allow('oss:ListObjects', 'files', { Condition: { StringLike: { 'oss:Prefix': ['in/*'] } } }),
    );
    const status = async (method, key, options) =>
      (await call(method, key, { ...options, credentials })).status;

    expect([await status('GET', 'secret'), await status('GET', 'Secret')]).toEqual([403, 404]);
    expect(await status('PUT', 'copy', { headers: { 'x-oss-copy-source': '/files/secret' } })).toBe(403);
    expect([await status('GET', '', { query: { prefix: 'in/a' } }), await status('GET', '')]).toEqual([
      200, 403,
    ]);
  });

  test.each([
    [{ IpAddress: { 'acs:SourceIp': ['10.0.0.0/8', '203.0.113.*'] } }, true],
    [{ NotIpAddress: { 'acs:SourceIp': '203.0.113.0/24' } }, false],
    [{ DateLessThan: { 'acs:CurrentTime': '2026-01-01T08:00:01+08:00' } }, true],
    [{ DateGreaterThan: { 'acs:CurrentTime': '2026-01-01T00:00:00Z' } }, false],
    [{ StringEquals: { 'oss:Prefix': '' } }, false],
    [{ StringNotEquals: { 'oss:Prefix': 'a' } }, true],
    [{ Bool: { 'acs:SecureTransport': true }, StringEqualsIgnoreCase: { 'acs:UserAgent': 'CURL' } }, true],
    [{ Bool: { 'acs:SecureTransport': 'false' }, StringEquals: { 'acs:UserAgent': 'curl' } }, false],
  ])('the condition %j is %s', (Condition, holds) => {
    const facts = {
      'acs:SourceIp': '203.0.113.9',
      'acs:CurrentTime': '2026-01-01T00:00:00.000Z',
      'acs:SecureTransport': 'true',
      'acs:UserAgent': 'curl',
    };
    const statements = compilePolicy(policyOf({ Effect: 'Allow', Action: '*', Resource: '*', Condition }));

    expect(evaluate(statements, 'oss:GetObject', 'any', facts) === 'Allow').toBe(holds);
  });

  test.each([
    [{ Effect: 'allow' }, /Effect/],
    [{ Conditions: {} }, /Conditions/],
    [{ NotAction: 'oss:GetObject' }, /either Action or NotAction/],
    [{ Resource: { 'Fn::Sub': 'x' } }, /Resource/],
    [{ Resource: 'files/*' }, /files\/\*/],
    [{ Action: [] }, /empty/],
    [{ Condition: [] }, /not an object/],
    [{ Condition: { constructor: { 'oss:Prefix': 'a' } } }, /not supported/],
    [{ Condition: { StringSimilar: { 'oss:Prefix': 'a' } } }, /StringSimilar/],
    [{ Condition: { StringNotEquals: { 'acs:SourceVpc': 'a' } } }, /acs:SourceVpc/],
    [{ Condition: { DateLessThan: { 'acs:CurrentTime': 'soon' } } }, /soon/],
  ])('a role with %j is an error', async (change, message) => {
    const { roleWith } = await openCloud();

    expect(() => roleWith('role', allow('oss:*', '*', change))).toThrow(message);
  });

  test('wildcards agree with a regular expression', () => {
    const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
    const property = fc.property(
      text('a', 'b', '*', '?'),
      text('a', 'b', '*', '😀'),
      (pattern, candidate) => {
        const expression = new RegExp(`^${pattern.replaceAll('?', '.').replaceAll('*', '.*')}$`, 'u');
        expect(matchesWildcard(pattern, candidate)).toBe(expression.test(candidate));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 5000 });
  });
});

describe('AssumeRole through pop-core', () => {
  async function open() {
    const opened = await openCloud();
    const { cloud, roleWith } = opened;
    const mayAssume = {
      Effect: 'Allow',
      Action: 'sts:AssumeRole',
      Resource: `acs:ram:*:${ACCOUNT}:role/Sign*`,
    };
    const caller = roleWith('caller', mayAssume);
    const putRole = (name, trusted, statement = allow('oss:GetObject', 'files/*')) =>
      cloud.putRole({
        name,
        trustPolicy: trusting({ RAM: [trusted] }),
        policies: [policyOf(statement)],
        maxSessionDuration: 7200,
      });
    putRole('Signer', arnOf('Caller'));
    putRole('signer-of-another', arnOf('another'));
    putRole('open-to-account', `acs:ram::${ACCOUNT}:root`);

    const assume = async (parameters, credentials = caller, method = 'POST') => {
      const client = new popCore.RPCClient({
        ...credentials,
        endpoint: cloud.stsEndpoint,
        apiVersion: '2015-04-01',
      });
      const all = { RoleArn: arnOf('signer'), RoleSessionName: 'test', ...parameters };
      const { Credentials: given } = await client.request('AssumeRole', all, { method, timeout: 60_000 });
      const {
        AccessKeyId: accessKeyId,
        AccessKeySecret: accessKeySecret,
        SecurityToken: securityToken,
      } = given;
      return { accessKeyId, accessKeySecret, securityToken, expiresAt: new Date(given.Expiration) };
    };
    return { ...opened, caller, assume, putRole };
  }

  test.each(['POST', 'GET'])('by %s gives a realistic token that ali-oss can use', async (method) => {
    const { cloud, assume, caller, client } = await open();
    cloud.store.put(BUCKET, 'a', 'x');
    const before = Date.now();

    const credentials = await assume({ DurationSeconds: 7200 }, caller, method);

    expect(credentials.securityToken).toMatch(/^CAIS[A-Za-z0-9+/=]{600,}$/);
    expect(credentials.expiresAt.getTime()).toBeGreaterThan(before + 7_199_000);
    expect(credentials.expiresAt.getTime()).toBeLessThanOrEqual(Date.now() + 7_200_000);
    for (const authorizationV4 of [true, false]) {
      expect(String((await client({ ...credentials, authorizationV4 }).get('a')).content)).toBe('x');
    }
  });

  test("allows what both role and session policy allow, and follows the role's changes", async () => {
    const { assume, call, putRole } = await open();
    const credentials = await assume({ Policy: JSON.stringify(policyOf(allow('oss:*', 'files/报 告/*'))) });
    const status = async (method, key) => (await call(method, key, { credentials })).status;

    expect([
      await status('GET', '报 告/a'),
      await status('GET', 'b'),
      await status('PUT', '报 告/a'),
    ]).toEqual([404, 403, 403]);
    putRole('Signer', arnOf('caller'), allow('oss:ListObjects', 'files'));
    expect(await status('GET', '报 告/a')).toBe(403);
  });

  test.each([
    [{ DurationSeconds: 7201 }, 400, 'InvalidParameter.DurationSeconds'],
    [{ DurationSeconds: 899 }, 400, 'InvalidParameter.DurationSeconds'],
    [{ RoleSessionName: 'a b' }, 400, 'InvalidParameter.RoleSessionName'],
    [{ RoleArn: 'signer' }, 400, 'InvalidParameter.RoleArn'],
    [{ Policy: '{"Version":"1"}' }, 400, 'InvalidParameter.PolicyGrammar'],
    [
      { Policy: JSON.stringify(policyOf(allow('oss:*', 'x'.repeat(2048)))) },
      400,
      'InvalidParameter.PolicySize',
    ],
    [{ RoleArn: arnOf('signer-missing') }, 404, 'EntityNotExist.Role'],
    [{ RoleArn: arnOf('signer-of-another') }, 403, 'NoPermission'],
    [{ RoleArn: arnOf('open-to-account') }, 403, 'NoPermission'],
    [{ Timestamp: '2020-01-01T00:00:00Z' }, 400, 'InvalidTimeStamp.Expired'],
  ])('refuses case %#', async (parameters, statusCode, code) => {
    const { assume } = await open();

    await expect(assume(parameters)).rejects.toMatchObject({ code, entry: { response: { statusCode } } });
  });

  test('checks who calls', async () => {
    const { cloud, assume, caller } = await open();
    await assume({ RoleArn: arnOf('open-to-account'), SignatureNonce: 'once' }, cloud.owner);

    await expect(assume({ SignatureNonce: 'once' })).rejects.toMatchObject({ code: 'SignatureNonceUsed' });
    await expect(assume({}, cloud.owner)).rejects.toMatchObject({ code: 'NoPermission' });
    await expect(assume({}, { ...caller, accessKeySecret: 'x' })).rejects.toMatchObject({
      code: 'SignatureDoesNotMatch',
    });
    await expect(assume({}, { ...caller, securityToken: 'x' })).rejects.toMatchObject({
      code: 'InvalidSecurityToken.Malformed',
    });
    expect(() => cloud.serviceCredentials('caller', 'oss.aliyuncs.com')).toThrow(
      'does not trust oss.aliyuncs.com',
    );
  });

  test('can be throttled, and is counted', async () => {
    const { cloud, assume } = await open();
    const requests = [];
    cloud.onRequest((request) => requests.push(request));
    cloud.setFaults(({ service }) => (service === 'sts' ? { error: 'throttled' } : undefined));

    await expect(assume()).rejects.toMatchObject({ code: 'Throttling.User' });
    expect(requests).toMatchObject([{ operation: 'AssumeRole', role: 'caller', status: 400 }]);
  });
});

test('answers for other services too', async () => {
  const { cloud, clock, roleWith } = await openCloud();
  const { accessKeyId, securityToken } = roleWith('role', {
    Effect: 'Allow',
    Action: 'fc:Invoke*',
    Resource: 'acs:fc:*:*:functions/a',
  });
  const mayInvoke = (name) =>
    cloud.isAllowed(
      cloud.authenticate(accessKeyId, securityToken),
      'fc:InvokeFunction',
      `acs:fc:cn-hangzhou:${ACCOUNT}:functions/${name}`,
    );

  expect([mayInvoke('a'), mayInvoke('b')]).toEqual([true, false]);
  clock.advance(36 * 3_600_000 + 1000);
  expect(cloud.authenticate(accessKeyId, securityToken)).toBeUndefined();
});
