// Reads a bucket's settings with the operator's own AccessKey, since no function's role may.
import { hasCode } from '../../shared/cloud/errors.js';
import { OssConnection } from '../../shared/cloud/oss/connection.js';
import { childrenNamed, textOf } from '../../shared/cloud/oss/xml.js';
import { type Finding, fail } from './check.js';
import type { BucketAccess } from './exam.js';

export const MAKE_PRIVATE =
  "Set the bucket's ACL to private, remove any policy that allows anonymous reads, and turn on Block Public Access.";

export function settingsOf(name: string, { region, endpoint, credentials }: BucketAccess) {
  const budget = { clock: Date.now, deadline: Date.now() + 60_000, attemptMs: 15_000 };
  const bucket = new OssConnection({ name, region, endpoint, credentials, budget });
  const read = (operation: string, subresource: string, root: string) =>
    bucket.sendForXml({ operation, method: 'GET', key: '', query: { [subresource]: '' } }, root);
  return {
    read,
    async acl() {
      const policy = await read('GetBucketAcl', 'acl', 'AccessControlPolicy');
      return textOf(childrenNamed(policy, 'AccessControlList')[0], 'Grant');
    },
    versioning: async () =>
      textOf(await read('GetBucketVersioning', 'versioning', 'VersioningConfiguration'), 'Status'),
  };
}

export type BucketSettings = ReturnType<typeof settingsOf>;

/** Handles the errors that come from the doctor's own key or flags, and not from the deployment. */
export const onOwnMistake =
  (mend: string) =>
  (error: unknown): Finding => {
    if (hasCode(error, 'AccessDenied', 'InvalidAccessKeyId', 'SignatureDoesNotMatch', 'NoSuchBucket'))
      return fail(error.message, mend);
    throw error;
  };
