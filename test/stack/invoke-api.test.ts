import { createRequire } from 'node:module';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { send } from '../support/stack.js';
import { accountId, region, startPlatform } from './platform.js';

const require = createRequire(import.meta.url);
const Fc2 = require('@alicloud/fc2');
const fc3 = require('@alicloud/fc20230330');

const SDKS = {
  '2016-08-15': {
    names: { allowed: 'shop/hook', forbidden: 'shop/other', missing: 'shop/missing' },
    async invoke(url, { accessKeyId, ...rest }, name, payload, type) {
      const client = new Fc2(accountId, { accessKeyID: accessKeyId, ...rest, region, endpoint: url });
      const { headers, data } = await client.invokeFunction(...name.split('/'), payload, {
        'x-fc-invocation-type': type,
      });
      return { headers, body: typeof data === 'string' ? data : JSON.stringify(data) };
    },
  },
  '2023-03-30': {
    names: { allowed: 'hook', forbidden: 'other', missing: 'missing' },
    async invoke(url, { accessKeyId, accessKeySecret, securityToken }, name, payload, type) {
      const client = new fc3.default({
        accessKeyId,
        accessKeySecret,
        securityToken,
        endpoint: new URL(url).host,
        protocol: 'http',
      });
      const { headers, body } = await client.invokeFunctionWithOptions(
        name,
        new fc3.InvokeFunctionRequest({ body: Readable.from([Buffer.from(payload)]), qualifier: 'LATEST' }),
        new fc3.InvokeFunctionHeaders({ xFcInvocationType: type }),
        {},
      );
      return { headers, body: await text(body) };
    },
  },
};

describe.each(Object.entries(SDKS))('the %s API, through its official SDK', (_, { names, invoke }) => {
  async function start() {
    const mayInvoke = [
      'functions/hook',
      'functions/missing',
      'services/shop/functions/hook',
      'services/shop/functions/missing',
    ];
    const platform = await startPlatform({}, { mayInvoke });
    const received = [];
    for (const name of [names.allowed, names.forbidden]) {
      platform.addFunction(name, async (event) => {
        received.push(event.toString());
        if (event.toString() === 'fail') throw new Error('broken');
        return `got ${event}`;
      });
    }
    const credentials = platform.cloud.serviceCredentials('function', 'fc.aliyuncs.com');
    const call = ({ name = names.allowed, payload = '报告', type = 'Sync', ...changes } = {}) =>
      invoke(platform.apiUrl, { ...credentials, ...changes }, name, payload, type);
    return { ...platform, received, call };
  }

  it('invokes and waits', async () => {
    const { call } = await start();

    expect((await call()).body).toBe('got 报告');
    expect(await call({ payload: 'fail' })).toMatchObject({
      headers: { 'x-fc-error-type': 'UnhandledInvocationError' },
      body: expect.stringContaining('broken'),
    });
  });

  it('invokes asynchronously, with three retries and at most 128 KB', async () => {
    const { call, settled, received } = await start();

    expect((await call({ type: 'Async', payload: 'fail' })).body).toBe('');
    await expect(call({ type: 'Async', payload: 'x'.repeat(128 * 1024 + 1) })).rejects.toMatchObject({
      code: 'InvalidArgument',
    });
    await settled();

    expect(received).toEqual(['fail', 'fail', 'fail', 'fail']);
  });

  it('checks the key, the signature, the permission and the date', async () => {
    const { call, clock, received } = await start();
    const codeOf = (changes) => call(changes).catch((error) => error.code);

    expect(await codeOf({ securityToken: 'CAISother' })).toBe('InvalidAccessKeyID');
    expect(await codeOf({ accessKeySecret: 'wrong' })).toBe('SignatureNotMatch');
    expect(await codeOf({ name: names.forbidden })).toBe('AccessDenied');
    expect(await codeOf({ name: names.missing })).toBe('FunctionNotFound');
    clock.advance(16 * 60_000);
    expect(await codeOf()).toBe('RequestTimeTooSkewed');
    expect(received).toEqual([]);
  });
});

it('refuses unsigned invocations and other operations', async () => {
  const { apiUrl } = await startPlatform({ hook: { source: '' } });
  const codeOf = async (method, path) => (await send(apiUrl, method, path)).body.Code;

  expect(await codeOf('POST', '/2023-03-30/functions/hook/invocations')).toBe('IncompleteSignature');
  expect(await codeOf('POST', '/2016-08-15/services/a/functions/b/invocations')).toBe('IncompleteSignature');
  expect(await codeOf('GET', '/2023-03-30/functions')).toBe('PathNotSupported');
});
