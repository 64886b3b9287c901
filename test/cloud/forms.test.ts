import { expect, test } from 'vitest';
import { allow, BUCKET, bytesOf, md5, openCloud, postForm, send } from './support.js';

const withFields = (form, fields) => ({ ...form, fields: { ...form.fields, ...fields } });

test.each(['v1', 'v2', 'v4'])('holds a %s form to its policy', async (version) => {
  const { cloud, clock, signerFor, roleWith } = await openCloud();
  const signer = signerFor(roleWith('writer', allow('oss:PutObject', 'files/in/*')), version);
  const size = 100_000;
  const fields = {
    'x-oss-forbid-overwrite': 'true',
    'x-oss-content-type': 'image/png',
    success_action_status: '201',
  };
  const sign = (key) =>
    signer.presignPost({ key, expiresIn: 600, fields, conditions: [['content-length-range', size, size]] });
  const form = sign('in/报告.png');
  const bytes = bytesOf(size);

  expect((await postForm(form, bytesOf(size - 1))).code).toBe('EntityTooSmall');
  expect((await postForm(form, bytesOf(30 * size))).code).toBe('EntityTooLarge');
  expect((await postForm(withFields(form, { key: 'in/other' }), bytes)).text).toContain(
    'Policy Condition failed',
  );
  expect((await postForm(withFields(form, { policy: sign('in/b').fields.policy }), bytes)).code).toBe(
    'SignatureDoesNotMatch',
  );
  expect((await postForm(sign('out/a'), bytes)).text).toContain('not allowed oss:PutObject');
  expect(cloud.store.list(BUCKET)).toEqual([]);

  expect(await postForm(form, bytes)).toMatchObject({
    status: 201,
    text: expect.stringContaining('<Key>in/报告.png<'),
  });
  expect((await postForm(form, bytes)).code).toBe('FileAlreadyExists');
  expect(cloud.store.head(BUCKET, 'in/报告.png')).toMatchObject({
    type: 'Normal',
    md5: md5(bytes, 'hex').toUpperCase(),
    metadata: { 'content-type': 'image/png' },
  });
  clock.advance(602_000);
  expect((await postForm(form, bytes)).text).toContain('Policy expired');
});

test('fills in the file name and type, keeps metadata, and answers as asked', async () => {
  const { cloud } = await openCloud();
  const post = (fields) =>
    postForm({ url: cloud.ossEndpoint, fields }, '', { name: '图 $&.txt', type: 'a/b' });
  expect((await post({ key: 'a' })).code).toBe('AccessDenied');
  cloud.putBucket(BUCKET, { acl: 'public-read-write' });

  // biome-ignore lint/suspicious/noTemplateCurlyInString: OSS's own variable
  expect((await post({ key: 'in/${filename}', 'X-OSS-Meta-A': '1' })).status).toBe(204);
  expect(cloud.store.head(BUCKET, 'in/图 $&.txt').metadata).toEqual({
    'content-type': 'a/b',
    'x-oss-meta-a': '1',
  });
  expect((await post({ key: 'a', success_action_status: '200' })).status).toBe(200);
  const redirect = await post({ key: 'a', success_action_redirect: 'http://localhost/done' });
  expect(redirect.headers.get('location')).toMatch(/^http:\/\/localhost\/done\?bucket=files&key=a&etag=/);
});

const field = (name, value) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`;
const file = '--b\r\nContent-Disposition: form-data; name="file"; filename="f"\r\n\r\nhello\r\n';

test.each([
  ['the key after the file', `${file}${field('key', 'a')}--b--`, 'InvalidArgument'],
  ['no file', `${field('key', 'a')}--b--`, 'IncorrectNumberOfFilesInPOSTRequest'],
  ['two files', `${field('key', 'a')}${file}${file}--b--`, 'IncorrectNumberOfFilesInPOSTRequest'],
  ['no end', `${field('key', 'a')}${file}`, 'MalformedPOSTRequest'],
  [
    'a huge field',
    `${field('x', 'x'.repeat(2_100_000))}${field('key', 'a')}${file}--b--`,
    'FieldItemTooLong',
  ],
  [
    'a line break in a header',
    `${field('key', 'a')}${field('expires', 'a\nb')}${file}--b--`,
    'InvalidArgument',
  ],
])('refuses a form with %s', async (_name, body, code) => {
  const { cloud } = await openCloud({ acl: 'public-read-write' });
  const headers = { 'content-type': 'multipart/form-data; boundary=b' };

  expect((await send({ method: 'POST', url: `${cloud.ossEndpoint}/`, headers, body })).code).toBe(code);
  expect(cloud.store.list(BUCKET)).toEqual([]);
});
