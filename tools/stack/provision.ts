import type { BucketSettings, RoleDefinition } from './cloud/index.js';
import type { Deployment } from './deployment/index.js';

interface BucketProperties {
  BucketName: string;
  AccessControl: BucketSettings['acl'];
  CORSConfiguration?: BucketSettings['cors'];
  LifecycleConfiguration?: BucketSettings['lifecycle'];
  VersioningConfiguration?: { Status: BucketSettings['versioning'] };
}

interface RoleProperties {
  RoleName: string;
  AssumeRolePolicyDocument: unknown;
  Policies: { PolicyDocument: unknown }[];
  MaxSessionDuration?: number;
}

function propertiesOf<Properties>({ resources }: Deployment, type: string): Properties[] {
  return resources
    .filter((resource) => resource.type === type)
    .map(({ properties }) => properties as Properties);
}

function loggingOf(deployment: Deployment, bucket: string): BucketSettings['logging'] {
  type Properties = NonNullable<BucketSettings['logging']> & { Bucket: string };
  const all = propertiesOf<Properties>(deployment, 'ALIYUN::OSS::BucketLogging');
  const found = all.find(({ Bucket }) => Bucket === bucket);
  return found && { TargetBucket: found.TargetBucket, TargetPrefix: found.TargetPrefix };
}

/** The local policy counts as locked, so it stays when the template no longer has it. */
function retentionOf(deployment: Deployment, bucket: string): Pick<BucketSettings, 'worm'> {
  const all = propertiesOf<Record<string, string>>(deployment, 'ALIYUN::OSS::BucketWorm');
  const found = all.find(({ Bucket }) => Bucket === bucket);
  return found ? { worm: { days: Number(found.RetentionPeriodInDays) } } : {};
}

export function bucketsOf(deployment: Deployment): Map<string, BucketSettings> {
  return new Map(
    propertiesOf<BucketProperties>(deployment, 'ALIYUN::OSS::Bucket').map((bucket) => [
      bucket.BucketName,
      {
        acl: bucket.AccessControl,
        cors: bucket.CORSConfiguration,
        lifecycle: bucket.LifecycleConfiguration,
        logging: loggingOf(deployment, bucket.BucketName),
        ...retentionOf(deployment, bucket.BucketName),
        // Left out when not set, because versioning can never be turned off again.
        ...(bucket.VersioningConfiguration && { versioning: bucket.VersioningConfiguration.Status }),
      },
    ]),
  );
}

export function rolesOf(deployment: Deployment): RoleDefinition[] {
  return propertiesOf<RoleProperties>(deployment, 'ALIYUN::RAM::Role').map((role) => ({
    name: role.RoleName,
    trustPolicy: role.AssumeRolePolicyDocument,
    policies: role.Policies.map((policy) => policy.PolicyDocument),
    maxSessionDuration: role.MaxSessionDuration,
  }));
}
