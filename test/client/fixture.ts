import { createCipheriv } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, afterEach, beforeAll, onTestFinished } from 'vitest';
import { createClient, folderStore } from '../../shared/client/node.js';
import { temporaryFolder } from '../support/dev-process.js';
import { ALL_SCOPES } from '../support/flows.js';
import { startTestStack } from '../support/stack.js';

export const PART = 100 * 1024;

/** The same bytes for the same seed, with no two parts alike. */
export function bytesOf(size: number, seed = 0) {
  return createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(size));
}

export const failureOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('Expected a failure.')),
    (error) => error,
  );

export function fileWith(bytes, name = 'data.bin') {
  const path = join(temporaryFolder(), name);
  writeFileSync(path, bytes);
  return path;
}

/** One stack for a test file. `requests` holds what OSS has finished during the current test. */
export function useClientStack(options = {}) {
  let users = 0;
  const world = {
    stack: undefined,
    requests: [],
    count: (operation) =>
      world.requests.filter(
        (request) => request.operation === operation && request.bucket === world.stack.buckets.files,
      ).length,
    stored: (file) => world.stack.cloud.store.get(world.stack.buckets.files, file.key),
    /** A client for a user of its own, with a resume folder of its own. */
    async newUser(clientOptions = {}) {
      const sub = `user-${++users}`;
      const token = await world.stack.token({ sub, scope: ALL_SCOPES });
      const folder = temporaryFolder();
      const settings = { baseUrl: world.stack.url, token, resume: folderStore(folder), ...clientOptions };
      return { sub, token, folder, client: createClient(settings) };
    },
    /** `plan` gets the count of this operation on the files bucket so far, from 1. */
    onEach(operation, plan) {
      let seen = 0;
      world.stack.cloud.setFaults((request) =>
        request.operation === operation && request.bucket === world.stack.buckets.files
          ? plan(++seen)
          : undefined,
      );
    },
  };
  beforeAll(async () => {
    world.stack = await startTestStack(options);
    world.stack.cloud.onRequest((request) => world.requests.push(request));
  });
  afterEach(() => {
    world.stack.cloud.setFaults();
    world.stack.setEventFilter(() => 1);
    world.requests.length = 0;
  });
  afterAll(() => world.stack?.close());
  return world;
}

/** A server that answers each request with `answer(request, count)`, and keeps what it was sent. */
export async function scriptedServer(answer) {
  const seen = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    seen.push({ method, url, headers, body: (await buffer(request)).toString() });
    const reply = await answer(seen.at(-1), seen.length);
    if (reply === 'reset') request.socket.destroy();
    else if (reply !== 'hang') {
      const { status = 200, body = '' } = reply;
      response.writeHead(status, reply.headers).end(typeof body === 'string' ? body : JSON.stringify(body));
    }
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => new Promise((resolve) => server.close(resolve).closeAllConnections()));
  return { url: `http://127.0.0.1:${server.address().port}`, seen };
}
