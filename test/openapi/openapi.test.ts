import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { describe, expect, test } from 'vitest';
import { openApiText } from '../../scripts/openapi/document.js';
import { useClientStack } from '../client/fixture.js';
import { ALL_SCOPES, md5Of } from '../support/flows.js';

const committed = readFileSync('docs/openapi.json', 'utf8');

/** Replies are published as open objects. Here they are closed, so that an undocumented field fails. */
const document = JSON.parse(committed, (_, node) =>
  node?.type === 'object' && node.properties ? { additionalProperties: false, ...node } : node,
);
const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({
    ...operation,
    path,
    method: method.toUpperCase(),
  })),
);

const ajv = addFormats(new Ajv2020({ allErrors: true }));
ajv.addKeyword('components');
const compile = (schema) => ajv.compile({ ...schema, components: document.components });
const schemaIn = (holder) => holder?.content?.['application/json']?.schema;

function faultsOf(schema, value) {
  const validate = compile(schema);
  return validate(value) ? [] : validate.errors;
}

test('docs/openapi.json is what `npm run openapi` writes', () => {
  expect(committed).toBe(openApiText(JSON.parse(readFileSync('package.json', 'utf8')).version));
});

test('request schemas carry their limits and choices, and refuse unknown fields', () => {
  const schema = schemaIn(document.paths['/uploads'].post.requestBody);
  const valid = { name: 'a', size: 5, mode: 'form', restrict: { sourceIp: 'caller' } };
  const changes = [
    { size: 1.5 },
    { size: undefined },
    { mode: 'ftp' },
    { expiresIn: 32_401 },
    { restrict: { ip: '' } },
  ];
  expect(faultsOf(schema, valid)).toEqual([]);
  for (const change of changes) expect(faultsOf(schema, { ...valid, ...change })).toHaveLength(1);
});

