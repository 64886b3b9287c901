import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { bytesOf, fileWith, useClientStack } from '../client/fixture.js';
import { describeInBrowser, launchBrowser, openPage } from '../support/browser.js';
import { md5Of } from '../support/flows.js';

const HTML_NAME = '<img src=x onerror=alert(1)>&amp;报告.txt';

describeInBrowser('the playground', () => {
  const world = useClientStack({ env: { ACCESS_LOGS: 'on' } });
  let browser;
  let page;
  let context;
  let problems;
  let users = 0;

  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  beforeEach(async () => {
    const permissions = ['clipboard-read', 'clipboard-write'];
    ({ page, context, errors: problems } = await openPage(browser, 'about:blank', { permissions }));
    const own = [world.stack.url, world.stack.oss.endpoint];
    page.on(
      'request',
      (request) => own.includes(new URL(request.url()).origin) || problems.push(request.url()),
    );
    page.on('dialog', (dialog) => problems.push(dialog.message()));
    page.on(
      'console',
      (line) => line.text().includes('Content Security Policy') && problems.push(line.text()),
    );
    await page.goto(world.stack.url);
    await signIn(`visitor-${++users}`);
  });
  afterEach(async () => {
    await context.close();
    expect(problems).toEqual([]);
  });

  async function signIn(user) {
    await page.getByLabel('Signed in as').fill(user);
    await page.keyboard.press('Enter');
    await page.getByText(`Signed in as ${user}.`).waitFor();
  }
  const press = (label) => page.getByRole('button', { name: label }).click();
  const sees = (selector, text) => page.locator(selector).getByText(text).first().waitFor();
  const clipboard = () => page.evaluate(() => navigator.clipboard.readText());
  async function upload(name = 'hello.txt', verdict = 'verified') {
    await page.setInputFiles('#picker', { name, mimeType: 'text/plain', buffer: Buffer.from('hello') });
    await sees('#file-list .badge', verdict);
  }
  async function download(label) {
    const [saved] = await Promise.all([page.waitForEvent('download'), press(label)]);
    return { name: saved.suggestedFilename(), text: readFileSync(await saved.path(), 'utf8') };
  }

  test('a dropped file whose name looks like HTML is verified, shown as text, downloaded and deleted', async () => {
    expect(world.stack.oss.endpoint).not.toBe(world.stack.url);
    const dataTransfer = await page.evaluateHandle((name) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File(['hello'], name));
      return transfer;
    }, HTML_NAME);
    await page.dispatchEvent('#drop', 'drop', { dataTransfer });

    await sees('#file-list', 'verified');
    await sees('#record-list summary', HTML_NAME);
    expect(await page.textContent('#file-list bdi')).toBe(HTML_NAME);
    expect(await download('Download')).toEqual({ name: expect.stringContaining('报告.txt'), text: 'hello' });

    await press('Revoke URLs');
    await page.click('#confirm-yes');
    await sees('#record-list summary', 'file.moved');
    expect((await download('Download')).text).toBe('hello');

    await press('Delete');
    await sees('#confirm-dialog', HTML_NAME);
    expect(await page.locator('img').count()).toBe(0);
    await page.click('#confirm-yes');
    await sees('#files', 'No files yet');
    await sees('#record-list summary', 'file.deleted');
  });

  test("a teammate sees a folder's file with its note, and keeps it beyond its hour", async () => {
    await page.getByLabel('In folder').fill('/projects/42/');
    await signIn('uploader');
    await page.getByLabel('Note').fill('<b>Front door</b>');
    await page.getByLabel('Keep for one hour only').check();
    await upload();
    await sees('#usage', 'uploader holds 5 B.');

    await signIn('teammate');
    await sees('#usage', 'teammate holds 0 B.');
    expect(await page.textContent('#file-list .facts')).toMatch(
      /<b>Front door<\/b>.*by uploader.*kept until/,
    );
    expect((await download('Download')).text).toBe('hello');
    await page.locator('#file-list').getByRole('button', { name: 'Keep' }).click();
    await page.getByText('kept until').waitFor({ state: 'detached' });

    await page.getByLabel('In folder').fill('');
    await signIn('uploader');
    await sees('#files', 'No files yet');
  });

  test('wrong bytes in a form end rejected, with no way to download them', async () => {
    await page.getByText('Form', { exact: true }).click();
    await page.getByLabel('Send wrong bytes').check();
    await upload('hello.txt', 'rejected');
    expect(await page.textContent('#file-list .problem')).toContain(md5Of('hello'));
    expect(await page.locator('#file-list button').allTextContents()).toEqual(['Delete']);
  });

  test('wrong bytes in a PUT are refused by OSS, and Cancel clears them away', async () => {
    await page.getByLabel('Send wrong bytes').check();
    await page.setInputFiles('#picker', fileWith('hello'));
    await sees('#transfer-list', 'InvalidDigest');
    await press('Cancel:');
    await sees('#files', 'No files yet');
    expect(await page.locator('#files li').count()).toBe(0);
  });

  test('an upload resumes after a pause, and after a reload', async () => {
    const bytes = bytesOf(6 * 256 * 1024);
    const path = fileWith(bytes);
    const sent = [];
    const acceptUpTo = (last) =>
      world.stack.cloud.setFaults(({ operation, query }) => {
        if (operation !== 'UploadPart') return undefined;
        return Number(query.partNumber) > last
          ? { hang: true }
          : { after: () => sent.push(Number(query.partNumber)) };
      });
    const untilSent = (count) => expect.poll(() => sent.length, { timeout: 60_000 }).toBe(count);
    const add = async () => {
      await page.getByText('Multipart', { exact: true }).click();
      await page.setInputFiles('#picker', path);
    };

    acceptUpTo(2);
    await add();
    await untilSent(2);
    await press('Pause');
    acceptUpTo(4);
    await press('Resume:');
    await untilSent(4);
    await page.reload();
    await sees('#file-list', 'add the same file again');
    acceptUpTo(6);
    await add();

    await sees('#file-list', 'verified');
    expect(sent.sort()).toEqual([1, 2, 3, 4, 5, 6]);
    expect(await page.locator('#files li').count()).toBe(1);
    expect(await page.textContent('#file-list .facts')).toContain(md5Of(bytes).slice(0, 8));
    expect(await page.evaluate(() => localStorage.length)).toBe(0);
  });

  test('an upload link is created with a limit', async () => {
    await press('Request files');
    await page.getByLabel('Most files').fill('3');
    await press('Create upload link');
    await sees('#link-list', '0 of 3 files');
    const pageUrl = await page.textContent('#link-list a');
    expect((await world.stack.call('GET', pageUrl)).text).toContain('Choose files');
  });

  test('a link is created with options, copied, traced, rotated and revoked', async () => {
    const statusOf = async (url) => (await world.stack.call('GET', url)).status;
    await upload(HTML_NAME);
    await press('Share');
    await page.getByLabel('Use limit').fill('5');
    await page.getByLabel('Old token lasts').fill('0');
    await page.getByLabel('Only from').fill('nowhere');
    await press('Create link');
    await sees('#link-problem', 'IPv4');
    await page.getByLabel('Only from').clear();
    await press('Create link');
    await sees('#link-list', '0 of 5 uses');
    expect(await page.textContent('#link-list bdi')).toBe(HTML_NAME);

    await press('QR code');
    await page.getByRole('img', { name: 'QR code' }).waitFor();
    await press('Close');
    await press('Copy for programs');
    await sees('#toast', 'Copied');
    const first = await clipboard();
    expect(await statusOf(first)).toBe(302);
    await press('Trace:');
    await sees('#audit-summary', 'for this URL');
    await sees('#record-list summary', 'link.created');

    await press('Rotate');
    await sees('#link-list', '1 of 5 uses · token 2');
    const second = await page.textContent('#link-list a');
    expect([await statusOf(first), await statusOf(second)]).toEqual([410, 200]);

    await press('Revoke:');
    await page.click('#confirm-yes');
    await sees('#link-list', 'revoked');
    expect(await statusOf(second)).toBe(410);
  });

  test('the audit trail is filtered, traced, verified and exported', async () => {
    const user = `visitor-${users}`;
    const actions = () => page.locator('#record-list .badge').allTextContents();
    await upload();
    await press('Copy URL');
    await sees('#toast', 'Copied');

    await page.getByLabel('Subject').fill(user);
    await press('Filter');
    await expect
      .poll(actions, { timeout: 60_000 })
      .toEqual(['download.signed', 'upload.verified', 'upload.signed']);
    await page.getByLabel('Action').selectOption('upload.verified');
    await expect.poll(actions, { timeout: 60_000 }).toEqual(['upload.verified']);
    const { text } = await download('Export JSONL');
    expect(JSON.parse(text)).toMatchObject({ action: 'upload.verified', subject: user });

    await page.getByLabel('Who was given').fill(await clipboard());
    await page.keyboard.press('Enter');
    await sees('#audit-summary', '1 record for this URL');
    expect(await actions()).toEqual(['download.signed']);

    await press('Verify seals');
    await sees('#audit-verdict', 'Nothing is sealed yet');
    world.stack.clock.advance(3 * 3600_000);
    await world.stack.tick('audit-log');
    await press('Verify seals');
    await sees('#audit-verdict', 'intact');
    const { store } = world.stack.cloud;
    const pieces = store.list(world.stack.buckets.audit, 'index/');
    expect(pieces).not.toEqual([]);
    for (const { key } of pieces) store.remove(world.stack.buckets.audit, key);
    await page.getByLabel('Who was given').press('Enter');
    await sees('#audit-summary', /1 record for this URL.*audit index is missing/);
    // The newest is listed first, and there are two when the tests straddle the end of a period.
    const segment = [...store.list(world.stack.buckets.audit, 'segments/')].at(-1);
    store.put(world.stack.buckets.audit, segment.key, 'changed');
    await press('Verify seals');
    await sees('#audit-verdict .bad', /segment 1/i);
  });

  test('a trace goes from the issue of a URL to its use', async () => {
    const { stack } = world;
    await upload();
    await press('Copy URL');
    await sees('#toast', 'Copied');
    const url = await clipboard();
    await (await fetch(url, { headers: { 'user-agent': '<img src=x onerror=alert(1)>' } })).text();
    await stack.tick('audit-log');

    await page.getByLabel('Who was given').fill(url);
    await page.keyboard.press('Enter');
    await sees('#audit-summary', /2 records for this URL.*Access logs are read up to.*may be missing/);
    expect(await page.locator('#record-list .badge').allTextContents()).toEqual([
      'download.signed',
      'url.used',
    ]);
    expect(await page.textContent('#record-list .use')).toBe(
      'From 127.0.0.1: GET 200, 5 B, by "<img src=x onerror=alert(1)>"',
    );
  });

  test('users do not see each other’s files', async () => {
    await upload();
    await signIn('someone else');
    expect(await page.locator('#file-list li').count()).toBe(0);
  });

  test('a keyboard alone uploads and shares, and focus is never dropped', async () => {
    const focused = () =>
      page.evaluate(
        () =>
          document.activeElement.ariaLabel || document.activeElement.id || document.activeElement.textContent,
      );
    async function tabTo(name) {
      for (let step = 0; step < 30 && !(await focused()).startsWith(name); step++)
        await page.keyboard.press('Tab');
      expect(await focused()).toContain(name);
    }
    const choosing = page.waitForEvent('filechooser');
    await tabTo('picker');
    await page.keyboard.press('Space');
    await (await choosing).setFiles(fileWith('hello'));
    await sees('#file-list', 'verified');

    await tabTo('Share');
    await page.keyboard.press('Enter');
    await tabTo('Create link');
    await page.keyboard.press('Enter');
    await sees('#link-list', 'token 1');
    await tabTo('Rotate');
    await page.keyboard.press('Enter');
    await sees('#link-list', 'token 2');

    expect(await focused()).toContain('Rotate');
  });

  test('nothing overflows a small phone, even a long name', async () => {
    await page.setViewportSize({ width: 320, height: 640 });
    await upload(`${'long'.repeat(60)}.txt`);
    await press('Share');
    expect(await page.evaluate(() => document.querySelector('#link-dialog').scrollWidth)).toBeLessThan(320);
    await press('Create link');
    await sees('#link-list', 'active');
    await sees('#record-list summary', 'link.created');
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
  });
});
