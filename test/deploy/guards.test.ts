import { spawnSync } from 'node:child_process';
import { statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { packageRoot } from '../../tools/package-root.js';
import { resolveResources } from '../../tools/stack/deployment/s-yaml.js';
import { run } from '../support/dev-process.js';
import { startRos } from './ros-server.js';
import { ACCOUNT_ID, canIsolate, copyOfDeployment, runCli, SECRETS } from './serverless-devs.js';

const has = (program, flag) => spawnSync(program, [flag]).status === 0;

function s(args, settings = {}, options = {}) {
  const folder = copyOfDeployment();
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ scripts: { build: 'true' } }));
  return runCli(folder, args, { ...SECRETS, ...settings }, options);
}
const refusal = (message) => ({ message: expect.stringContaining(message), deployed: [] });

describe.skipIf(!canIsolate)('the Serverless Devs CLI', () => {
  it.each(['deploy', 'remove'])('fails to %s without a terminal and without -y', async (command) => {
    await expect(s([command])).rejects.toMatchObject(refusal('Add -y'));
  });

  it.skipIf(!has('script', '--version'))('needs no -y in a terminal', async () => {
    expect((await s(['remove'], {}, { terminal: true })).deployed).toHaveLength(6);
  });

  it.each([
    [['deploy', '-y', '--debug'], {}],
    [['sign-upload', 'info'], { DEBUG: 'true' }],
  ])('refuses debug mode: %j %j', async (args, settings) => {
    await expect(s(args, settings)).rejects.toMatchObject(refusal('plain HTTP'));
  });

  it('prints no secret, old or new, and closes its logs to other users', async () => {
    // As fc3 does: a diff against the cloud, then the function as the result.
    const fc3 = `this.logger.write('  environmentVariables:\\n    JWT_SECRET: \\x1b[33mold-secret => new\\x1b[39m');
      this.logger.info(JSON.stringify(props));
      return props;`;

    const { stdout, stderr, home, deployed } = await s(['deploy', '-y'], {}, { behaviour: { fc3 } });

    for (const secret of [...Object.values(SECRETS), 'old-secret'])
      expect(stdout + stderr).not.toContain(secret);
    expect(stdout).toMatch(/functionName\S*:\S* +osslink-dev-sign-upload/);
    expect(deployed[1].props.environmentVariables).toMatchObject({ JWT_SECRET: SECRETS.JWT_SECRET });
    expect(statSync(join(home, '.s/logs')).mode & 0o777).toBe(0o700);
  });

  it('fails when ROS cannot remove the stack, rather than poll for ever', async () => {
    // The ros component's loop, but with an end.
    const ros = `for (const status of ['DELETE_IN_PROGRESS', 'DELETE_FAILED', 'DELETE_FAILED'])
      this.logger.info('Stack status = ' + status + ', retrying in 5000 ms...');`;

    await expect(s(['remove', '-y'], {}, { behaviour: { ros } })).rejects.toThrow(
      /DELETE_IN_PROGRESS.*Empty the buckets/s,
    );
  });

  it.skipIf(!has('ip', '-V'))('changes nothing when FILES_BUCKET differs from the stack', async () => {
    const ros = { status: 'CREATE_COMPLETE', bucket: 'old-files' };

    await expect(s(['deploy', '-y'], { FILES_BUCKET: 'new-files' }, { ros })).rejects.toMatchObject(
      refusal('FILES_BUCKET would change from old-files to new-files'),
    );
  });
});

