import { urlIdIn } from '../../../shared/audit/uses/marker.js';
import { hasCode } from '../../../shared/cloud/errors.js';
import { childrenNamed, textOf } from '../../../shared/cloud/oss/xml.js';
import type { PutUpload } from '../../../shared/contract/uploads.js';
import { type BucketSettings, MAKE_PRIVATE, onOwnMistake, settingsOf } from '../bucket-settings.js';
import { type Check, type Finding, fail, ok, skip, warn } from '../check.js';
import type { BucketAccess, Exam } from '../exam.js';

// As in the template.
const PREFIX = 'access/';
const KEEP_DAYS = 7;

const OFF = 'ACCESS_LOGS is off, so the uses of URLs are not recorded.';
const GIVE_ACCESS =
  'Pass --state-bucket, --audit-bucket and --region, and also --files-bucket if you set FILES_BUCKET. Set ALIBABA_CLOUD_ACCESS_KEY_ID and ALIBABA_CLOUD_ACCESS_KEY_SECRET to a key with oss:GetBucketLogging, oss:GetBucketLifecycle, oss:GetBucketAcl and oss:GetBucketVersioning.';

/** No route tells the setting, but a function marks its URLs exactly when the setting is on. */
const marksUploads = (exam: Exam) => urlIdIn((exam.sample.upload as PutUpload).url) !== undefined;

const setting: Check = {
  id: 'access-logs',
  needs: ['audit-trail'],
  async run(exam) {
    const { url } = await exam.signDownload();
    const isOn = { 'sign-upload': marksUploads(exam), 'sign-download': !!urlIdIn(url), 'audit-log': false };
    await exam.client.traceUrl(url, {
      onAccessLogs({ state }) {
        isOn['audit-log'] = state !== 'off';
      },
    });
    const off = Object.entries(isOn).flatMap(([name, on]) => (on ? [] : [name]));
    if (off.length === 0) return ok('URLs carry a marker, and audit-log reads access logs.');
    if (off.length === Object.keys(isOn).length) return ok(OFF);
    return fail(
      `ACCESS_LOGS is on, but not in ${off.join(' and ')}, so uses go unrecorded.`,
      'Give every function the same ACCESS_LOGS: run `s deploy` for all of them.',
    );
  },
};

async function examineLogging(access: BucketAccess): Promise<Finding> {
  const { files, logs } = access.names;
  const status = await settingsOf(files, access).read('GetBucketLogging', 'logging', 'BucketLoggingStatus');
  const [enabled] = childrenNamed(status, 'LoggingEnabled');
  const [target, prefix] = [textOf(enabled, 'TargetBucket'), textOf(enabled, 'TargetPrefix')];
  if (target === logs && prefix.startsWith(PREFIX)) return ok(`${files} logs to ${logs}/${prefix}.`);

  const configuration = JSON.stringify({ LoggingEnabled: { TargetBucket: logs, TargetPrefix: PREFIX } });
  const mend = `Run: ossutil api put-bucket-logging --bucket ${files} --bucket-logging-status '${configuration}'`;
  if (!target) return fail(`${files} writes no access logs, so no use of a URL is recorded.`, mend);
  if (target === logs)
    return fail(`${files} logs to ${logs}/${prefix}, but only logs under ${PREFIX} expire.`, mend);
  return fail(
    `${files} logs to ${target}/${prefix} and not to ${logs}, so no use of a URL is recorded.`,
    `A bucket logs to one place only. If others need those logs, see "Access logs of an existing bucket" in docs/deployment.md. ${mend}`,
  );
}

/** The days until the first rule that covers every log removes it. Infinite if there is no such rule. */
async function daysKept(bucket: BucketSettings): Promise<number> {
  const rules = await bucket.read('GetBucketLifecycle', 'lifecycle', 'LifecycleConfiguration').then(
    (lifecycle) => childrenNamed(lifecycle, 'Rule'),
    (error) => (hasCode(error, 'NoSuchLifecycle') ? [] : Promise.reject(error)),
  );
  const days = rules
    .filter((rule) => textOf(rule, 'Status') === 'Enabled' && PREFIX.startsWith(textOf(rule, 'Prefix')))
    .filter((rule) => ['Tag', 'Filter'].every((name) => childrenNamed(rule, name).length === 0))
    .map((rule) => Number(textOf(childrenNamed(rule, 'Expiration')[0], 'Days')));
  return Math.min(...days.filter((count) => count > 0));
}

async function examineLogsBucket(access: BucketAccess): Promise<Finding> {
  const name = access.names.logs;
  const bucket = settingsOf(name, access);
  const acl = await bucket.acl();
  if (acl !== 'private') return fail(`${name} is ${acl}, and its logs can hold working URLs.`, MAKE_PRIVATE);

  const days = await daysKept(bucket);
  const addRule = `In the OSS console, give ${name} a lifecycle rule that deletes the objects under ${PREFIX} after ${KEEP_DAYS} days.`;
  if (days === Number.POSITIVE_INFINITY) return fail(`The logs in ${name} never expire.`, addRule);
  if (days > KEEP_DAYS) return warn(`${name} keeps logs for ${days} days, longer than needed.`, addRule);
  if (await bucket.versioning()) {
    return warn(
      `${name} is versioned, so an expired log stays as a previous version.`,
      'Make its lifecycle rule delete previous versions and delete markers too.',
    );
  }
  return ok(`${name} is private, and its logs expire after ${days} days.`);
}

const bucketCheck = (id: string, examine: (access: BucketAccess) => Promise<Finding>): Check => ({
  id,
  needs: ['upload-put'],
  async run(exam) {
    const { buckets } = exam.options;
    if (!marksUploads(exam)) return ok(OFF);
    if (!buckets) return skip('The doctor needs an AccessKey to check where access logs go.', GIVE_ACCESS);
    return examine(buckets).catch(onOwnMistake(GIVE_ACCESS));
  },
});

export const ACCESS_LOG_CHECKS = [
  setting,
  bucketCheck('bucket-logging', examineLogging),
  bucketCheck('logs-bucket', examineLogsBucket),
];
