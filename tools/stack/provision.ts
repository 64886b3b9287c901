import type { Cloud } from './cloud/index.js';
import type { BucketSettings } from './cloud/storage/types.js';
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
  return resources.filter((resource) => resource.type === type).map(({ properties }) => properties as Properties);
}

export function bucketsOf(deployment: Deployment): Map<string, BucketSettings> {
  return new Map(
    propertiesOf<BucketProperties>(deployment, 'ALIYUN::OSS::Bucket').map((bucket) => [
      bucket.BucketName,
      {
        acl: bucket.AccessControl,
        cors: bucket.CORSConfiguration,
        lifecycle: bucket.LifecycleConfiguration,
        versioning: bucket.VersioningConfiguration?.Status,
      },
    ]),
  );
}

export function rolesOf(deployment: Deployment): Parameters<Cloud['putRole']>[0][] {
  return propertiesOf<RoleProperties>(deployment, 'ALIYUN::RAM::Role').map((role) => ({
    name: role.RoleName,
    trustPolicy: role.AssumeRolePolicyDocument,
    policies: role.Policies.map((policy) => policy.PolicyDocument),
    maxSessionDuration: role.MaxSessionDuration,
  }));
}
