import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { describe, expect, it } from 'vitest';
import { readConfig } from '../../shared/settings/config.js';
import { packageRoot } from '../../tools/package-root.js';
import { loadDeployment } from '../../tools/stack/deployment/index.js';
import { ACCOUNT_ID, copyOfDeployment, SECRETS } from './serverless-devs.js';

const load = (settings = {}, root = packageRoot) =>
  loadDeployment(root, { ...SECRETS, ...settings }, ACCOUNT_ID);
const ofType = ({ resources }, type) =>
  resources.filter((each) => each.type === type).map((each) => each.properties);

// Names, types and required properties as the ROS reference and @alicloud/ros-cdk-{oss,ram,sls} give them.
const text = v.pipe(v.string(), v.nonEmpty());
const texts = v.pipe(v.array(text), v.nonEmpty());
const within = (least, most) => v.pipe(v.number(), v.integer(), v.minValue(least), v.maxValue(most));
const shape = (required, optional = {}) =>
  v.strictObject({ ...required, ...v.partial(v.object(optional)).entries });
const policyOf = (statement) =>
  shape({
    Version: v.literal('1'),
    Statement: v.array(shape({ Effect: v.picklist(['Allow', 'Deny']), ...statement })),
  });
const days = shape({ Days: within(1, 36_500) });

const DOCUMENTED = {
  'ALIYUN::OSS::Bucket': shape(
    { BucketName: text },
    {
      AccessControl: v.picklist(['private', 'public-read', 'public-read-write']),
      BlockPublicAccess: v.boolean(),
      ServerSideEncryptionConfiguration: shape({ SSEAlgorithm: v.picklist(['AES256', 'KMS']) }),
      CORSConfiguration: shape(
        {
          CORSRule: v.array(
            shape(
              {
                AllowedOrigin: texts,
                AllowedMethod: v.array(v.picklist(['GET', 'PUT', 'POST', 'DELETE', 'HEAD'])),
              },
              { AllowedHeader: texts, ExposeHeader: texts, MaxAgeSeconds: v.number() },
            ),
          ),
        },
        { ResponseVary: v.boolean() },
      ),
      LifecycleConfiguration: shape({
        Rule: v.array(
          shape(
            { Prefix: text },
            {
              ID: text,
              Status: v.picklist(['Enabled', 'Disabled']),
              Expiration: days,
              AbortMultipartUpload: days,
            },
          ),
        ),
      }),
    },
  ),
  'ALIYUN::OSS::BucketLogging': shape({ Bucket: text, TargetBucket: text }, { TargetPrefix: text }),
  'ALIYUN::RAM::Role': shape(
    {
      RoleName: text,
      AssumeRolePolicyDocument: policyOf({
        Action: text,
        Principal: shape({}, { Service: texts, RAM: texts }),
      }),
    },
    {
      Description: text,
      MaxSessionDuration: within(3600, 43_200),
      Policies: v.array(
        shape({ PolicyName: text, PolicyDocument: policyOf({ Action: texts, Resource: texts }) }),
      ),
    },
  ),
  'ALIYUN::SLS::Project': shape({ Name: text }, { Description: v.pipe(text, v.maxLength(64)) }),
  'ALIYUN::SLS::Logstore': shape(
    { ProjectName: text, LogstoreName: text },
    {
      TTL: within(1, 3600),
      ShardCount: within(1, 100),
      AutoSplit: v.boolean(),
      MaxSplitShard: within(1, 64),
    },
  ),
  'ALIYUN::SLS::Index': shape({
    ProjectName: text,
    LogstoreName: text,
    FullTextIndex: shape({ Enable: v.boolean() }, { IncludeChinese: v.boolean() }),
  }),
};

