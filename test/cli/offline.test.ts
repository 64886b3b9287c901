import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { jwtVerify } from 'jose';
import { describe, expect, it } from 'vitest';
import { verifyUrl } from '../../shared/signer/index.js';
import { createUser } from './support.js';

const JWT_SECRET = 'a-secret-of-at-least-thirty-two-bytes';
const credentials = { accessKeyId: 'test-id', accessKeySecret: 'test-secret' };
const KEY = {
  ALIBABA_CLOUD_ACCESS_KEY_ID: 'test-id',
  ALIBABA_CLOUD_ACCESS_KEY_SECRET: 'test-secret',
  OSS_REGION: 'cn-hangzhou',
};

describe('osslink', () => {
  it.each(['upload', 'download', 'files', 'link create', 'audit export', 'token', 'sign', 'explain'])(
    'has help with examples for %s',
    async (command) => {
      const { status, stdout } = await createUser().run([...command.split(' '), '--help']);

      expect(status).toBe(0);
      expect(stdout.split('Examples:')[1]).toContain(`osslink ${command}`);
    },
  );

  it("prints the package's version", async () => {
    const { stdout } = await createUser().run(['--version']);

    expect(stdout.trim()).toBe(JSON.parse(readFileSync('package.json', 'utf8')).version);
  });

  it.each([
    [['uplaod'], 'Did you mean upload?'],
    [['files'], 'osslink dev'],
    [['files', '--url', 'localhost:9'], 'OSSLINK_TOKEN'],
    [['files', '--url', 'ftp://localhost', '--token', 'a.b.c'], '--url must be'],
    [['files', '--url', 'localhost:9', '--token', 'not a token'], 'must be a JWT'],
    [['audit', '--upload-url', 'localhost:9', '--token', 'a.b.c'], '--audit-url'],
    [['audit', '--from', '2025-02-30'], 'not a day of the calendar'],
    [['audit', '--from', '1h', '--to', '2h'], 'must be before'],
    [['audit', '--action', 'upload'], 'upload.signed'],
    [['link', 'create', 'x', '--expires-in', '3 moons'], '15m'],
    [['files', 'url', 'x', '--allow-forwarded', '--url', 'localhost:9', '--token', 'a.b.c'], '--source-ip'],
    [['download'], 'file id'],
    [['token'], 'JWT_SECRET'],
    [['sign', 'oss://demo/a', '--region', 'cn-hangzhou'], 'ALIBABA_CLOUD_ACCESS_KEY_ID and'],
  ])('answers %j with the mend and status 2', async (args, mend) => {
    const result = await createUser().run(args);

    expect(result).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(mend) });
    expect(result.stderr).not.toMatch(/\n\s+at /);
  });

  it('does not quote a damaged stack.json', async () => {
    const user = createUser();
    mkdirSync(user.path('.osslink'));
    writeFileSync(user.path('.osslink/stack.json'), `${JWT_SECRET}{`);

    const { stderr } = await user.run(['files']);

    expect(stderr).toBe('error: .osslink/stack.json is damaged. Restart `osslink dev` to write it again.\n');
  });
});

describe('osslink token', () => {
  it('signs the claims with JWT_SECRET', async () => {
    const flags = [
      '--sub',
      'u1',
      '--scope',
      'upload,Link',
      '--expires-in',
      '2h',
      '--prefix',
      'a b/',
      '--max-size',
      '1MiB',
    ];

    const { stdout } = await createUser({ JWT_SECRET, JWT_ISSUER: 'app' }).run([
      'token',
      ...flags,
      '--content-type',
      'image/*',
    ]);

    const { payload } = await jwtVerify(stdout.trim(), Buffer.from(JWT_SECRET));
    expect(payload).toEqual({
      ...{
        sub: 'u1',
        scope: 'upload link',
        prefixes: ['a b/'],
        maxSize: 1_048_576,
        contentTypes: ['image/*'],
      },
      ...{ iss: 'app', iat: payload.iat, exp: payload.iat + 7200 },
    });
  });

  it("leaves the scope to the deployment's default", async () => {
    const [{ claims }] = await createUser({ JWT_SECRET }).json(['token']);

    expect(Object.keys(claims)).toEqual(['sub', 'iat', 'exp']);
  });

  it.each([
    [['--scope', 'uploads'], JWT_SECRET, '"uploads"'],
    [['--prefix', ''], JWT_SECRET, 'every key'],
    [[], 'short', '32 bytes'],
  ])('refuses %j', async (flags, secret, cause) => {
    const result = await createUser({ JWT_SECRET: secret }).run(['token', ...flags]);

    expect(result).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(cause) });
  });
});

describe('osslink sign', () => {
  it.each(['v1', 'v2', 'v4'])('prints only a %s URL on standard output', async (version) => {
    const flags = ['-X', 'put', '-H', 'Content-Type: text/plain', '--signature-version', version];

    const { stdout, stderr } = await createUser(KEY).run(['sign', 'oss://demo/c++ 报告.txt', ...flags]);

    expect(stdout).toMatch(/^https:\/\/demo\.oss-cn-hangzhou\.aliyuncs\.com\/c%2B%2B%20%E6\S+\n$/);
    expect(stderr).toBe('Send the header Content-Type: text/plain\n');
    const request = { url: stdout, method: 'PUT', headers: { 'content-type': 'text/plain' } };
    expect(verifyUrl({ ...request, credentials })).toMatchObject({ ok: true, version });
  });

  it('signs the token, parameters and restrictions for a custom domain', async () => {
    const flags = [
      '--bucket',
      'demo',
      '--endpoint',
      'files.example.com',
      '--query',
      'versionId=a=b',
      '--expires-in',
      '2h',
    ];
    const user = createUser({ ...KEY, ALIBABA_CLOUD_SECURITY_TOKEN: 'token' });

    const [{ url }] = await user.json(['sign', 'a.png', ...flags, '--source-ip', '203.0.113.0/24']);

    expect(url).toMatch(
      /^https:\/\/files\.example\.com\/a\.png\?versionId=a%3Db&.*x-oss-expires=7200&x-oss-security-token=token/,
    );
    const from = (sourceIp) => verifyUrl({ url, bucket: 'demo', credentials, sourceIp }).ok;
    expect([from('203.0.113.9'), from('203.0.114.9')]).toEqual([true, false]);
  });

  it.each([
    [['oss://demo/a', '--source-ip', ''], 'error: --source-ip must be'],
    [['oss://demo/a', '--expires-in', '8d'], 'error: --expires-in must be at most'],
    [['oss://demo/../a'], 'error: The key must not'],
  ])('names the flag at fault in %j', async (args, message) => {
    const result = await createUser(KEY).run(['sign', ...args]);

    expect(result).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
  });
});
