import { createRequire } from 'node:module';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { LOCAL_ACCOUNT } from '../../tools/stack/settings.js';
import { startTestStack } from '../support/stack.js';

const { RPCClient } = createRequire(import.meta.url)('@alicloud/pop-core');

const FUNCTIONS = ['sign-upload', 'sign-download', 'verify-upload', 'rotate-links', 'audit-log'];
const SIGNERS = ['upload-signer', 'download-signer'];
const ROLES = [...FUNCTIONS, ...SIGNERS, 'trigger'];
const BYTES = Buffer.from('x');

let stack;
const credentials = {};
const { accountId, region } = LOCAL_ACCOUNT;

/** With no session policy, so the result is all that the role allows. */
async function assume(caller, role) {
  const sts = new RPCClient({
    ...credentials[caller],
    endpoint: stack.cloud.stsEndpoint,
    apiVersion: '2015-04-01',
  });
  const request = { RoleArn: `acs:ram::${accountId}:role/osslink-local-${role}`, RoleSessionName: 'test' };
  const { Credentials } = await sts.request('AssumeRole', request, { method: 'POST', timeout: 60_000 });
  const {
    AccessKeyId: accessKeyId,
    AccessKeySecret: accessKeySecret,
    SecurityToken: securityToken,
  } = Credentials;
  return { accessKeyId, accessKeySecret, securityToken };
}

/** The roles for which `attempt` is not denied. Any other failure fails the test. */
async function whoSucceeds(attempt) {
  const allowed = [];
  for (const role of ROLES) {
    try {
      await attempt(role);
      allowed.push(role);
    } catch (error) {
      if (!['AccessDenied', 'NoPermission'].includes(error.code)) throw error;
    }
  }
  return allowed;
}

const OPERATIONS = {
  read: (oss, key) => oss.get(key),
  write: (oss, key) => oss.put(key, BYTES),
  delete: (oss, key) => oss.delete(key),
  list: (oss, prefix) => oss.list({ prefix }),
};

function whoCan(operation, bucket, key) {
  return whoSucceeds(async (role) => {
    const { accessKeyId, accessKeySecret, securityToken: stsToken } = credentials[role];
    stack.cloud.store.put(stack.buckets[bucket], key, BYTES);
    const options = {
      accessKeyId,
      accessKeySecret,
      stsToken,
      refreshSTSToken: async () => options,
      refreshSTSTokenInterval: 1e9,
    };
    await OPERATIONS[operation](await stack.ossClient(stack.buckets[bucket], options), key);
  });
}

function whoIsAllowed(action, resource) {
  const principalOf = ({ accessKeyId, securityToken }) =>
    stack.cloud.authenticate(accessKeyId, securityToken);
  return ROLES.filter((role) => stack.cloud.isAllowed(principalOf(credentials[role]), action, resource));
}

beforeAll(async () => {
  stack = await startTestStack({ env: { NOTIFY_FUNCTION: 'shop/hook' } });
  stack.setEventFilter(() => 0);
  for (const name of FUNCTIONS)
    credentials[name] = stack.cloud.serviceCredentials(`osslink-local-${name}`, 'fc.aliyuncs.com');
  credentials.trigger = stack.cloud.serviceCredentials('osslink-local-trigger', 'oss.aliyuncs.com');
  credentials['upload-signer'] = await assume('sign-upload', 'upload-signer');
  credentials['download-signer'] = await assume('sign-download', 'download-signer');
});
afterAll(() => stack.close());

