import { execFile, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer as createHttpsServer } from 'node:https';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { BulkConnection } from '../../shared/oss/bulk-connection.js';
import { exchange, readReply } from '../../shared/oss/transport.js';
import { temporaryFolder } from '../support/dev-process.js';

const head = (length, status = 206) =>
  Buffer.from(`HTTP/1.1 ${status} X\r\nContent-Length: ${length}\r\n\r\n`);
const replyWith = (body) => Buffer.concat([head(body.length), body]);

/** A server that answers each request by the next script, which writes to the socket as it likes. */
async function connectToScripts() {
  const scripts = [];
  const sockets = [];
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.push(socket);
    socket.on('data', () => scripts.shift()(socket)).on('error', () => {});
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const connection = new BulkConnection();
  onTestFinished(() => {
    connection.close();
    server.close();
  });
  const origin = new URL(`http://127.0.0.1:${server.address().port}`);

  async function get(script, target, { timeoutMs = 30_000, onBytes = () => {} } = {}) {
    scripts.push(script);
    let received = 0;
    const call = { origin, method: 'GET', path: '/', headers: {}, timeoutMs, connection };
    const outcome = await exchange(call, (response) =>
      response.statusCode >= 300
        ? readReply(response).then(({ body }) => Promise.reject(new Error(body.toString())))
        : connection.receive(response, target, (count) => {
            received += count;
            onBytes();
          }),
    ).catch((error) => error.code ?? error.message);
    return { failure: outcome, received };
  }

  async function expectWholeReply() {
    const [body, target] = [randomBytes(300_000), Buffer.alloc(300_000)];
    expect(await get((socket) => socket.write(replyWith(body)), target)).toEqual({ received: body.length });
    expect(target.equals(body)).toBe(true);
  }
  return { get, expectWholeReply, sockets };
}

test('replies arrive whole over one connection, wherever they are cut into packets', async () => {
  const { get, sockets } = await connectToScripts();
  const sizes = fc.oneof(fc.integer({ min: 1, max: 100 }), fc.integer({ min: 1, max: 500_000 }));
  const property = fc.asyncProperty(sizes, fc.array(sizes), async (size, packets) => {
    const body = randomBytes(size);
    const padded = Buffer.alloc(size + 2);
    async function sendInPackets(socket) {
      let rest = replyWith(body);
      for (const length of [...packets, rest.length]) {
        if (rest.length > 0) socket.write(rest.subarray(0, length));
        rest = rest.subarray(length);
        await setImmediate();
      }
    }
    expect(await get(sendInPackets, padded.subarray(1, -1))).toEqual({ received: size });
    expect(padded.equals(Buffer.concat([Buffer.of(0), body, Buffer.of(0)]))).toBe(true);
  });
  await fc.assert(property, { seed: 7, numRuns: 150 });
  expect(sockets).toHaveLength(1);
});

test('a chunked reply arrives without its framing', async () => {
  const { get, expectWholeReply } = await connectToScripts();
  const target = Buffer.alloc(5);
  let socket;
  const start = (opened) => {
    socket = opened;
    socket.write('HTTP/1.1 206 X\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhe\r\n');
  };
  const onBytes = () => target[2] || socket.write('3\r\nllo\r\n0\r\n\r\n');
  expect(await get(start, target, { onBytes })).toEqual({ received: 5 });
  expect(target.toString()).toBe('hello');
  await expectWholeReply();
});

test("an error's body is read, and the next reply is unaffected", async () => {
  const { get, expectWholeReply } = await connectToScripts();
  await expectWholeReply();
  const refuse = (socket) => socket.end(`${head(4, 503)}busy`);
  expect(await get(refuse, Buffer.alloc(4))).toEqual({ failure: 'busy', received: 0 });
  await expectWholeReply();
});

test('a reply that breaks off fails, and what came of it is counted', async () => {
  const { get, expectWholeReply } = await connectToScripts();
  const [half, target] = [randomBytes(200_000), Buffer.alloc(400_000)];
  const breakOff = (socket) => socket.end(Buffer.concat([head(target.length), half]));
  expect(await get(breakOff, target)).toEqual({ failure: 'ECONNRESET', received: half.length });
  expect(target.subarray(0, half.length).equals(half)).toBe(true);
  await expectWholeReply();
});

test('nothing is written to the target after a timeout', async () => {
  const { get, expectWholeReply, sockets } = await connectToScripts();
  await expectWholeReply();
  const target = Buffer.alloc(400_000);
  const stall = (socket) => socket.write(Buffer.concat([head(target.length), Buffer.alloc(200_000)]));
  expect(await get(stall, target, { timeoutMs: 300 })).toMatchObject({ failure: 'Timeout' });
  sockets[0].write(Buffer.alloc(200_000, 1));
  await expectWholeReply();
  expect(target.includes(1)).toBe(false);
  expect(sockets).toHaveLength(2);
});

test('a connection that the server closed while it was idle is replaced', async () => {
  const { expectWholeReply, sockets } = await connectToScripts();
  await expectWholeReply();
  await once(sockets[0].end(), 'close');
  await expectWholeReply();
});

const TLS_CLIENT = `
import { BulkConnection } from './shared/oss/bulk-connection.js';
import { exchange } from './shared/oss/transport.js';
const connection = new BulkConnection();
const call = { origin: new URL(process.argv[2]), method: 'GET', path: '/', headers: {}, timeoutMs: 30000, connection };
async function get(target = Buffer.alloc(300000)) {
  await exchange(call, (response) => connection.receive(response, target, () => {}));
  console.log(target.toString('hex'));
}
get().then(() => get()).catch(({ code }) => console.log(code)).finally(() => connection.close());`;

// Only a new process can be told to trust a certificate, and only openssl is at hand to make one.
test.skipIf(spawnSync('openssl', ['version']).status !== 0)(
  'over TLS the certificate is checked',
  async () => {
    const folder = temporaryFolder();
    const [pem, outfile] = [join(folder, 'localhost.pem'), join(folder, 'client.cjs')];
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost';
    spawnSync('openssl', [...request.split(' '), '-keyout', pem, '-out', pem]);
    await build({
      stdin: { contents: TLS_CLIENT, resolveDir: '.' },
      bundle: true,
      platform: 'node',
      outfile,
    });

    const body = randomBytes(300_000);
    const serverNames = [];
    const server = createHttpsServer({ key: readFileSync(pem), cert: readFileSync(pem) }, (_, response) =>
      response.end(body),
    );
    server.on('secureConnection', ({ servername }) => serverNames.push(servername)).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const run = async (host, env) => {
      const parameters = [outfile, `https://${host}:${server.address().port}`];
      return (await promisify(execFile)(process.execPath, parameters, { env, maxBuffer: 2e6 })).stdout;
    };

    const trusting = { NODE_EXTRA_CA_CERTS: pem };
    expect((await run('localhost', trusting)) === `${body.toString('hex')}\n`.repeat(2)).toBe(true);
    expect(serverNames).toEqual(['localhost']);
    expect(await run('localhost', {})).toBe('DEPTH_ZERO_SELF_SIGNED_CERT\n');
    expect(await run('127.0.0.1', trusting)).toBe('ERR_TLS_CERT_ALTNAME_INVALID\n');
  },
);
