import { describe, expect, it } from 'vitest';
import { ACCESS_LOG_CHECKS } from '../../tools/doctor/checks/access-logs.js';
import { useStack } from '../support/flows.js';
import { complaintsIn, examineStack, startPatient } from './patient.js';

const ON = { env: { ACCESS_LOGS: 'on' } };

/** Stops after the checks of access logs. */
async function complaintsOf(stack, options = {}) {
  const stop = new AbortController();
  const onResult = ({ id }) => id === ACCESS_LOG_CHECKS.at(-1).id && stop.abort();
  return complaintsIn(await examineStack(stack, { signal: stop.signal, ...options }, onResult));
}

describe('the doctor, with ACCESS_LOGS on', () => {
  const stack = useStack(ON);
  const rule = { Status: 'Enabled', Prefix: 'access/', Expiration: { Days: 7 } };

  it('passes every check of a healthy deployment', async () => {
    const results = await examineStack(stack, { slow: false });

    expect(Object.keys(complaintsIn(results))).toEqual(['timer', 'form-lifetime']);
    expect(results.find(({ id }) => id === 'logs-bucket').detail).toContain('expire after 7 days');
  });

  it('asks for a key, and for the name of an existing bucket', async () => {
    const { region, endpoint } = stack.oss;
    const names = { ...stack.buckets, files: 'not-there' };
    const buckets = { names, region, endpoint, credentials: stack.cloud.owner };

    expect((await complaintsOf(stack, { buckets: undefined }))['logs-bucket']).toMatch(/^skip.*Lifecycle/);
    expect((await complaintsOf(stack, { buckets }))['bucket-logging']).toMatch(/^fail.*--files-bucket/);
  });

  // biome-ignore format: a table
  it.each([
    [undefined, { acl: 'public-read' }, /^fail.*no access logs/, /^fail.*public-read.*ACL to private/],
    [{ TargetBucket: 'other' }, { lifecycle: undefined }, /^fail.*logs to other\/.*one place only/, /^fail.*never expire/],
    [{ TargetPrefix: 'oss/' }, { lifecycle: { Rule: [{ ...rule, Status: 'Disabled' }, { ...rule, Prefix: 'access/a' }] } }, /^fail.*only logs under access\/ expire/, /^fail.*never expire/],
    [{}, { lifecycle: { Rule: [{ ...rule, Prefix: '', Expiration: { Days: 90 } }] } }, /^fail.*only logs under/, /^warn.*90 days/],
    [undefined, { versioning: 'Enabled' }, /^fail/, /^warn.*previous version/],
  ])('finds the logging %j and a logs bucket with %j', async (logging, settings, ofLogging, ofBucket) => {
    const { files, logs } = stack.buckets;
    if (logging?.TargetBucket) stack.cloud.putBucket(logging.TargetBucket);
    stack.cloud.putBucket(files, { logging: logging && { TargetBucket: logs, ...logging } });
    stack.cloud.putBucket(logs, { acl: 'private', lifecycle: { Rule: [rule] }, ...settings });

    const complaints = await complaintsOf(stack);

    expect(complaints).toEqual({
      'bucket-logging': expect.stringMatching(ofLogging),
      'logs-bucket': expect.stringMatching(ofBucket),
    });
    expect(complaints['bucket-logging']).toContain(
      `--bucket ${files} --bucket-logging-status '{"LoggingEnabled":{"TargetBucket":"${logs}","TargetPrefix":"access/"}}'`,
    );
  });

  it.each(['sign-upload', 'audit-log'])('finds that %s was left with it off', async (name) => {
    const patient = await startPatient({ ...ON, functionEnv: { [name]: { ACCESS_LOGS: 'off' } } });

    expect(await complaintsOf(patient)).toEqual({
      'access-logs': expect.stringMatching(new RegExp(`^fail.*not in ${name},`)),
    });
  });
});
