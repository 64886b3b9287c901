import { describe, expect, it } from 'vitest';
import { SignerError } from '../../shared/signer/index.js';
import {
  after,
  KEY_PAIR,
  mistakeOf,
  NOW,
  presign,
  signerWith,
  TEMPORARY,
  VERSIONS,
  verify,
} from './support.js';

const parameters = (url) => new URL(url).searchParams;

describe.each(VERSIONS)('a %s URL', (version) => {
  it('encodes plus signs and spaces in the key', () => {
    const { url } = presign({ key: 'c++ notes.pdf' }, { version });

    expect(url).toMatch(/^https:\/\/demo\.oss-cn-hangzhou\.aliyuncs\.com\/c%2B%2B%20notes\.pdf\?/);
    expect(verify(url).ok).toBe(true);
  });

  it.each([
    ['a/./b', 'segment'],
    ['a/..', 'segment'],
    ['../a', 'segment'],
    ['.', 'segment'],
    ['/a', 'slash'],
    ['\\a', 'backslash'],
    ['', 'empty'],
    ['a\ud83d', 'surrogate'],
    [`${'报'.repeat(341)}a`, 'not 1,024'],
  ])('refuses the key %j with the reason', (key, reason) => {
    const mistake = mistakeOf(() => presign({ key }, { version }));

    expect(mistake).toMatchObject({ field: 'key', message: expect.stringContaining(reason) });
  });

  it.each(['报'.repeat(341), 'a//b', '...', '.hidden/a..b', 'folder/', 'what?.txt'])(
    'accepts the key %#',
    (key) => {
      expect(verify(presign({ key }, { version }).url).ok).toBe(true);
    },
  );

  it('is shortened to the end of its credentials', () => {
    const credentials = { ...TEMPORARY, expiresAt: after(900.7) };

    const { url, expiresAt } = presign({ expiresIn: 1800 }, { version, credentials });

    expect(expiresAt).toEqual(after(900));
    expect(verify(url, { now: after(900) }).ok).toBe(true);
    expect(verify(url, { now: after(901) }).code).toBe('AccessDenied');
  });

  it('is not made from expired credentials', () => {
    const credentials = { ...TEMPORARY, expiresAt: NOW };

    expect(mistakeOf(() => presign({}, { version, credentials })).field).toBe('credentials');
  });

  it('signs the masked address, and shows only the mask', () => {
    const { url } = presign({ restrict: { sourceIp: '203.0.113.77/24' } }, { version });

    expect(url).not.toMatch(/203\.0|source-ip/);
    expect(parameters(url).get('x-oss-ac-subnet-mask')).toBe('24');
    const { stringToSign, canonicalRequest = stringToSign } = verify(url, { sourceIp: '203.0.113.9' });
    expect(canonicalRequest).toContain('x-oss-ac-source-ip=203.0.113.0&x-oss-ac-subnet-mask=24');
  });

  it('signs a traffic limit in the query, so that a download needs no headers', () => {
    const { url, headers } = presign({ query: { 'x-oss-traffic-limit': 819_200 } }, { version });

    expect(headers).toEqual({});
    expect(verify(url).ok).toBe(true);
    expect(verify(url.replace('819200', '838860800')).code).toBe('SignatureDoesNotMatch');
  });

  it('does not depend on what the signer signed before', () => {
    const options = { version, credentials: TEMPORARY };
    const signer = signerWith(options);
    const requests = [0, 0, 1, 86_400, 0].flatMap((seconds) =>
      [{ expiresIn: 60 }, { expiresIn: 60, query: { versionId: '1' } }, { expiresIn: 61 }].map((rest) => ({
        method: 'GET',
        key: 'a.png',
        now: after(seconds),
        ...rest,
      })),
    );

    expect(requests.map((request) => signer.presign(request))).toEqual(
      requests.map((request) => presign(request, options)),
    );
  });
});

