import { once } from 'node:events';
import { expect, it } from 'vitest';
import { ALL_SCOPES, MINUTE, useStack, useUrl } from '../support/flows.js';
import { createUser } from './support.js';

const stack = useStack();
const operator = async (scope = ALL_SCOPES) =>
  createUser({ OSSLINK_URL: stack.url, OSSLINK_TOKEN: await stack.token({ scope }) });
const sign = (request, claims = {}) => stack.expectOk('POST', '/downloads', request, claims);

it('ends a pasted URL, and does not move the file again for the same URL', async () => {
  const user = await operator();
  const file = await stack.upload();
  const leaked = await sign({ fileId: file.id });

  const [moved] = await user.json(['revoke', `<${leaked.url.replaceAll('&', '&amp;')}>`]);
  const again = await user.run(['revoke', '-'], { input: leaked.url });

  expect((await useUrl(leaked)).status).toBe(404);
  expect(moved).toEqual({ ...file, key: expect.stringContaining('/1-') });
  expect(again).toMatchObject({ status: 0, stdout: expect.stringContaining('revoked before') });
  expect(again.stdout).toContain(moved.key);
});

it("needs admin for another user's file, and has it on a local stack", async () => {
  const member = { sub: 'user-2', folders: { team: 'write' } };
  const file = await stack.upload('hello', { folder: 'team' }, member);
  const leaked = await sign({ fileId: file.id }, member);

  const refused = await (await operator()).run(['revoke', leaked.url]);
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining('Nothing was revoked') });
  expect((await useUrl(leaked)).status).toBe(200);

  expect((await createUser({}).run(['revoke', leaked.url, '--data', stack.dataDir])).status).toBe(0);
  expect((await useUrl(leaked)).status).toBe(404);
});

it('waits for the timer to finish the copy', async () => {
  const file = await stack.upload();
  stack.cloud.setFaults(({ operation }) => (operation === 'CopyObject' ? { error: 'internal' } : undefined));
  const { child, result } = (await operator('upload')).start(['revoke', '--file-id', file.id]);
  await once(child.stderr, 'readable');
  stack.cloud.setFaults();

  await stack.tickAfter(MINUTE);

  expect(await result).toMatchObject({ status: 0, stdout: expect.stringContaining('/1-') });
});

it('says what to do about a URL that a move cannot end', async () => {
  const user = await operator();
  const file = await stack.upload();
  const { link } = await stack.expectOk('POST', '/links', { fileId: file.id });
  const pending = await stack.declare('hello');
  await (await stack.ossClient()).put('public/a.txt', Buffer.from('a'));
  const bare = await sign({ key: 'public/a.txt' }, { prefixes: ['public/'] });
  const advice = {
    [link.pageUrl]: `osslink link revoke ${link.id}`,
    [pending.upload.url]: `osslink files delete ${pending.file.id}`,
    [bare.url]: 'public/a.txt, which is not an uploaded file',
    [bare.url.replace(/signature=\w{64}/, `signature=${'0'.repeat(64)}`)]: 'no record of that URL',
  };

  for (const [url, text] of Object.entries(advice))
    expect(await user.run(['revoke', url])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(text),
    });
  expect(await stack.settledFile(file.id)).toEqual(file);
});
