import { expect, it, onTestFinished } from 'vitest';
import { BUCKET_CHECKS } from '../../tools/doctor/checks/buckets.js';
import { packageRoot } from '../../tools/package-root.js';
import { loadDeployment } from '../../tools/stack/deployment/index.js';
import { startProxy } from '../doctor/patient.js';
import { temporaryFolder } from '../support/dev-process.js';
import { flowsOn, HOUR, withStack } from '../support/flows.js';
import { startTestStack } from '../support/stack.js';
import { ACCOUNT_ID, SECRETS } from './serverless-devs.js';

const policiesFor = (AUDIT_RETENTION_DAYS) =>
  loadDeployment(packageRoot, { ...SECRETS, AUDIT_RETENTION_DAYS }, ACCOUNT_ID)
    .resources.filter(({ type }) => type === 'ALIYUN::OSS::BucketWorm')
    .map(({ properties }) => properties);

it.each([undefined, '', '  ', '""'])('adds no retention policy for %j', (text) => {
  expect(policiesFor(text)).toEqual([]);
});

it.each([
  ['1', '1'],
  [' "365"\r', '365'],
  ['180d', '180'],
  ['25550 Days', '25550'],
])('reads AUDIT_RETENTION_DAYS=%j', (text, days) => {
  expect(policiesFor(text)).toEqual([
    { Bucket: `osslink-dev-${ACCOUNT_ID}-audit`, RetentionPeriodInDays: days },
  ]);
});

it.each(['0', '-1', '1.5', '25551', '7y', '3 65', '1,000', '1e3', 'on'])('refuses %j', (text) => {
  expect(() => policiesFor(text)).toThrow('AUDIT_RETENTION_DAYS must be unset, or a whole number of days');
});

it('the local stack enforces the policy, and osslink works under it', async () => {
  const app = flowsOn(await startTestStack({ env: { AUDIT_RETENTION_DAYS: '30' } }));
  onTestFinished(() => app.close());
  await app.upload();
  await app.tickAfter(HOUR);
  await app.tick('audit-log');
  const owner = await app.ossClient(app.buckets.audit);
  const [{ key }] = app.cloud.store.list(app.buckets.audit, 'segments/');

  await expect(owner.delete(key)).rejects.toMatchObject({ code: 'FileImmutable' });
  await expect(owner.put(key, Buffer.from('x'))).rejects.toMatchObject({ code: 'FileImmutable' });
  const { healthy, check } = await app.expectOk('GET', '/audit/status');
  expect([healthy, check.lastFull.segments > 0]).toEqual([true, true]);
});

it('the doctor says whether the policy is locked', () =>
  withStack({ env: { AUDIT_RETENTION_DAYS: '30' } }, async (app) => {
    const check = BUCKET_CHECKS.find(({ id }) => id === 'audit-bucket');
    const examine = (endpoint) => {
      const buckets = { names: app.buckets, region: app.oss.region, endpoint, credentials: app.cloud.owner };
      return check.run({ options: { buckets } });
    };
    const unlocked = await startProxy((reply) => {
      reply.body = Buffer.from(String(reply.body).replace('Locked', 'InProgress'));
      delete reply.headers['content-length'];
    });
    unlocked.target = app.oss.endpoint;

    expect(await examine(app.oss.endpoint)).toMatchObject({
      status: 'ok',
      detail: expect.stringContaining('30 days'),
    });
    expect(await examine(unlocked.url)).toMatchObject({
      status: 'warn',
      detail: expect.stringContaining('24 hours'),
    });
  }));

it('the local policy outlasts its setting, and cannot be shortened', async () => {
  const dataDir = temporaryFolder();
  const start = (AUDIT_RETENTION_DAYS) => withStack({ dataDir, env: { AUDIT_RETENTION_DAYS } }, () => {});
  await start('30');
  await start('');

  await expect(start('7')).rejects.toThrow('retention of 30 days is locked');
});