describe('V1', () => {
  const v1 = { version: 'v1' };

  it('encodes a signature that holds + or /', () => {
    const urls = Array.from({ length: 40 }, (_, index) => presign({ key: `k${index}` }, v1).url);
    const written = urls.map((url) => /Signature=([^&]*)/.exec(url)[1]).join('');

    expect(written).toMatch(/%2B.*%2F/);
    expect(written).not.toMatch(/[+/=]/);
  });

  it.each([
    [{ key: 'k?acl' }, 'key'],
    [{ key: 'k?versionId=1' }, 'key'],
    [{ key: 'k?a?acl&b' }, 'key'],
    [{ key: '?k' }, 'key'],
    [{ query: { 'response-content-disposition': 'a&versionId=1' } }, 'query.response-content-disposition'],
    [{ headers: { 'Content-Length': 5 } }, 'headers.content-length'],
  ])('refuses %j, which V4 signs', (request, field) => {
    expect(mistakeOf(() => presign(request, v1)).field).toBe(field);
    expect(verify(presign(request).url, { headers: request.headers }).ok).toBe(true);
  });

  it('signs processing, a file name and the token raw and in byte order', () => {
    const query = {
      'x-oss-process': 'image/resize,w_200',
      'response-content-disposition': 'inline; a="R&D"',
    };

    const { url } = presign({ query }, { ...v1, credentials: TEMPORARY });

    expect(verify(url)).toMatchObject({
      ok: true,
      stringToSign:
        'GET\n\n\n1741065667\n/demo/a.png?response-content-disposition=inline; a="R&D"' +
        '&security-token=CAIS+token/with=marks&x-oss-process=image/resize,w_200',
    });
  });
});

describe('V2', () => {
  it('signs all restrictions as ordinary parameters', () => {
    const restrict = { sourceIp: '127.0.0.1', allowForwarded: true, vpcId: 'vpc-1' };

    const { url } = presign({ restrict }, { version: 'v2' });

    expect(verify(url, { sourceIp: '127.0.0.1', vpcId: 'vpc-1' })).toMatchObject({
      ok: true,
      stringToSign:
        'GET\n\n\n1741065667\n\n%2Fdemo%2Fa.png?x-oss-ac-forward-allow=true&x-oss-ac-source-ip=127.0.0.1' +
        '&x-oss-ac-subnet-mask=32&x-oss-ac-vpc-id=vpc-1&x-oss-access-key-id=test-id&x-oss-expires=1741065667' +
        '&x-oss-signature-version=OSS2',
    });
  });
});

describe('V4', () => {
  it('sorts bytewise, and signs an empty value as a bare name', () => {
    const { url } = presign({ query: { a: '1', B: '', 'a-b': '2' } });

    expect(verify(url).canonicalRequest).toContain('\nB&a=1&a-b=2&x-oss-credential=');
  });

  it('returns the headers to set as they were named, without those that clients set themselves', () => {
    const host = 'demo.oss-cn-hangzhou.aliyuncs.com';
    const given = { 'Content-Type': ' text/plain ', 'Content-Length': 5, Host: host, Range: undefined };

    const { url, headers, method } = presign({ method: 'put', headers: given });

    expect({ method, headers }).toEqual({ method: 'PUT', headers: { 'Content-Type': 'text/plain' } });
    expect(parameters(url).get('x-oss-additional-headers')).toBe('content-length;host');
    expect(verify(url, { method, headers: { ...headers, 'content-length': '5' } }).ok).toBe(true);
    expect(verify(url, { method, headers: { ...headers, 'content-length': '6' } }).ok).toBe(false);
  });

  it.each([
    [604_800, KEY_PAIR],
    [43_200, TEMPORARY],
  ])('allows %i seconds and no more', (expiresIn, credentials) => {
    expect(verify(presign({ expiresIn }, { credentials }).url).ok).toBe(true);
    expect(mistakeOf(() => presign({ expiresIn: expiresIn + 1 }, { credentials })).field).toBe('expiresIn');
  });
});

