import { succeeded } from '../../../shared/client/responses.js';
import { hasCode } from '../../../shared/cloud/errors.js';
import { OssConnection } from '../../../shared/cloud/oss/connection.js';
import { childrenNamed, textOf } from '../../../shared/cloud/oss/xml.js';
import type { PutUpload } from '../../../shared/contract/uploads.js';
import { type Check, type Finding, fail, ok, skip, warn } from '../check.js';
import type { BucketAccess } from '../exam.js';

const MAKE_PRIVATE =
  "Set the bucket's ACL to private, remove any policy that allows anonymous reads, and turn on Block Public Access.";
const GIVE_ACCESS =
  'Pass --state-bucket, --audit-bucket and --region, and set ALIBABA_CLOUD_ACCESS_KEY_ID and ALIBABA_CLOUD_ACCESS_KEY_SECRET to a key with oss:GetBucketAcl and oss:GetBucketVersioning.';

const filesBucket: Check = {
  id: 'files-bucket',
  needs: ['upload-put'],
  async run(exam) {
    const { origin, pathname } = new URL((exam.sample.upload as PutUpload).url);
    const response = await exam.request({ url: origin + pathname });
    if (succeeded(response))
      return fail('An upload can be read without a signature: the files bucket is public.', MAKE_PRIVATE);
    return response.status === 403
      ? ok('An upload cannot be read without a signature.')
      : skip(`OSS answered ${response.status}.`);
  },
};

/** Undefined without a policy, and for a key that may not read it. */
async function readRetention(bucket: OssConnection) {
  try {
    const call = { operation: 'GetBucketWorm', method: 'GET', key: '', query: { worm: '' } } as const;
    const policy = await bucket.sendForXml(call, 'WormConfiguration');
    return { days: textOf(policy, 'RetentionPeriodInDays'), isLocked: textOf(policy, 'State') === 'Locked' };
  } catch (error) {
    if (hasCode(error, 'NoSuchWORMConfiguration', 'AccessDenied')) return undefined;
    throw error;
  }
}

async function examineBucket(
  kind: 'state' | 'audit',
  { names, region, endpoint, credentials }: BucketAccess,
): Promise<Finding> {
  const name = names[kind];
  const budget = { clock: Date.now, deadline: Date.now() + 60_000, attemptMs: 15_000 };
  const bucket = new OssConnection({ name, region, endpoint, credentials, budget });
  const read = (operation: string, subresource: string, root: string) =>
    bucket.sendForXml({ operation, method: 'GET', key: '', query: { [subresource]: '' } }, root);

  const versioning = textOf(
    await read('GetBucketVersioning', 'versioning', 'VersioningConfiguration'),
    'Status',
  );
  if (versioning) {
    return fail(
      `Versioning is ${versioning.toLowerCase()} on ${name}, so OSS ignores create-only writes there.`,
      'Versioning cannot be turned off, and suspending it does not help. Deploy a new STAGE, and copy the objects to its buckets.',
    );
  }
  const policy = await read('GetBucketAcl', 'acl', 'AccessControlPolicy');
  const acl = textOf(childrenNamed(policy, 'AccessControlList')[0], 'Grant');
  if (acl !== 'private') return fail(`${name} is ${acl}.`, MAKE_PRIVATE);
  const retention = kind === 'audit' ? await readRetention(bucket) : undefined;
  if (!retention) return ok(`${name} is private and unversioned.`);
  return retention.isLocked
    ? ok(`${name} is private and unversioned, with a locked retention of ${retention.days} days.`)
    : warn(
        `The retention policy of ${name} is not locked, so OSS cancels it 24 hours after it was created.`,
        'Lock it in the OSS console. That cannot be undone.',
      );
}

const recordBucket = (kind: 'state' | 'audit'): Check => ({
  id: `${kind}-bucket`,
  async run({ options: { buckets } }) {
    if (!buckets) return skip(`The doctor needs an AccessKey to check the ${kind} bucket.`, GIVE_ACCESS);
    try {
      return await examineBucket(kind, buckets);
    } catch (error) {
      const isOwnMistake = hasCode(
        error,
        'AccessDenied',
        'InvalidAccessKeyId',
        'SignatureDoesNotMatch',
        'NoSuchBucket',
      );
      if (isOwnMistake) return fail(error.message, GIVE_ACCESS);
      throw error;
    }
  },
});

export const BUCKET_CHECKS = [filesBucket, recordBucket('state'), recordBucket('audit')];
