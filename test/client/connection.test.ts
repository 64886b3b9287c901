import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createClient as createBrowserClient } from '../../shared/client/index.js';
import { ApiError, createClient as createNodeClient } from '../../shared/client/node.js';
import { readApiReply, readOssError } from '../../shared/client/responses.js';
import { parseEntry } from '../../shared/client/upload/bookmark.js';
import { failureOf, scriptedServer } from './fixture.js';

const refusal = (status, code, headers = {}) => ({
  status,
  headers,
  body: { error: { code, message: 'No.', requestId: 'r1' } },
});
const aFile = { body: { file: { id: 'a' } } };

// Where there is no XMLHttpRequest, the browser entry uses fetch.
describe.each([
  ['node:http', createNodeClient],
  ['fetch', createBrowserClient],
])('over %s', (_, createClient) => {
  async function talkTo(answer, options = {}) {
    const server = await scriptedServer(answer);
    return {
      ...server,
      client: createClient({ baseUrl: server.url, token: 'jwt', resume: false, ...options }),
    };
  }

  test('cleans a pasted URL and token, and encodes ids and queries', async () => {
    const { url, seen } = await scriptedServer(() => aFile);
    const client = createClient({ baseUrl: ` ${url}/api/ \n`, token: 'Bearer jwt\n' });
    await client.getFile(' a/b?c ');
    await client.listAudit({ subject: 'a+b c', from: new Date(0), to: undefined, cursor: null });
    expect(seen.map((request) => request.url)).toEqual([
      '/api/files/a%2Fb%3Fc',
      '/api/audit?subject=a%2Bb%20c&from=1970-01-01T00%3A00%3A00.000Z',
    ]);
    expect(seen[0].headers.authorization).toBe('Bearer jwt');
    await expect(client.deleteFile('..')).rejects.toThrow(TypeError);
  });

  test('sends each call to its own function', async () => {
    const { url, seen } = await scriptedServer(() => ({ body: {} }));
    const client = createClient({
      urls: { signUpload: `${url}/up`, signDownload: `${url}/down` },
      token: 'jwt',
    });
    await client.listFiles();
    await client.listLinks();
    expect(seen.map((request) => request.url)).toEqual(['/up/files', '/down/links']);
    await expect(client.listAudit()).rejects.toThrow('urls.auditLog');
  });

  test('never sends the JWT to OSS or to a link', async () => {
    const oss = await scriptedServer(() => ({ body: {} }));
    const upload = { mode: 'put', method: 'PUT', url: oss.url, headers: { 'Content-Type': 'text/plain' } };
    const { client } = await talkTo(() => ({ body: { file: { id: 'a' }, upload } }));
    await client.upload(new Blob(['hello']), { name: 'a.txt', wait: false });
    await client.followLink(`${oss.url}/l/token`);
    expect(oss.seen.map(({ body, headers }) => [body, headers.authorization])).toEqual([
      ['hello', undefined],
      ['', undefined],
    ]);
  });

  test('waits as long as Retry-After says', async () => {
    const times = [];
    const { client } = await talkTo((_request, count) => {
      times.push(performance.now());
      return count === 1 ? refusal(503, 'Unavailable', { 'retry-after': '1' }) : aFile;
    });
    expect(await client.getFile('a')).toEqual({ id: 'a' });
    expect(times[1] - times[0]).toBeGreaterThan(950);
  });

  test.each([
    [404, 'NotFound'],
    [401, 'Unauthorized'],
    [500, 'Misconfigured'],
  ])('reports %i %s at once', async (status, code) => {
    const { client, seen } = await talkTo(() => refusal(status, code));
    const error = await failureOf(client.getFile('a'));
    expect(error).toBeInstanceOf(ApiError);
    expect(error).toMatchObject({ status, code, message: 'No.', requestId: 'r1' });
    expect(seen).toHaveLength(1);
  });

  test('asks for a fresh token once', async () => {
    const token = ({ refresh }) => (refresh ? 'new' : 'old');
    const { client, seen } = await talkTo(() => refusal(401, 'Unauthorized'), { token });
    await expect(client.getFile('a')).rejects.toMatchObject({ status: 401 });
    expect(seen.map(({ headers }) => headers.authorization)).toEqual(['Bearer old', 'Bearer new']);
  });

  test('takes the 404 of a repeated DELETE as success, but not that of the first', async () => {
    const { client } = await talkTo((_request, count) => (count === 1 ? 'reset' : refusal(404, 'NotFound')));
    await expect(client.deleteFile('a')).resolves.toBeUndefined();
    await expect(client.deleteFile('a')).rejects.toMatchObject({ code: 'NotFound' });
  });

  test('does not create or rotate a link twice when a reply is lost', async () => {
    const { client, seen } = await talkTo((_request, count) => (count === 1 ? { status: 429 } : 'reset'));
    await expect(client.createLink({ fileId: 'a' })).rejects.toMatchObject({ code: 'NetworkError' });
    await expect(client.rotateLink('a')).rejects.toMatchObject({ code: 'NetworkError' });
    expect(seen.map(({ url }) => url)).toEqual(['/links', '/links', '/links/a/rotate']);
  });

  test('gives up early on an API that has never answered, naming only its origin', async () => {
    const { client, seen, url } = await talkTo(() => 'reset');
    const { message } = await failureOf(client.getFile('private-id'));
    expect(message).toContain(`No answer from ${url}:`);
    expect(seen).toHaveLength(3);
  });

  test('says so when something other than osslink answers', async () => {
    const { client } = await talkTo(() => ({ body: '<html>Welcome</html>' }));
    await expect(client.getFile('a')).rejects.toMatchObject({ code: 'UnexpectedResponse', status: 200 });
  });

  test('ends a silent call at the timeout, or at an abort', async () => {
    const controller = new AbortController();
    const silent = await talkTo(() => 'hang', { timeout: 0.05, retries: 0 });
    await expect(silent.client.getFile('a')).rejects.toThrow('no progress for 0.05 seconds');
    const aborting = await talkTo(() => controller.abort(new Error('left the page')) ?? 'hang');
    await expect(aborting.client.getFile('a', { signal: controller.signal })).rejects.toThrow(
      'left the page',
    );
  });

  test('reads on past an empty page', async () => {
    const pages = [
      { files: [1], cursor: 'x' },
      { files: [], cursor: 'y' },
      { files: [2], cursor: null },
    ];
    const { client, seen } = await talkTo((_request, count) => ({ body: pages[count - 1] }));
    const files = [];
    for await (const file of client.files()) files.push(file);
    expect(files).toEqual([1, 2]);
    expect(seen.map(({ url }) => url)).toEqual(['/files', '/files?cursor=x', '/files?cursor=y']);
  });
});

