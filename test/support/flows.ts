import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { send, startTestStack } from './stack.js';

export const ALL_SCOPES = 'upload download link audit';
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const md5Of = (bytes) => createHash('md5').update(bytes).digest('hex');

/** Sends a signed URL's request exactly as the API described it. */
export function useUrl({ method = 'GET', url, headers = {} }, body = undefined, extraHeaders = {}) {
  const { origin } = new URL(url);
  return send(origin, method, url.slice(origin.length), { body, headers: { ...headers, ...extraHeaders } });
}

export function postForm({ url, fields }, bytes, extraFields = {}) {
  const form = new FormData();
  for (const [name, value] of Object.entries({ ...fields, ...extraFields })) form.append(name, value);
  form.append('file', new Blob([bytes]), 'any.bin');
  return fetch(url, { method: 'POST', body: form });
}

/** The steps that most tests share, on top of a running stack. */
export function flowsOn(stack) {
  /** Calls the API as alice with every scope but admin, unless `claims` says otherwise. */
  async function api(method, path, body = undefined, claims = {}) {
    return stack.call(method, path, { body, token: await stack.token({ scope: ALL_SCOPES, ...claims }) });
  }

  async function expectOk(method, path, body = undefined, claims = {}) {
    const reply = await api(method, path, body, claims);
    expect(reply.status, reply.text).toBeLessThan(300);
    return reply.body;
  }

  const declare = (bytes, fields = {}, claims = {}) =>
    expectOk(
      'POST',
      '/uploads',
      { name: 'a.txt', size: Buffer.byteLength(bytes), md5: md5Of(bytes), ...fields },
      claims,
    );

  async function sendParts(
    { file, upload },
    bytes,
    numbers = Array.from({ length: upload.partCount }, (_, i) => i + 1),
  ) {
    const request = { parts: numbers.map((number) => ({ number })) };
    const { parts } = await expectOk('POST', `/uploads/${file.id}/parts`, request, { sub: file.owner });
    for (const part of parts) {
      const start = (part.number - 1) * upload.partSize;
      expect((await useUrl(part, bytes.subarray(start, start + upload.partSize))).status).toBe(200);
    }
  }

  async function transfer(started, bytes) {
    const { file, upload } = started;
    if (upload.mode === 'multipart') {
      await sendParts(started, bytes);
      await expectOk('POST', `/uploads/${file.id}/complete`, {}, { sub: file.owner });
    } else {
      const reply = await (upload.mode === 'form' ? postForm(upload, bytes) : useUrl(upload, bytes));
      expect(reply.status).toBeLessThan(300);
    }
  }

  async function settledFile(id) {
    await stack.settled();
    return (await expectOk('GET', `/files/${id}`, undefined, { scope: 'admin' })).file;
  }

  /** Declares `bytes`, sends `sent`, and returns the file once the verifier has run. */
  async function upload(bytes = 'hello', fields = {}, claims = {}, sent = bytes) {
    const started = await declare(bytes, fields, claims);
    await transfer(started, sent);
    return settledFile(started.file.id);
  }

  async function audit(filters = {}) {
    const records = [];
    let cursor = '';
    do {
      const page = await expectOk(
        'GET',
        `/audit?${new URLSearchParams({ ...filters, limit: 1000, cursor })}`,
      );
      records.push(...page.records);
      cursor = page.cursor;
    } while (cursor);
    return records;
  }

  /** The OSS and STS requests that functions make while `action` runs. */
  async function requestsDuring(action) {
    const requests = [];
    const stop = stack.cloud.onRequest((request) => request.role && requests.push(request));
    try {
      await action();
    } finally {
      stop();
    }
    return requests;
  }

  /** The events that `action` would have sent to the verifier. Later ones are held back too. */
  async function eventsHeldDuring(action) {
    const events = [];
    stack.setEventFilter((event) => {
      events.push(event);
      return 0;
    });
    await action();
    return [...events];
  }

  async function tickAfter(milliseconds) {
    stack.clock.advance(milliseconds);
    const report = await stack.tick('rotate-links');
    await stack.settled();
    return report;
  }

  const steps = { declare, sendParts, transfer, settledFile, upload, audit, tickAfter };
  return { ...stack, ...steps, api, expectOk, requestsDuring, eventsHeldDuring };
}

/** One stack for the enclosing file or describe block. Faults and event filters end with each test. */
export function useStack(options = {}) {
  const app = {};
  beforeAll(async () => {
    Object.assign(app, flowsOn(await startTestStack(options)));
  });
  afterEach(async () => {
    app.cloud.setFaults();
    app.setEventFilter(() => 1);
    await app.settled();
  });
  afterAll(() => app.close());
  return app;
}

/** A stack for one test alone. */
export async function withStack(options, run) {
  const app = flowsOn(await startTestStack(options));
  try {
    return await run(app);
  } finally {
    await app.close();
  }
}

/** A loopback server that keeps what it is sent and answers through `server.respond`. */
export async function startReceiver(respond = (response) => response.end()) {
  const receiver = { requests: [], respond };
  const server = createServer(async (request, response) => {
    receiver.requests.push({ url: request.url, headers: request.headers, body: await text(request) });
    receiver.respond(response);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  receiver.url = `http://127.0.0.1:${server.address().port}`;
  receiver.close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  return receiver;
}

/** How many requests had to wait for one another: the longest chain in which each starts after the last ended. */
export function roundTrips(requests) {
  let trips = 0;
  let busyUntil = 0;
  for (const { startedAt, endedAt } of requests.toSorted((a, b) => a.endedAt - b.endedAt)) {
    if (startedAt >= busyUntil) {
      trips++;
      busyUntil = endedAt;
    }
  }
  return trips;
}
