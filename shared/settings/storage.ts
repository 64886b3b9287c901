import type { StorageConfig } from '../cloud/invocation.js';
import { DAY, EXPORTS_PREFIX } from '../contract/limits.js';
import { bucketProblem, keyProblem, normalizeRegion } from '../signer/names.js';
import { origin, seconds } from './readers.js';
import type { Reader, Settings } from './settings.js';

const bucketName: Reader<string> = (text) => {
  const problem = bucketProblem(text);
  if (problem) throw new Error(problem);
  return text;
};

const uploadsPrefix: Reader<string> = (text) => {
  const prefix = text.endsWith('/') ? text : `${text}/`;
  // Other characters would be wildcards in RAM policies, or be encoded in events.
  if (!/^([\w.-]+\/)+$/.test(prefix) || prefix.length > 128 || keyProblem(`${prefix}x`)) {
    throw new Error('must be a folder such as uploads/: up to 128 letters, digits, and _ . - /');
  }
  if (prefix.startsWith(EXPORTS_PREFIX)) throw new Error(`must not be under ${EXPORTS_PREFIX}`);
  return prefix;
};

export function readStorageConfig(settings: Settings): StorageConfig {
  const regionVariable =
    settings.has('OSS_REGION') || !settings.has('FC_REGION') ? 'OSS_REGION' : 'FC_REGION';
  const region = settings.required(regionVariable, normalizeRegion);
  const buckets = {
    files: settings.required('FILES_BUCKET', bucketName),
    state: settings.required('STATE_BUCKET', bucketName),
    audit: settings.required('AUDIT_BUCKET', bucketName),
  };
  const names = Object.values(buckets).filter(Boolean);
  if (new Set(names).size < names.length) {
    settings.problems.push('FILES_BUCKET, STATE_BUCKET and AUDIT_BUCKET: must be three different buckets');
  }
  const logs = settings.optional('LOGS_BUCKET', bucketName);
  // Access logs hold working URLs, and the files bucket would log its own deliveries without end.
  if (logs && names.includes(logs)) settings.problems.push('LOGS_BUCKET: must be a bucket of its own');
  return {
    region,
    buckets: { ...buckets, ...(logs && { logs }) },
    ossEndpoint: settings.optional('OSS_ENDPOINT', origin) ?? `https://oss-${region}-internal.aliyuncs.com`,
    computeEndpoint: settings.optional('COMPUTE_ENDPOINT', origin),
    uploadsPrefix: settings.optional('UPLOADS_PREFIX', uploadsPrefix) ?? 'uploads/',
    requestTimeoutMs: 1000 * (settings.optional('REQUEST_TIMEOUT', seconds(0.05, 60)) ?? 5),
    checkObjectsAfterMs:
      1000 * (settings.optional('CHECK_OBJECTS_AFTER', seconds(0, 3650 * DAY)) ?? Number.POSITIVE_INFINITY),
  };
}
