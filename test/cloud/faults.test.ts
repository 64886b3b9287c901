import { readdirSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { allow, BUCKET, bytesOf, openCloud, postForm } from './support.js';

const PATIENT = { timeout: 60_000 };

test.each([
  [{ error: 'internal' }, 500, false],
  [{ error: 'unavailable' }, 503, false],
  [{ error: 'throttled' }, 503, false],
  [{ error: { status: 502, code: 'BadGateway' } }, 502, false],
  [{ reset: 'before' }, 'cut', false],
  [{ reset: 'mid-body' }, 'cut', false],
  [{ loseReply: true }, 'cut', true],
  [{ delayMs: 20 }, 200, true],
])('under %j an upload gives %s; stored: %s', async (fault, outcome, stored) => {
  const { cloud, call, signerFor } = await openCloud();
  const events = [];
  cloud.onObjectEvent((event) => events.push(event));
  cloud.setFaults(({ key }) => (key === 'put' || key === 'form' ? fault : undefined));
  const form = signerFor().presignPost({
    key: 'form',
    expiresIn: 600,
    fields: { success_action_status: '200' },
  });
  const body = bytesOf(300_000);
  const outcomeOf = (reply) =>
    reply.then(
      ({ status }) => status,
      () => 'cut',
    );

  expect(await outcomeOf(call('PUT', 'put', { body }))).toBe(outcome);
  expect(await outcomeOf(postForm(form, body))).toBe(outcome);
  expect(cloud.store.list(BUCKET).map(({ size }) => size)).toEqual(stored ? [300_000, 300_000] : []);
  expect(events).toHaveLength(stored ? 2 : 0);
});

test.each([100, 3_000_000])(
  'cuts a download of %i bytes in half, and reports what went out',
  async (size) => {
    const { cloud, call, roleWith } = await openCloud();
    cloud.store.put(BUCKET, 'a', bytesOf(size));
    const credentials = roleWith('reader', allow('oss:GetObject', 'files/*'));
    const requests = [];
    cloud.onRequest((finished) => requests.push(finished));

    cloud.setFaults(() => ({ reset: 'mid-body' }));
    await expect(call('GET', 'a', { credentials })).rejects.toMatchObject({ code: 'ECONNRESET' });
    cloud.setFaults();
    await call('GET', 'a');
    await call('HEAD', 'a');

    await vi.waitFor(() => expect(requests).toHaveLength(3), PATIENT);
    expect(requests).toEqual(
      expect.arrayContaining(
        [
          {
            service: 'oss',
            operation: 'GetObject',
            bucket: BUCKET,
            key: 'a',
            role: 'reader',
            bytesOut: size / 2,
          },
          { operation: 'GetObject', role: undefined, status: 200, bytesOut: size },
          { operation: 'HeadObject', bytesOut: 0 },
        ].map((fields) => expect.objectContaining(fields)),
      ),
    );
  },
);

test('runs hooks on both sides of the write', async () => {
  const { cloud, call } = await openCloud();
  const seen = [];
  const look = async () => seen.push(cloud.store.head(BUCKET, 'a')?.size);
  cloud.setFaults(() => ({ before: look, after: look }));

  await call('PUT', 'a', { body: 'hello' });

  expect(seen).toEqual([undefined, 5]);
});

/** Sends `body` as a PUT of `length` bytes. `leave` hangs up, and `ended` is the server's view of it. */
function startPut({ cloud, signerFor }, body, length = body.length) {
  const { url } = signerFor().presign({ method: 'PUT', key: 'a', expiresIn: 600 });
  const outgoing = request(url, { method: 'PUT', headers: { 'content-length': length } }).on(
    'error',
    () => {},
  );
  outgoing.write(body);
  return {
    leave: () => new Promise((resolve) => outgoing.on('close', resolve).destroy()),
    ended: new Promise((resolve) =>
      cloud.onRequest((finished) => finished.method === 'PUT' && resolve(finished)),
    ),
  };
}

test('hangs until the caller gives up', async () => {
  const opened = await openCloud();
  const { leave, ended } = startPut(opened, 'hello');
  opened.cloud.setFaults(() => ({ hang: true, before: () => void leave() }));

  expect((await ended).status).toBe(0);
  expect(opened.cloud.store.list(BUCKET)).toEqual([]);
});

test('lands a held write after its caller has gone', async () => {
  const opened = await openCloud();
  const { leave, ended } = startPut(opened, 'hello');
  // The round trip gives the server time to notice.
  const before = () => leave().then(() => opened.call('GET', 'a'));
  opened.cloud.setFaults(({ method }) => (method === 'PUT' ? { before } : undefined));

  expect((await ended).status).toBe(0);
  expect(String(opened.cloud.store.get(BUCKET, 'a'))).toBe('hello');
});

test('keeps nothing of an upload that breaks off', async () => {
  const opened = await openCloud();
  const blobs = () => readdirSync(join(opened.dataDir, 'blobs'));
  const { leave, ended } = startPut(opened, bytesOf(100_000), 200_000);

  await vi.waitFor(() => expect(blobs()).toHaveLength(1), PATIENT);
  await Promise.all([leave(), ended]);

  await vi.waitFor(() => expect(blobs()).toEqual([]), PATIENT);
  expect(opened.cloud.store.list(BUCKET)).toEqual([]);
});