describe('the bucket and its origin', () => {
  it.each(['cn-beijing', 'oss-cn-beijing', ' CN-Beijing\n'])('takes the region %j', (region) => {
    const { url } = presign({}, { region });

    expect(new URL(url).host).toBe('demo.oss-cn-beijing.aliyuncs.com');
    expect(parameters(url).get('x-oss-credential')).toBe('test-id/20250304/cn-beijing/oss/aliyun_v4_request');
  });

  it.each(['https://files.example.com', 'https://files.example.com/', 'Files.example.com'])(
    'keeps the bucket in the signed path on the custom domain %s',
    (endpoint) => {
      const { url } = presign({}, { endpoint });

      expect(url).toMatch(/^https:\/\/files\.example\.com\/a\.png\?/);
      expect(verify(url, { bucket: 'demo' })).toMatchObject({
        ok: true,
        canonicalRequest: expect.stringMatching(/^GET\n\/demo\/a\.png\n/),
      });
    },
  );

  it("puts the bucket before a region's endpoint", () => {
    const { url } = presign({}, { endpoint: 'oss-accelerate.aliyuncs.com' });

    expect(new URL(url).origin).toBe('https://demo.oss-accelerate.aliyuncs.com');
  });

  it('ignores the newline after a pasted key', () => {
    const credentials = { accessKeyId: 'test-id\n', accessKeySecret: ' test-secret\r\n', securityToken: '' };

    expect(presign({}, { credentials })).toEqual(presign());
  });
});

describe("a caller's mistake", () => {
  it.each([
    ['region', { region: 'cn-beijing-internal' }],
    ['region', { region: 'oss-cn-beijing.aliyuncs.com' }],
    ['region', { region: 'oss-accelerate-overseas' }],
    ['region', { region: undefined }],
    ['bucket', { bucket: 'Demo_1' }],
    ['version', { version: 'v3' }],
    ['endpoint', { endpoint: 'https://files.example.com/demo' }],
    ['endpoint', { endpoint: 'ftp://files.example.com' }],
    ['endpoint', { region: 'cb-123' }],
    ['credentials.accessKeyId', { credentials: undefined }],
    ['credentials.accessKeySecret', { credentials: { accessKeyId: 'id' } }],
    ['credentials.expiresAt', { credentials: { ...KEY_PAIR, expiresAt: '2030-01-01' } }],
    ['endPoint', { endPoint: 'https://files.example.com' }],
  ])('names %s for the options %j', (field, options) => {
    expect(mistakeOf(() => signerWith(options)).field).toBe(field);
  });

  it.each([
    ['restirct', { restirct: { sourceIp: '203.0.113.9' } }],
    ['restrict.sourceIP', { restrict: { sourceIP: '203.0.113.9' } }],
    ['restrict', { restrict: '203.0.113.9' }],
    ['restrict', { restrict: { sourceIp: undefined } }],
    ['restrict', { restrict: { allowForwarded: true } }],
    ['restrict.sourceIp', { restrict: { sourceIp: '' } }],
    ['restrict.sourceIp', { restrict: { sourceIp: '2001:db8::1' } }],
    ['restrict.vpcId', { restrict: { vpcId: '' } }],
    ['restrict.allowForwarded', { restrict: { sourceIp: '203.0.113.9', allowForwarded: 'false' } }],
    ['method', { method: 'FETCH' }],
    ['expiresIn', { expiresIn: 0 }],
    ['expiresIn', { expiresIn: 1.5 }],
    ['expiresIn', { expiresIn: '900' }],
    ['now', { now: new Date('soon') }],
    ['headers', { headers: new Map([['content-type', 'text/plain']]) }],
    ['headers', { headers: { 'a b': '1' } }],
    ['headers.x-oss-meta-a', { headers: { 'x-oss-meta-a': '1\r\nx-oss-acl: public-read' } }],
    ['headers.content-type', { headers: { 'Content-Type': 'a/b', 'content-type': 'c/d' } }],
    ['headers.Authorization', { headers: { Authorization: 'Bearer x' } }],
    ['headers.host', { headers: { Host: 'other.example.com' } }],
    ['query.x-oss-expires', { query: { 'x-oss-expires': 5 } }],
    ['query.x-oss-ac-source-ip', { query: { 'x-oss-ac-source-ip': '203.0.113.9' } }],
    ['query.a', { query: { a: '\ud800' } }],
    ['query.x-oss-meta-a', { query: { 'x-oss-meta-a': '1' }, headers: { 'x-oss-meta-a': '2' } }],
  ])('names %s for the request %j', (field, request) => {
    const mistake = mistakeOf(() => presign(request));

    expect(mistake).toBeInstanceOf(SignerError);
    expect(mistake).toBeInstanceOf(TypeError);
    expect(mistake.field).toBe(field);
  });
});
