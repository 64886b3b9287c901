import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { matchRoute } from '../../tools/stack/compute/gateway.js';
import { accountId, startPlatform } from './platform.js';

const methods = ['GET', 'HEAD', 'POST'];
const triggers = [{ triggerName: 'http', triggerType: 'http', triggerConfig: { methods } }];

const startGateway = (options) =>
  startPlatform(
    {
      echo: { triggers, source: 'return { statusCode: 200, body: event.toString() };' },
      // Answers with whatever result the request's body describes.
      obey: { triggers, source: 'return JSON.parse(JSON.parse(event).body).result;' },
      fail: { triggers, source: 'throw new Error("secret detail");' },
    },
    {
      routes: ['echo', 'obey', 'fail'].map((name) => ({ path: `/${name}/*`, functionName: name, methods })),
      ...options,
    },
  );

describe('the HTTP gateway', () => {
  it("sends Function Compute's event", async () => {
    const { call } = await startGateway();

    const { body: event, headers } = await call('POST', '/echo/a%20%E6%8A%A5?tag=x&tag=y+z&empty', {
      body: { size: 12 },
      headers: { 'x-TRACE': ['a', 'b'], 'x-fc-request-id': 'forged', 'user-agent': 'demo/1' },
    });

    expect(event).toEqual({
      version: 'v1',
      rawPath: '/echo/a%20%E6%8A%A5',
      body: '{"size":12}',
      isBase64Encoded: false,
      headers: {
        'Content-Length': '11',
        'Content-Type': 'application/json',
        Host: expect.stringMatching(/^localhost:\d+$/),
        'User-Agent': 'demo/1',
        'X-Trace': 'a,b',
      },
      queryParameters: { tag: 'x,y z', empty: '' },
      requestContext: {
        accountId,
        domainName: 'localhost',
        domainPrefix: 'localhost',
        http: {
          method: 'POST',
          path: '/echo/a 报',
          protocol: 'HTTP/1.1',
          sourceIp: '127.0.0.1',
          userAgent: 'demo/1',
        },
        requestId: headers['x-fc-request-id'],
        time: expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/),
        timeEpoch: expect.stringMatching(/^\d{13}$/),
      },
    });
  });

  it('carries any path, query and binary body through unchanged', async () => {
    const { call } = await startGateway();
    const text = fc.oneof(fc.string({ unit: 'grapheme' }), fc.constantFrom('__proto__', '%', '?a=b&c', '//'));

    await fc.assert(
      fc.asyncProperty(text, text, text, fc.uint8Array(), async (segment, name, value, bytes) => {
        const [path, key, item] = [segment, name, value].map(encodeURIComponent);
        const { body: event } = await call('POST', `/echo/${path}?${key}=${item}`, { body: bytes });

        expect(event.requestContext.http.path).toBe(`/echo/${segment}`);
        expect(Object.entries(event.queryParameters)).toEqual([[name, value]]);
        expect([event.isBase64Encoded, event.body]).toEqual([true, Buffer.from(bytes).toString('base64')]);
      }),
      { seed: 1, numRuns: 100 },
    );
  });

  it('refuses by itself what the platform refuses', async () => {
    const { call } = await startGateway();
    const outcome = async (...request) => {
      const { status, body } = await call(...request);
      return `${status} ${body.ErrorCode}`;
    };

    expect(await outcome('GET', `/echo/${'a'.repeat(4090)}`)).toBe('200 undefined');
    expect(await outcome('GET', `/echo/${'a'.repeat(4091)}`)).toBe('400 InvalidArgument');
    expect(await outcome('GET', '/echo/', { headers: { big: 'a'.repeat(8192) } })).toBe(
      '400 InvalidArgument',
    );
    expect(await outcome('POST', '/echo/', { body: Buffer.alloc(32 * 1024 * 1024 + 1) })).toBe(
      '400 InvalidArgument',
    );
    expect(await outcome('GET', '/echo/%zz')).toBe('400 InvalidArgument');
    expect(await outcome('OPTIONS', '/echo/')).toBe('403 AccessDenied');
    expect(await outcome('GET', '/echo')).toBe('404 DomainRouteNotFound');
  });

  it("drops a result's reserved headers and decodes its body", async () => {
    const { call } = await startGateway();
    const headers = { 'X-Mine': '1', 'X-Fc-Request-Id': 'forged', 'Content-Length': '999', Server: 'mine' };

    const reply = await call('POST', '/obey/', {
      body: { result: { statusCode: 201, headers, body: 'aGk=', isBase64Encoded: true } },
    });

    expect(reply).toMatchObject({
      status: 201,
      text: 'hi',
      headers: { 'x-mine': '1', 'content-length': '2' },
    });
    expect(reply.headers['x-fc-request-id']).toMatch(/^1-/);
    expect(reply.headers.server).toBeUndefined();
  });

  it('answers 200 for a result without a status, and 502 for a malformed result or a throw', async () => {
    const { call } = await startGateway();
    const obey = (result) => call('POST', '/obey/', { body: { result } });

    expect(await obey({ hello: 1 })).toMatchObject({ status: 200, body: { hello: 1 } });
    expect(await obey('plain')).toMatchObject({ status: 200, text: 'plain' });
    expect(await obey({ statusCode: 200, headers: { 'Retry-After': 1 } })).toMatchObject({ status: 502 });
    expect(await obey({ statusCode: 200, headers: { 'X-Name': 'a\r\nb: c' } })).toMatchObject({
      status: 502,
    });
    expect(await call('GET', '/fail/')).toMatchObject({
      status: 502,
      text: expect.not.stringContaining('secret'),
    });
  });

  it('answers 502 for a result with over 8 KB of headers', async () => {
    const { call } = await startGateway();
    const obey = (length) =>
      call('POST', '/obey/', { body: { result: { statusCode: 200, headers: { A: 'a'.repeat(length) } } } });

    expect((await obey(8191)).status).toBe(200);
    expect(await obey(8192)).toMatchObject({ status: 502, body: { ErrorCode: 'BadResponse' } });
  });

  it('allows any origin on the default domain, unless the function names one', async () => {
    const [custom, standard] = [await startGateway(), await startGateway({ defaultDomain: true })];
    const allowed = async ({ call }, headers) => {
      const request = {
        headers: { origin: 'https://a.example' },
        body: { result: { statusCode: 200, headers } },
      };
      return (await call('POST', '/obey/', request)).headers['access-control-allow-origin'];
    };

    expect(await allowed(custom)).toBeUndefined();
    expect(await allowed(standard)).toBe('https://a.example');
    expect(await allowed(standard, { 'access-control-allow-origin': 'https://b.example' })).toBe(
      'https://b.example',
    );
  });

  it('lets redirects through on a custom domain, but not on the default one', async () => {
    const body = { result: { statusCode: 302, headers: { Location: 'https://files.example.com/a' } } };
    const [custom, standard] = [await startGateway(), await startGateway({ defaultDomain: true })];

    const refused = await standard.call('POST', '/obey/', { body });
    const echoed = await standard.call('GET', '/echo/');

    expect((await custom.call('POST', '/obey/', { body })).headers.location).toBe(
      'https://files.example.com/a',
    );
    expect(refused).toMatchObject({ status: 400, body: { ErrorCode: 'ExternalRedirectForbidden' } });
    expect(refused.headers.location).toBeUndefined();
    expect(echoed.body.requestContext.domainName).toMatch(/\.fcapp\.run$/);
    expect(echoed.headers['content-disposition']).toBe('attachment');
  });

  it('prefers an exact route, then the longest prefix', () => {
    const routes = ['/*', '/a/*', '/a/b/*', '/a/b/c'].map((path) => ({ path }));
    const matches = ['/a/b/c', '/a/b/d', '/a/b', '/a'].map((path) => matchRoute(routes, path).path);
    expect(matches).toEqual(['/a/b/c', '/a/b/*', '/a/*', '/*']);
  });
});
