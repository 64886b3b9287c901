import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { examine } from '../../tools/doctor/index.js';
import { ALL_SCOPES } from '../support/flows.js';
import { startTestStack } from '../support/stack.js';

export async function startPatient(options) {
  const stack = await startTestStack(options);
  onTestFinished(() => stack.close());
  return stack;
}

/** Runs every check. Its waits move the stack's clock, and the timer ticks unless `ticks` is false. */
export async function examineStack(stack, { ticks = true, ...changes } = {}, onResult = undefined) {
  const { region, endpoint } = stack.oss;
  const options = {
    urls: { signUpload: stack.url, signDownload: stack.url, auditLog: stack.url },
    token: () => stack.token({ scope: ALL_SCOPES }),
    origins: ['http://localhost:3000'],
    contentType: 'text/plain',
    waitSeconds: 45,
    slow: true,
    buckets: { names: stack.buckets, region, endpoint, credentials: stack.cloud.owner },
    async sleep(seconds) {
      stack.clock.advance(seconds * 1000);
      if (ticks) await stack.tick('rotate-links');
    },
    ...changes,
  };
  return examine(options, onResult);
}

/** One line for each check that ran and did not pass. */
export const complaintsIn = (results) =>
  Object.fromEntries(
    results
      .filter(({ status, blockedBy }) => status !== 'ok' && !blockedBy)
      .map(({ id, status, detail, mend }) => [id, `${status}: ${detail} ${mend}`]),
  );

/** A loopback proxy, for an OSS or a gateway that behaves otherwise. `alter` may change each reply in place. */
export async function startProxy(alter) {
  const proxy = { target: undefined, url: undefined };
  const server = createServer(async (incoming, response) => {
    const { method, url: path, headers } = incoming;
    const body = await buffer(incoming);
    const answer = await new Promise((resolve, reject) => {
      request(proxy.target, { method, path, headers }, resolve).on('error', reject).end(body);
    });
    const reply = { status: answer.statusCode, headers: answer.headers, body: await buffer(answer) };
    alter(reply, incoming);
    response.writeHead(reply.status, reply.headers).end(reply.body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  proxy.url = `http://localhost:${server.address().port}`;
  return proxy;
}

export async function startPatientBehindProxy(alter) {
  const proxy = await startProxy(alter);
  const stack = await startPatient({ env: { FILES_ENDPOINT: proxy.url } });
  proxy.target = stack.oss.endpoint;
  return stack;
}