describe('the ROS template', () => {
  it.each([{}, { CORS_ORIGINS: 'https://a.example', NOTIFY_FUNCTION: 'shop/hook', ACCESS_LOGS: 'on' }])(
    'uses only documented properties, with the settings %o',
    (settings) => {
      for (const { id, type, properties } of load(settings).resources) {
        expect(v.safeParse(DOCUMENTED[type], properties).issues?.map(v.getDotPath), id).toBeUndefined();
      }
    },
  );

  it("keeps each policy within ROS's 2,048 characters, with the longest names", () => {
    const deployment = load({
      REGION: 'cn-zhangjiakou',
      STAGE: 's'.repeat(20),
      FILES_BUCKET: 'b'.repeat(63),
      UPLOADS_PREFIX: 'p'.repeat(127),
      NOTIFY_FUNCTION: `${'s'.repeat(128)}/${'f'.repeat(64)}`,
    });

    for (const { PolicyName, PolicyDocument } of ofType(deployment, 'ALIYUN::RAM::Role').flatMap(
      (role) => role.Policies,
    ))
      expect(JSON.stringify(PolicyDocument).length, PolicyName).toBeLessThanOrEqual(2048);
  });

  it('makes four private, encrypted, unversioned buckets that removing the stack cannot empty', () => {
    const buckets = ofType(load(), 'ALIYUN::OSS::Bucket');

    expect(buckets.map((bucket) => bucket.BucketName)).toEqual(
      ['files', 'state', 'audit', 'logs'].map((name) => `osslink-dev-${ACCOUNT_ID}-${name}`),
    );
    for (const bucket of buckets) {
      expect(bucket).toMatchObject({
        AccessControl: 'private',
        BlockPublicAccess: true,
        ServerSideEncryptionConfiguration: { SSEAlgorithm: 'AES256' },
      });
      expect(bucket).not.toHaveProperty('VersioningConfiguration');
      expect(bucket).not.toHaveProperty('DeletionForce');
    }
  });

  it('lets lifecycle rules delete exports, stable URLs, access logs and parts, never an upload', () => {
    const rules = ofType(load(), 'ALIYUN::OSS::Bucket').flatMap(
      (bucket) => bucket.LifecycleConfiguration?.Rule ?? [],
    );

    expect(rules.filter((rule) => rule.Expiration).map((rule) => rule.Prefix)).toEqual([
      'osslink-exports/',
      'stable/',
      'log-seen/',
      'access/',
    ]);
    expect(rules.filter((rule) => rule.AbortMultipartUpload).map((rule) => rule.Prefix)).toContain(
      'uploads/',
    );
  });

  it('opens the files bucket to the configured origins only', () => {
    const corsOf = (CORS_ORIGINS) =>
      ofType(load({ CORS_ORIGINS }), 'ALIYUN::OSS::Bucket').map((each) => each.CORSConfiguration);

    expect(corsOf('')).toEqual([undefined, undefined, undefined, undefined]);
    expect(corsOf('https://a.example/, https://b.example')).toMatchObject([
      { CORSRule: [{ AllowedOrigin: ['https://a.example', 'https://b.example'] }] },
      undefined,
      undefined,
      undefined,
    ]);
  });

  it.each([
    [
      { API_DOMAIN: 'API.example.com', API_CERTIFICATE: 'a', API_PRIVATE_KEY: 'b' },
      ['https://api.example.com'],
    ],
    [
      { PUBLIC_URL: 'https://cdn.example/', CORS_ORIGINS: 'https://a.example' },
      ['https://a.example', 'https://cdn.example'],
    ],
  ])("opens the files bucket to an upload link's page with %j", (settings, origins) => {
    const [files] = ofType(load(settings), 'ALIYUN::OSS::Bucket');
    expect(files.CORSConfiguration.CORSRule[0].AllowedOrigin).toEqual(origins);
  });

  it.each(['on', 'ON', ' True\r', '"yes"', '1', 'off', "'Off'", 'FALSE', 'no', '0', '', ' ', '""'])(
    'turns logging on exactly when the functions do, with ACCESS_LOGS=%j',
    (ACCESS_LOGS) => {
      const deployment = load({ ACCESS_LOGS });
      const { environmentVariables } = deployment.functions.find((fn) => fn.shortName === 'audit-log');
      const { accessLogs, storage } = readConfig('audit-log', environmentVariables);
      const { files: Bucket, logs: TargetBucket } = storage.buckets;

      expect(accessLogs).toBe(/on|true|yes|1/i.test(ACCESS_LOGS));
      expect(ofType(deployment, 'ALIYUN::OSS::BucketLogging')).toEqual(
        accessLogs ? [{ Bucket, TargetBucket, TargetPrefix: 'access/' }] : [],
      );
    },
  );

  it('needs LOGS_BUCKET only when ACCESS_LOGS is on, and only in audit-log', () => {
    const read = (name, changes) => () =>
      readConfig(name, {
        ...load().functions.find((fn) => fn.shortName === name).environmentVariables,
        ...changes,
      });

    expect(read('audit-log', { LOGS_BUCKET: '' })).not.toThrow();
    expect(read('sign-upload', { ACCESS_LOGS: 'on' })).not.toThrow();
    expect(read('audit-log', { LOGS_BUCKET: '', ACCESS_LOGS: 'on' })).toThrow('LOGS_BUCKET: must be set');
    expect(read('audit-log', { LOGS_BUCKET: 'same', FILES_BUCKET: 'same' })).toThrow('a bucket of its own');
    expect(() => load({ ACCESS_LOGS: 'maybe' })).toThrow('ACCESS_LOGS must be on or off');
  });

  it('leaves an existing files bucket alone, and points the policies and the trigger at it', () => {
    const deployment = load({ FILES_BUCKET: 'existing-files', ACCESS_LOGS: 'on' });

    expect(ofType(deployment, 'ALIYUN::OSS::Bucket')).toHaveLength(3);
    expect(ofType(deployment, 'ALIYUN::OSS::BucketLogging')).toEqual([]);
    expect(JSON.stringify(deployment)).not.toContain(`${ACCOUNT_ID}-files`);
    expect(JSON.stringify(deployment.resources)).toContain(`${ACCOUNT_ID}:existing-files/uploads/*`);
    expect(JSON.stringify(deployment.functions)).toContain(
      `acs:oss:cn-hangzhou:${ACCOUNT_ID}:existing-files`,
    );
  });

  it('makes exactly the roles and the log store that s.yaml names', () => {
    const deployment = load();
    const named = JSON.stringify(deployment.functions).matchAll(/:role\/([\w-]+)/g);
    const [{ ProjectName: project, LogstoreName: logstore }] = ofType(deployment, 'ALIYUN::SLS::Logstore');

    expect(new Set(ofType(deployment, 'ALIYUN::RAM::Role').map((role) => role.RoleName))).toEqual(
      new Set([...named].map((match) => match[1])),
    );
    for (const fn of deployment.functions) expect(fn.logConfig).toMatchObject({ project, logstore });
  });

  it.each([
    ['Ref: UploadsPrefix', 'Ref: UploadPrefix', 'unknown name: UploadPrefix'],
    ['{GlobalName}-state/', '{Global}-state/', 'unknown name: Global'],
    ['Fn::Split', 'Fn::Spilt', 'unknown function: Fn::Spilt'],
    ['- ServesBrowsers', '- Browsers', 'unknown condition: Browsers'],
    ['[SignUploadRole, Arn]', '[UploadRole, Arn]', 'unknown resource: UploadRole'],
    ['[fc.aliyuncs.com]', '[fc.aliyuncs.com, { Ref: ALIYUN::NoValue }]', 'not an item of a list'],
    ['  CorsOrigins:', '  Origins:', 'no parameter CorsOrigins'],
  ])('fails to load when %s becomes %s', (right, wrong, message) => {
    const folder = copyOfDeployment();
    const file = join(folder, 'deploy/template.yaml');
    writeFileSync(file, readFileSync(file, 'utf8').replace(right, wrong));

    expect(() => load({}, folder)).toThrow(message);
  });
});
