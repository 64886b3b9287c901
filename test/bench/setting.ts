// What the rows measure against: a local stack in this process, and files of made-up bytes.
import assert from 'node:assert/strict';
import { createCipheriv, createHash, randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Client, createClient } from '../../shared/client/node.js';
import type { HttpResult } from '../../shared/cloud/events.js';
import { MIB } from '../../shared/contract/limits.js';
import type { FinishedRequest } from '../../tools/stack/cloud/index.js';
import { type Stack, startStack } from '../../tools/stack/index.js';

export interface Setting {
  stack: Stack;
  folder: string;
  /** May upload, download and read the audit log. */
  token: string;
  /** For preparing and checking, never for measuring. */
  client: Client;
}

export interface SampleFile {
  path: string;
  md5: string;
}

const SUBJECT = 'alice';
export const GRANTED_PREFIX = 'public/';

export async function withSetting<Outcome>(
  work: (setting: Setting) => Promise<Outcome>,
  settings: Record<string, string> = {},
): Promise<Outcome> {
  const folder = mkdtempSync(join(tmpdir(), 'osslink-bench-'));
  const removeFolder = () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  process.once('exit', removeFolder);
  const stack = await startStack({ dataDir: join(folder, 'stack'), tick: false, settings });
  try {
    const claims = { sub: SUBJECT, scope: 'upload download audit', prefixes: [GRANTED_PREFIX] };
    const token = await stack.signToken(claims);
    const client = createClient({ baseUrl: stack.url, token, resume: false });
    return await work({ stack, folder, token, client });
  } finally {
    await stack.close();
    removeFolder();
    process.off('exit', removeFolder);
  }
}

/** No stretch of it repeats, so bytes in the wrong place change its digest. */
export async function writeSample({ folder }: Setting, size: number): Promise<SampleFile> {
  const path = join(folder, `${size}.bin`);
  const noise = createCipheriv('aes-128-ctr', randomBytes(16), randomBytes(16));
  const zeros = Buffer.alloc(4 * MIB);
  const hash = createHash('md5');
  function* chunks() {
    for (let left = size; left > 0; left -= zeros.length) {
      const chunk = noise.update(zeros.subarray(0, left));
      hash.update(chunk);
      yield chunk;
    }
  }
  await writeFile(path, chunks());
  return { path, md5: hash.digest('hex') };
}

/** The requests that the local cloud answered while `action` ran. */
export async function watch<Outcome>({ stack }: Setting, action: () => Promise<Outcome>) {
  const requests: FinishedRequest[] = [];
  const stop = stack.cloud.onRequest((request) => requests.push(request));
  return { outcome: await action().finally(stop), requests };
}

export function delayOss({ stack }: Setting, delayMs: number): void {
  stack.cloud.setFaults(({ service }) => (service === 'oss' ? { delayMs } : undefined));
}

/** The event of an HTTP trigger. `input` is the query of a GET, and otherwise the body. */
export function httpEvent({ token }: Setting, method: 'GET' | 'POST', rawPath: string, input: object) {
  return {
    version: 'v1',
    rawPath,
    headers: { Authorization: `Bearer ${token}`, 'Content-Type': 'application/json' },
    ...(method === 'GET' ? { queryParameters: input } : { body: JSON.stringify(input) }),
    isBase64Encoded: false,
    requestContext: { domainName: 'localhost', http: { method, sourceIp: '127.0.0.1' } },
  };
}

export function bodyOf<Body>({ statusCode, body }: HttpResult): Body {
  assert(statusCode < 300, `The function answered ${statusCode}: ${body}`);
  return JSON.parse(body);
}