test.each([
  [{ token: 'jwt' }, 'needs baseUrl or urls'],
  [{ baseURL: 'http://localhost', token: 'jwt' }, 'Unknown option "baseURL"'],
  [{ baseUrl: 'localhost:9000', token: 'jwt' }, 'starts with https://'],
  [{ baseUrl: 'http://localhost?a=1', token: 'jwt' }, 'must not have a query'],
  [{ urls: { upload: 'http://localhost' }, token: 'jwt' }, 'signUpload, signDownload, auditLog'],
  [{ baseUrl: 'http://localhost' }, 'token must be a JWT'],
  [{ baseUrl: 'http://localhost', token: 'a\r\nb' }, 'token must be a JWT'],
  [{ baseUrl: 'http://localhost', token: 'jwt', retries: -1 }, 'retries must be'],
])('refuses the options %j', (options, message) => {
  expect(() => createNodeClient(options)).toThrow(message);
});

describe('whatever text arrives', () => {
  const seeded = { seed: 3, numRuns: 300 };
  const shaped = fc.dictionary(fc.constantFrom('error', 'Message', 'version', 'fileId'), fc.jsonValue());
  const anyText = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.json(),
    shaped.map((value) => JSON.stringify(value)),
  );

  test('a failed API reply is an ApiError', () => {
    const property = fc.property(anyText, fc.integer({ min: 300, max: 599 }), (text, status) => {
      expect(() => readApiReply({ status, text, header: () => undefined }, 'http://api')).toThrow(ApiError);
    });
    fc.assert(property, seeded);
  });

  test("OSS's message is unescaped, and nothing else is taken", () => {
    const property = fc.property(fc.string({ minLength: 1, maxLength: 80 }), (message) => {
      const escaped = message.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
      const text = `<Error><Code>X</Code><Message>${escaped}</Message><StringToSign>secret</StringToSign></Error>`;
      expect(readOssError({ status: 403, text }).message).toBe(`OSS answered 403 X: ${message}`);
    });
    fc.assert(property, seeded);
  });

  test('a resume entry is an id or nothing', () => {
    const property = fc.property(anyText, (text) => {
      expect(parseEntry(text)?.fileId ?? 'none').toMatch(/^[0-9a-z]+$/);
    });
    fc.assert(property, seeded);
  });
});