describe('the check of the stack', () => {
  async function check(ros, more = {}) {
    const server = await startRos({ bucket: 'my-files', ...ros });
    onTestFinished(() => {
      server.close();
      vi.unstubAllEnvs();
    });
    const settings = { ...SECRETS, FILES_BUCKET: 'my-files', ...more };
    const { props } = resolveResources(join(packageRoot, 's.yaml'), settings, ACCOUNT_ID).storage;
    const inputs = {
      props: { ...props, endpoint: `http://127.0.0.1:${server.address().port}` },
      getCredential: async () => ({ AccessKeyID: 'id', AccessKeySecret: 'secret' }),
    };
    if (ros.down) server.close();
    const warnings = [];
    const plugin = createRequire(import.meta.url)(join(packageRoot, 'dist/pre-deploy.cjs')).default;
    await plugin(inputs, { hook: 'check-stack' }, { warn: (text) => warnings.push(text) });
    return warnings;
  }

  it.each([
    {},
    { status: 'CREATE_COMPLETE' },
    { status: 'UPDATE_FAILED' },
    { status: 'ROLLBACK_COMPLETE' },
    { secondsBehind: -60 },
  ])('passes when ROS has %j', async (ros) => {
    expect(await check(ros)).toEqual([]);
  });

  it.each([
    [{ status: 'CREATE_FAILED' }, /the reason.*s storage remove -y/],
    [{ status: 'CREATE_ROLLBACK_COMPLETE', bucket: 'other' }, 's storage remove -y'],
    [{ status: 'DELETE_FAILED' }, 'partly removed'],
    [{ status: 'UPDATE_COMPLETE', bucket: 'other' }, 'Set FILES_BUCKET=other'],
    [{ secondsBehind: 60 }, 'Set the clock'],
    [{ secondsBehind: 3600, refusal: 'InvalidTimeStamp.Expired' }, 'Set the clock'],
    [{ refusal: 'Forbidden.RAM' }, 'ROS answered Forbidden.RAM'],
  ])('stops when ROS has %j', async (ros, message) => {
    await expect(check(ros)).rejects.toThrow(message);
  });

  it('lets the bucket change only when OSSLINK_REPLACE_BUCKET names the deployed one', async () => {
    vi.stubEnv('OSSLINK_REPLACE_BUCKET', 'mistyped');

    expect(await check({ status: 'CREATE_COMPLETE', bucket: 'mistyped' })).toEqual([]);
    await expect(check({ status: 'CREATE_COMPLETE', bucket: 'other' })).rejects.toThrow('would change');
  });

  it('refuses to change AUDIT_RETENTION_DAYS, and warns when it is set or unset', async () => {
    const deploy = (days, AUDIT_RETENTION_DAYS) =>
      check({ status: 'CREATE_COMPLETE', days }, { AUDIT_RETENTION_DAYS });

    expect(await deploy('30', '30d')).toEqual([]);
    expect(await deploy('none', '30')).toEqual([expect.stringContaining('lock it within 24 hours')]);
    expect(await deploy('30', '')).toEqual([expect.stringContaining('A locked policy stays')]);
    await expect(deploy('30', '60')).rejects.toThrow('Keep AUDIT_RETENTION_DAYS=30');
  });

  it('says what it did not check when ROS cannot be reached', async () => {
    expect(await check({ down: true })).toEqual([expect.stringContaining('were not checked')]);
  });
});

it('a region that fc3-domain does not list is refused only together with API_DOMAIN', async () => {
  const cwd = copyOfDeployment();
  const pem = { API_CERTIFICATE: '-----BEGIN', API_PRIVATE_KEY: '-----BEGIN' };
  const check = (REGION, API_DOMAIN) =>
    run(process.execPath, ['dist/pre-deploy.cjs'], { cwd, env: { ...SECRETS, ...pem, REGION, API_DOMAIN } });

  expect(await check('me-central-1', 'api.example.com')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('does not support the region me-central-1'),
  });
  expect((await check('me-central-1', '')).status).toBe(0);
  expect((await check('OSS-cn-Beijing', 'api.example.com')).status).toBe(0);
});

it('every asynchronous configuration names its qualifier, or fc3 would see a change at each deployment', () => {
  const qualifiers = Object.values(resolveResources(join(packageRoot, 's.yaml'), SECRETS, ACCOUNT_ID))
    .filter(({ props }) => props.asyncInvokeConfig)
    .map(({ props }) => props.asyncInvokeConfig.qualifier);

  expect(new Set(qualifiers)).toEqual(new Set(['LATEST']));
});
