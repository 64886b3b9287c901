import { utimesSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { describeInBrowser, useApp } from '../support/browser.js';
import { md5Of } from '../support/flows.js';
import { bytesOf, fileWith, PART, useClientStack } from './fixture.js';

const APP = `
  import { createClient } from 'osslink/client';
  window.upload = ({ baseUrl, token, ...options }) => {
    window.events = [];
    return createClient({ baseUrl, token })
      .upload(document.querySelector('input').files[0], { ...options, onProgress: (event) => events.push(event) })
      .catch(({ name, code, message }) => ({ name, code, message }));
  };`;

describeInBrowser('the client in a page on another origin', () => {
  const world = useClientStack();
  const bytes = bytesOf(5 * PART + 1);
  const openApp = useApp(APP);

  async function open(path, policy = '') {
    const { token, client } = await world.newUser();
    const opened = await openApp(path, policy);
    const { page } = opened;
    const upload = (options = {}) =>
      page.evaluate((all) => window.upload(all), { baseUrl: world.stack.url, token, ...options });
    return { ...opened, client, upload };
  }
  const policyWith = (script) =>
    `default-src 'none'; script-src ${script}; connect-src ${world.stack.url} ${world.stack.oss.endpoint}`;

  test.each([{ mode: 'put' }, { mode: 'form' }, { mode: 'multipart', partSize: PART }])(
    'uploads in $mode mode under the documented policy, with no JWT sent to OSS',
    async (options) => {
      const { page, upload, errors } = await open(
        fileWith(bytes, '图 #1.png'),
        policyWith("'self' 'wasm-unsafe-eval'"),
      );
      const toOss = [];
      page.on(
        'request',
        (request) => request.url().startsWith(world.stack.oss.endpoint) && toOss.push(request.headers()),
      );

      const file = await upload(options);

      expect(file).toMatchObject({
        status: 'verified',
        name: '图 #1.png',
        contentType: 'image/png',
        mode: options.mode,
      });
      expect(md5Of(world.stored(file))).toBe(md5Of(bytes));
      expect(await page.evaluate(() => events.at(-2))).toMatchObject({
        phase: 'uploading',
        loaded: bytes.length,
      });
      expect(new Set(toOss.map((headers) => headers.authorization))).toEqual(new Set([undefined]));
      expect(errors).toEqual([]);
    },
  );

  test('names the mend when the policy forbids WebAssembly', async () => {
    const { upload } = await open(fileWith('hello'), policyWith("'self'"));
    expect((await upload()).message).toContain("'wasm-unsafe-eval'");
  });

  test('lets the page run while it hashes', async () => {
    const { page, upload } = await open(fileWith(bytesOf(8 * 2 ** 20)));
    await page.evaluate(() => {
      // A task queued during one hashing step must run before the next.
      const { subarray } = Uint8Array.prototype;
      const { port1, port2 } = new MessageChannel();
      window.hashedInOneTask = [0];
      port1.onmessage = () => hashedInOneTask.push(0);
      Uint8Array.prototype.subarray = function (start, end) {
        const view = subarray.call(this, start, end);
        if (this.length > 2 ** 20) {
          hashedInOneTask[hashedInOneTask.length - 1] += view.length;
          port2.postMessage(null);
        }
        return view;
      };
    });

    expect((await upload()).status).toBe('verified');

    const steps = (await page.evaluate(() => hashedInOneTask)).filter(Boolean);
    expect(steps).toEqual(Array(8).fill(2 ** 20));
  });

  test('renews an expired URL', async () => {
    const { upload } = await open(fileWith(bytes));
    const outage = { before: () => world.stack.clock.advance(1000_000), error: 'internal' };
    world.onEach('PutObject', (count) => (count === 1 ? outage : undefined));
    expect((await upload()).status).toBe('verified');
    expect(world.requests.filter(({ status }) => status === 403)).toHaveLength(1);
  });

  test('waits while the device is offline', async () => {
    const { upload, context, page } = await open(fileWith(bytes));
    const backOnline = async () => {
      await context.setOffline(false);
      world.stack.cloud.setFaults();
    };
    await page.exposeFunction('backOnline', backOnline);
    await page.evaluate(() => {
      const listen = window.addEventListener;
      window.addEventListener = (type, ...rest) => {
        listen(type, ...rest);
        if (type === 'online') window.waited = window.backOnline();
      };
    });
    world.onEach('UploadPart', (count) =>
      count >= 2 ? { before: () => context.setOffline(true), reset: 'before' } : undefined,
    );

    expect((await upload({ partSize: PART, concurrency: 1 })).status).toBe('verified');
    expect(await page.evaluate(() => 'waited' in window)).toBe(true);
  });

  test('reports a file that changes on disk', async () => {
    const path = fileWith(bytes);
    const { upload } = await open(path);
    const change = () => {
      writeFileSync(path, bytesOf(bytes.length, 1));
      utimesSync(path, 1e9, 1e9);
    };
    world.onEach('UploadPart', (count) => (count === 1 ? { before: change } : undefined));
    expect(await upload({ partSize: PART, concurrency: 1 })).toMatchObject({ code: 'FileChanged' });
    expect(world.count('CompleteMultipartUpload')).toBe(0);
  });
});
