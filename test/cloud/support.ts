import { createHash } from 'node:crypto';
import { request } from 'node:http';
import OSS from 'ali-oss';
import { onTestFinished } from 'vitest';
import { createSigner } from '../../shared/signer/index.js';
import { createClock, startCloud } from '../../tools/stack/cloud/index.js';
import { temporaryFolder } from '../support/dev-process.js';

export const REGION = 'cn-hangzhou';
export const ACCOUNT = '1000000000000001';
export const BUCKET = 'files';

export const md5 = (body, encoding = 'base64') => createHash('md5').update(body).digest(encoding);
export const policyOf = (...Statement) => ({ Version: '1', Statement });
export const trusting = (Principal) => policyOf({ Effect: 'Allow', Action: 'sts:AssumeRole', Principal });
export const allow = (Action, path, more) => ({
  Effect: 'Allow',
  Action,
  Resource: `acs:oss:*:*:${path}`,
  ...more,
});

/** Bytes that differ at every offset, so that a misplaced range shows. */
export const bytesOf = (size, seed = '') =>
  createHash('shake256', { outputLength: size }).update(seed).digest();

/** One plain HTTP request, sent exactly as given. */
export function send({ method = 'GET', url, path, headers, body }) {
  const { port, origin } = new URL(url);
  const options = { host: '127.0.0.1', port, path: path ?? url.slice(origin.length), method, agent: false };
  return new Promise((resolve, reject) => {
    const all = { host: `localhost:${port}`, connection: 'keep-alive', ...headers };
    const outgoing = request({ ...options, headers: all }, (response) => {
      response.toArray().then((chunks) => {
        const bytes = Buffer.concat(chunks);
        const text = bytes.toString();
        const code = /<Code>(.*?)<\/Code>/.exec(text)?.[1];
        resolve({ status: response.statusCode, headers: response.headers, bytes, text, code });
        outgoing.destroy();
      }, reject);
    });
    outgoing.on('error', reject).end(body === undefined ? undefined : Buffer.from(body));
  });
}

/** A cloud with one bucket on its main origin, closed when the test ends. */
export async function openCloud(settings = {}, dataDir = temporaryFolder()) {
  const clock = createClock();
  const cloud = await startCloud({ region: REGION, accountId: ACCOUNT, dataDir, clock });
  onTestFinished(() => cloud.close());
  cloud.putBucket(BUCKET, settings);
  cloud.bindDomain(BUCKET);
  const endpoint = cloud.ossEndpoint;
  const signerFor = (credentials = cloud.owner, version = 'v4') =>
    createSigner({ bucket: BUCKET, region: REGION, endpoint, credentials, version });

  return {
    cloud,
    clock,
    dataDir,
    signerFor,
    client: ({ securityToken, ...options } = {}) =>
      new OSS({
        ...cloud.owner,
        endpoint,
        cname: true,
        bucket: BUCKET,
        region: `oss-${REGION}`,
        authorizationV4: true,
        stsToken: securityToken,
        refreshSTSTokenInterval: 3_600_000,
        refreshSTSToken: () => Promise.reject(new Error('The tests never refresh a token.')),
        ...options,
      }),
    /** A request with an Authorization header, for what ali-oss will not send. */
    call(method, key, { headers, query, body, credentials } = {}) {
      const signed = signerFor(credentials).signRequest({
        method,
        key,
        headers,
        query,
        now: new Date(clock.now()),
      });
      return send({ ...signed, body });
    },
    /** Credentials of a new role with these statements. */
    roleWith(name, ...statements) {
      const trustPolicy = trusting({ Service: ['fc.aliyuncs.com'] });
      cloud.putRole({ name, trustPolicy, policies: [policyOf(...statements)] });
      return cloud.serviceCredentials(name, 'fc.aliyuncs.com');
    },
  };
}

export function postForm({ url, fields }, content, { name = 'a.txt', type = 'text/plain' } = {}) {
  const form = new FormData();
  for (const [field, value] of Object.entries(fields)) form.append(field, value);
  form.append('file', new Blob([content], { type }), name);
  return fetch(url, { method: 'POST', body: form, redirect: 'manual' }).then(async (response) => {
    const text = await response.text();
    return { status: response.status, headers: response.headers, text, code: /<Code>(.*?)</.exec(text)?.[1] };
  });
}