describe('real replies match the document', () => {
  const world = useClientStack();
  const secured = operations.filter(({ security }) => security.length > 0);
  const succeeded = new Set();

  /** Calls an operation as the document describes it, and checks the status, headers and body. */
  async function call(name, status, { id = 'a'.repeat(26), query, ...details } = {}) {
    const {
      path,
      method,
      responses,
      requestBody,
      parameters = [],
    } = operations.find((each) => each.operationId === name);
    const token = await world.stack.token({ scope: ALL_SCOPES });
    const url =
      path.replace(/\{\w+\}/, id).replace('{name}', 'a.txt') +
      (query ? `?${new URLSearchParams(query)}` : '');
    const reply = await world.stack.call(method, url, {
      token,
      ...details,
      headers: { ...(status === 404 && { accept: 'application/json' }), ...details.headers },
    });

    expect(reply.status, `${name}: ${reply.text}`).toBe(status);
    expect(Object.keys(responses), name).toContain(String(status));
    const response =
      document.components.responses[responses[status].$ref?.split('/').pop()] ?? responses[status];
    for (const header of Object.keys(response.headers ?? {}))
      expect(reply.headers).toHaveProperty(header.toLowerCase());
    if (response.content?.['text/html']) expect(reply.headers['content-type']).toMatch(/^text\/html/);
    else if (response.content) expect(faultsOf(schemaIn(response), reply.body), name).toEqual([]);
    else expect(reply.text).toBe('');
    if (status < 400) {
      succeeded.add(name);
      if (typeof details.body === 'object')
        expect(faultsOf(schemaIn(requestBody), details.body), name).toEqual([]);
      expect(parameters.map((each) => each.name)).toEqual(expect.arrayContaining(Object.keys(query ?? {})));
    }
    return reply.body;
  }

  const hello = { name: 'hello.txt', size: 5, md5: md5Of('hello') };
  const send = ({ url, method, headers }, body) => fetch(url, { method, headers, body: Buffer.from(body) });

  async function uploadInParts(content) {
    const { file } = await call('createUpload', 201, { body: { name: 'a.txt', size: 5, mode: 'multipart' } });
    const { id } = file;
    await call('completeUpload', 409, { id, body: { md5: hello.md5 } });
    await send((await call('signParts', 200, { id, body: { parts: [{ number: 1 }] } })).parts[0], content);
    expect((await call('listParts', 200, { id })).parts).toHaveLength(1);
    await call('completeUpload', 200, { id, body: { md5: hello.md5 } });
    await world.stack.settled();
    return (await call('getFile', 200, { id })).file;
  }

  test('through the life of files, links and their records, on every route', async () => {
    const pending = (await call('createUpload', 201, { body: hello })).file;
    await call('createUpload', 201, { body: { ...hello, mode: 'form' } });
    await call('createUploads', 200, { body: { items: [hello, { ...hello, size: 2 ** 45 }] } });
    await call('updateFile', 200, { id: pending.id, body: { metadata: { a: 'b' }, keepFor: 86_400 } });
    await call('getUsage', 200);
    await call('renewUpload', 200, { id: pending.id });
    const [file, rejected] = [await uploadInParts('hello'), await uploadInParts('jello')];
    expect([file.status, rejected.status]).toEqual(['verified', 'rejected']);
    await call('revokeUrls', 200, { id: file.id });
    await call('revokeUrls', 409, { id: rejected.id });
    await call('renewUpload', 409, { id: file.id });
    await call('listParts', 409, { id: file.id });
    await call('signParts', 409, { id: file.id, body: { parts: [{ number: 1 }] } });
    await call('listFiles', 200, { query: { limit: 1 } });

    const target = { fileId: file.id };
    const download = await call('createDownload', 200, { body: { ...target, disposition: 'inline' } });
    await call('createDownloads', 200, { body: { items: [target, { fileId: rejected.id }] } });
    for (const name of ['createDownload', 'createLink']) {
      await call(name, 409, { body: { fileId: pending.id } });
      await call(name, 404, { body: { fileId: 'a'.repeat(26) } });
    }

    const tokenOf = ({ link }) => ({ id: link.url.split('/').pop(), token: undefined });
    const { id } = (await call('createLink', 201, { body: { ...target, rotateEvery: 60, direct: true } }))
      .link;
    const open = tokenOf(await call('rotateLink', 200, { id, body: { grace: 0 } }));
    const fenced = tokenOf(
      await call('createLink', 201, { body: { ...target, restrict: { sourceIp: '203.0.113.7' } } }),
    );
    await call('getLink', 200, { id });
    for (const name of ['followLink', 'probeLink', 'followNamedLink', 'probeNamedLink']) {
      await call(name, 302, open);
      await call(name, 200, { ...open, headers: { accept: 'application/json' } });
      await call(name, 403, fenced);
    }
    for (const name of ['showLinkPage', 'probeLinkPage', 'submitLinkPage']) await call(name, 200, open);
    await call('submitLinkPage', 303, { ...open, body: 'disposition=attachment' });
    await call(
      'getLinkPass',
      200,
      tokenOf(await call('createLink', 201, { body: { accept: { maxFiles: 1 } } })),
    );
    await call('revokeLink', 204, { id });
    for (const name of ['followLink', 'probeLink']) await call(name, 410, open);
    await call('rotateLink', 409, { id });
    await call('deleteFile', 204, { id: file.id });
    await call('listLinks', 200);

    await call('verifyAudit', 200);
    world.stack.clock.advance(3 * 3600_000);
    await world.stack.tick('audit-log');
    expect((await call('listAudit', 200, { query: { from: '1d' } })).records.length).toBeGreaterThan(20);
    expect((await call('traceUrl', 200, { body: { url: download.url } })).records).not.toEqual([]);
    await call('exportAudit', 200, { body: { format: 'csv' } });
    expect((await call('verifyAudit', 200)).head).not.toBeNull();
    expect(
      (await call('verifyAudit', 200, { query: { anchor: `1:${'0'.repeat(64)}` } })).problems,
    ).not.toEqual([]);
    const { store } = world.stack.cloud;
    store.put(
      world.stack.buckets.audit,
      store.list(world.stack.buckets.audit, 'segments/')[0].key,
      'changed',
    );
    await world.stack.tick('audit-log');
    const problems = (await call('getStatus', 200)).check.problems.map(({ id }) => id);
    await call('acknowledgeProblems', 200, { body: { problems } });
    await call('acknowledgeProblems', 404, { body: { problems: ['changed-999'] } });

    expect([...succeeded].sort()).toEqual(operations.map(({ operationId }) => operationId).sort());
  });

  test.each(secured)('when $operationId is refused', async ({ operationId, requestBody }) => {
    await call(operationId, 401, { token: undefined });
    await call(operationId, 403, { token: await world.stack.token({ scope: 'other' }) });
    await call(operationId, 400, { query: { misspelt: 1 } });
    if (requestBody)
      await call(operationId, 413, {
        body: ' '.repeat(
          ['createDownloads', 'createUploads'].includes(operationId) ? 4.1 * 2 ** 20 : 300_000,
        ),
      });
  });

  test.each(operations.filter(({ path }) => path.includes('{')))(
    'when $operationId finds nothing',
    async ({ operationId }) => {
      const bodies = { signParts: { parts: [{ number: 1 }] }, updateFile: { name: 'b.txt' } };
      await call(operationId, 404, { body: bodies[operationId] });
    },
  );

  test('when OSS is down', async () => {
    world.stack.cloud.setFaults(() => ({ error: 'unavailable' }));
    await Promise.all([
      call('createUpload', 503, { body: hello }),
      call('listLinks', 503),
      call('listAudit', 503),
    ]);
  });
});
