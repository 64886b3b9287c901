import { ossError } from '../errors.js';
import type { Reply } from '../http/reply.js';
import { authorize, type Call, isoTime } from './call.js';
import { ownerOf } from './list.js';
import { xmlReply } from './xml.js';

const accessControlList = ({ bucket }: Call) => ({ Grant: bucket.settings.acl ?? 'private' });

export function getBucketAcl(call: Call): Reply {
  authorize(call, 'oss:GetBucketAcl');
  return xmlReply('AccessControlPolicy', {
    Owner: ownerOf(call),
    AccessControlList: accessControlList(call),
  });
}

export function getBucketCors(call: Call): Reply {
  authorize(call, 'oss:GetBucketCors');
  const rules = call.bucket.settings.cors?.CORSRule;
  if (!rules?.length) throw ossError('NoSuchCORSConfiguration', 'The CORS Configuration does not exist.');
  return xmlReply('CORSConfiguration', { CORSRule: rules.map((rule) => ({ ...rule })), ResponseVary: false });
}

export function getBucketVersioning(call: Call): Reply {
  authorize(call, 'oss:GetBucketVersioning');
  return xmlReply('VersioningConfiguration', { Status: call.bucket.settings.versioning });
}

export function getBucketLifecycle(call: Call): Reply {
  authorize(call, 'oss:GetBucketLifecycle');
  const rules = call.bucket.settings.lifecycle?.Rule;
  if (!rules?.length) throw ossError('NoSuchLifecycle', 'No Row found in Lifecycle Table.');
  return xmlReply('LifecycleConfiguration', { Rule: rules.map((rule) => ({ ...rule })) });
}

export function getBucketLocation(call: Call): Reply {
  authorize(call, 'oss:GetBucketLocation');
  return xmlReply('LocationConstraint', `oss-${call.region}`);
}

export function getBucketLogging(call: Call): Reply {
  authorize(call, 'oss:GetBucketLogging');
  const { logging } = call.bucket.settings;
  return xmlReply('BucketLoggingStatus', { LoggingEnabled: logging && { ...logging } });
}

export function getBucketWorm(call: Call): Reply {
  authorize(call, 'oss:GetBucketWorm');
  const { settings, createdAt, name } = call.bucket;
  if (!settings.worm) throw ossError('NoSuchWORMConfiguration', 'The WORM Configuration does not exist.');
  return xmlReply('WormConfiguration', {
    WormId: name,
    State: 'Locked',
    RetentionPeriodInDays: settings.worm.days,
    CreationDate: isoTime(createdAt),
  });
}

export function getBucketInfo(call: Call): Reply {
  authorize(call, 'oss:GetBucketInfo');
  const { bucket, region } = call;
  return xmlReply('BucketInfo', {
    Bucket: {
      Name: bucket.name,
      CreationDate: isoTime(bucket.createdAt),
      Location: `oss-${region}`,
      ExtranetEndpoint: `oss-${region}.aliyuncs.com`,
      IntranetEndpoint: `oss-${region}-internal.aliyuncs.com`,
      StorageClass: 'Standard',
      DataRedundancyType: 'LRS',
      Versioning: bucket.settings.versioning,
      Owner: ownerOf(call),
      AccessControlList: accessControlList(call),
    },
  });
}
