import { succeeded } from '../../../shared/client/responses.js';
import { hasCode } from '../../../shared/cloud/errors.js';
import { textOf } from '../../../shared/cloud/oss/xml.js';
import type { PutUpload } from '../../../shared/contract/uploads.js';
import { type BucketSettings, MAKE_PRIVATE, onOwnMistake, settingsOf } from '../bucket-settings.js';
import { type Check, type Finding, fail, ok, skip, warn } from '../check.js';
import type { BucketAccess } from '../exam.js';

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
async function readRetention(bucket: BucketSettings) {
  try {
    const policy = await bucket.read('GetBucketWorm', 'worm', 'WormConfiguration');
    return { days: textOf(policy, 'RetentionPeriodInDays'), isLocked: textOf(policy, 'State') === 'Locked' };
  } catch (error) {
    if (hasCode(error, 'NoSuchWORMConfiguration', 'AccessDenied')) return undefined;
    throw error;
  }
}

async function examineBucket(kind: 'state' | 'audit', access: BucketAccess): Promise<Finding> {
  const name = access.names[kind];
  const bucket = settingsOf(name, access);
  const versioning = await bucket.versioning();
  if (versioning) {
    return fail(
      `Versioning is ${versioning.toLowerCase()} on ${name}, so OSS ignores create-only writes there.`,
      'Versioning cannot be turned off, and suspending it does not help. Deploy a new STAGE, and copy the objects to its buckets.',
    );
  }
  const acl = await bucket.acl();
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
    return examineBucket(kind, buckets).catch(onOwnMistake(GIVE_ACCESS));
  },
});

export const BUCKET_CHECKS = [filesBucket, recordBucket('state'), recordBucket('audit')];