describe("the template's roles, tried with ali-oss", () => {
  it('are all covered here', () => {
    const names = stack.deployment.resources.flatMap(({ properties }) => properties.RoleName ?? []);
    expect(names.toSorted()).toEqual(ROLES.map((role) => `osslink-local-${role}`).sort());
  });

  // biome-ignore format: a table
  it.each([
    ['write', 'files', 'uploads/a', ['sign-upload', 'rotate-links', 'upload-signer']],
    ['write', 'files', 'uploads-old/a', []],
    ['write', 'files', 'osslink-exports/a', ['audit-log']],
    ['delete', 'files', 'uploads/a', ['sign-upload', 'rotate-links']],
    ['delete', 'files', 'existing/a', []],
    ['read', 'files', 'uploads/a', ['sign-upload', 'sign-download', 'verify-upload', 'rotate-links', 'download-signer']],
    ['read', 'files', 'existing/a', ['sign-download', 'rotate-links', 'download-signer']],
    ['list', 'files', 'uploads/', []],
    ['write', 'state', 'files/a', ['sign-upload', 'verify-upload', 'rotate-links']],
    ['write', 'state', 'links/a', ['sign-download', 'rotate-links']],
    ['read', 'state', 'links/a', ['sign-upload', 'sign-download', 'rotate-links']],
    ['write', 'state', 'uses/a', ['sign-upload', 'sign-download']],
    ['write', 'state', 'stable/a', ['sign-download']],
    ['read', 'state', 'stable/a', ['sign-download']],
    ['delete', 'state', 'files/a', ['sign-upload', 'rotate-links']],
    ['delete', 'state', 'volumes/files/a/1', []],
    ['delete', 'state', 'links/a', []],
    ['delete', 'state', 'uses/a', []],
    ['delete', 'state', 'due/a', ['verify-upload', 'rotate-links']],
    ['write', 'state', 'checks/a', ['audit-log']],
    ['delete', 'state', 'checks/a', []],
    ['write', 'state', 'heartbeats/rotate-links', ['rotate-links']],
    ['write', 'state', 'due/0-links/a', ['sign-upload', 'sign-download', 'verify-upload', 'rotate-links']],
    ['write', 'audit', 'records/a', FUNCTIONS],
    ['write', 'audit', 'segments/a', ['audit-log']],
    ['read', 'audit', 'records/a', ['audit-log']],
    ['list', 'audit', 'records/', ['audit-log']],
    ['delete', 'audit', 'records/a', []],
    ['delete', 'audit', 'late/a', []],
    ['delete', 'audit', 'segments/a', []],
    ['read', 'logs', 'access/a', ['audit-log']],
    ['list', 'logs', 'access/', ['audit-log']],
    ['write', 'logs', 'access/a', []],
    ['delete', 'logs', 'access/a', []],
    ['read', 'state', 'keys/a', ['sign-upload', 'sign-download', 'rotate-links', 'audit-log']],
    ['delete', 'state', 'keys/a', []],
    ['write', 'state', 'log-reader/a', ['audit-log']],
    ['write', 'state', 'log-seen/a', ['audit-log']],
  ])('who can %s in %s at %s', async (operation, bucket, key, roles) => {
    expect(await whoCan(operation, bucket, key)).toEqual(roles);
  });

  it('let sign-download assume no role that can write', async () => {
    expect(await whoSucceeds((role) => assume(role, 'upload-signer'))).toEqual(['sign-upload']);
    expect(await whoSucceeds((role) => assume(role, 'download-signer'))).toEqual([
      'sign-download',
      'rotate-links',
    ]);
    for (const name of FUNCTIONS) expect(await whoSucceeds((role) => assume(role, name))).toEqual([]);
  });

  it('may invoke only what they must', () => {
    const invokers = (path) => whoIsAllowed('fc:InvokeFunction', `acs:fc:${region}:${accountId}:${path}`);

    expect(invokers('functions/osslink-local-verify-upload')).toEqual(['rotate-links', 'trigger']);
    expect(invokers('functions/osslink-local-rotate-links')).toEqual(['rotate-links']);
    expect(invokers('functions/osslink-local-audit-log')).toEqual([
      'verify-upload',
      'rotate-links',
      'audit-log',
    ]);
    expect(invokers('services/shop/functions/hook')).toEqual(['verify-upload', 'rotate-links']);
    expect(invokers('functions/osslink-local-sign-upload')).toEqual([]);
    expect(invokers('functions/osslink-prod-verify-upload')).toEqual([]);
    expect(invokers('services/shop/functions/other')).toEqual([]);
  });

  it('name their actions one by one, and none that changes a setting or reaches another stage', () => {
    const statements = stack.deployment.resources
      .flatMap(({ properties }) => properties.Policies ?? [])
      .flatMap((policy) => policy.PolicyDocument.Statement);

    expect(new Set(statements.flatMap(({ Action }) => Action))).toEqual(
      new Set([
        ...['GetObject', 'GetObjectVersion', 'PutObject', 'DeleteObject', 'DeleteObjectVersion'].map(
          (name) => `oss:${name}`,
        ),
        ...['ListObjects', 'ListObjectVersions', 'ListParts', 'AbortMultipartUpload'].map(
          (name) => `oss:${name}`,
        ),
        'sts:AssumeRole',
        'fc:InvokeFunction',
        'log:PostLogStoreLogs',
      ]),
    );
    const own = new RegExp(
      `:${accountId}:((role|project|functions)/)?osslink-local-[\\w-]+(/|$)|:services/shop[/.]`,
    );
    expect(statements.flatMap(({ Resource }) => Resource).filter((resource) => !own.test(resource))).toEqual(
      [],
    );
  });
});
