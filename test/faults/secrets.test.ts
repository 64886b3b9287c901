import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { ALL_SCOPES, HOUR, MINUTE, useUrl } from '../support/flows.js';
import { createLink, download, follow, rotate } from './support/downloads.js';
import { recover } from './support/invariants.js';
import { storm } from './support/storm.js';
import { sealEverything, tick, tickAfter } from './support/time.js';
import { declare, finish } from './support/uploads.js';
import { WEBHOOK_SECRET, World } from './support/world.js';

const SECRET_FIELD = /^(x-oss-signature|signature|(x-oss-)?security-token)$/i;

/** Gathers every secret that the stack holds, is sent or hands out, by kind. */
function gatherSecrets(world) {
  const { app } = world;
  const secrets = new Map();
  const add = (kind, secret) => secret && secrets.set(secret, kind);
  for (const { environmentVariables } of app.deployment.functions)
    for (const [name, value] of Object.entries(environmentVariables))
      if (/_SECRET$/.test(name)) add('setting', value);
  add('setting', WEBHOOK_SECRET.slice('whsec_'.length));
  add('setting', 'private-hook-path');
  add('setting', app.oss.accessKeySecret);
  app.cloud.onRequest(({ headers }) => {
    add('STS token', headers['x-oss-security-token']);
    add('signature', /Signature=(\w+)/.exec(headers.authorization)?.[1]);
  });
  world.onReceived = ({ url, fields = {} }) => {
    add('link token', /\/l\/\w{26}(\w{32})/.exec(url)?.[1]);
    for (const [name, value] of [...new URL(url).searchParams, ...Object.entries(fields)])
      if (SECRET_FIELD.test(name)) add(/token/.test(name) ? 'STS token' : 'signature', value);
  };
  const { token } = app;
  app.token = async (claims) => {
    const jwt = await token(claims);
    add('JWT', jwt.split('.')[2]);
    return jwt;
  };
  return secrets;
}

/** OSS and STS quote what was signed, token and all, when they refuse a signature. */
function refuseAndQuote(_fn, { headers, query }) {
  return { error: { status: 403, code: 'SignatureDoesNotMatch', message: JSON.stringify([headers, query]) } };
}

async function failEverywhere(world, file, link) {
  const { app } = world;
  const unfinished = await declare(world, { mode: 'put', label: 'unfinished', size: 9 });
  for (const service of ['oss', 'sts']) {
    world.plan = (fn, request) => (request.service === service ? refuseAndQuote(fn, request) : undefined);
    for (const fn of ['sign-upload', 'sign-download']) await world.kill(fn);
    if (service === 'oss') await finish(world, unfinished);
    await declare(world, { mode: 'form', label: 'refused', size: 9 });
    await Promise.all([download(world, [file]), follow(world, link), rotate(world, link, 0)]);
    await tick(world, 'audit-log');
    await tickAfter(world, 2 * MINUTE);
  }
  world.plan = (fn, request) => (fn === 'verify-upload' ? refuseAndQuote(fn, request) : undefined);
  await finish(world, await declare(world, { mode: 'put', label: 'unverified', size: 9 }));
  await app.settled();
  world.plan = () => undefined;
}

/** People paste a URL, a link or a token into the wrong place. */
async function pasteEverywhere({ app, onReply }, pasted) {
  const token = await app.token({ scope: ALL_SCOPES, prefixes: [''] });
  const narrow = await app.token({ scope: ALL_SCOPES });
  const fields = [
    'key',
    'subject',
    'fileId',
    'expiresIn',
    'disposition',
    'md5',
    'action',
    'from',
    'url',
    pasted,
  ];
  const bodies = [pasted, `{"key": ${pasted}}`, ...fields.map((field) => ({ [field]: pasted }))];
  for (const body of bodies) {
    for (const path of ['/uploads', '/downloads', '/links', '/audit/export', '/audit/trace'])
      onReply(await app.call('POST', path, { token, body }));
    onReply(await app.call('POST', '/downloads/batch', { token: narrow, body: { items: [body] } }));
  }
  const inPath = encodeURIComponent(pasted);
  for (const path of ['/files/', '/links/', '/l/', '/files?cursor=', '/audit?', '/audit/'])
    onReply(await app.call('GET', path + inPath, { token }));
  onReply(await app.call('GET', '/files', { token: pasted }));
  for (const fn of ['verify-upload', 'sign-upload', 'audit-log'])
    await app.invoke(fn, pasted).catch(() => {});
}

function contentsOf({ cloud }, bucket) {
  return cloud.store.list(bucket).map(({ key }) => {
    const bytes = cloud.store.get(bucket, key);
    return `${key} ${key.endsWith('.gz') ? gunzipSync(bytes) : bytes}`;
  });
}

test('no secret, token or signature reaches a log, an error, the audit log or the state bucket', async () => {
  // Nothing answers to this function's name, so each of its notifications fails.
  const world = await World.start({
    maxInstances: 2,
    env: { NOTIFY_FUNCTION: 'shop/missing', REQUEST_TIMEOUT: '2' },
  });
  onTestFinished(() => world.close());
  const { app } = world;
  const secrets = gatherSecrets(world);
  const errors = [];
  world.onReply = ({ text }) => text.includes('"error"') && !text.includes('"url"') && errors.push(text);

  const file = await declare(world, { mode: 'form', label: 'kept', size: 9 });
  await finish(world, file);
  await app.settled();
  const link = await createLink(world, file, { rotateEvery: 60, direct: true, expiresIn: 1800 });
  const linkUrl = link.urls.get(1);
  const jwt = await app.token();
  for (const pasted of [file.download.url, linkUrl, linkUrl.split('/').at(-1), jwt])
    await pasteEverywhere(world, pasted);
  await failEverywhere(world, file, link);
  await storm(world, 1, 80);
  await recover(world);
  for (let ticks = 0; ticks < 3; ticks++) await tickAfter(world, 5 * HOUR);
  await sealEverything(world);
  const exported = await useUrl((await world.callAgain('POST', '/audit/export', { format: 'csv' })).body);

  const places = {
    logs: app.logs.map(({ line }) => line),
    errors,
    audit: [...contentsOf(app, app.buckets.audit), exported.text],
    state: contentsOf(app, app.buckets.state),
  };
  const leaks = new Set();
  for (const [place, texts] of Object.entries(places)) {
    const all = texts.join('\n');
    for (const [secret, kind] of secrets) {
      // The end alone, since a token's start is the same in all, and a leak may have been cut short.
      const end = secret.slice(-24);
      if (all.includes(end) || all.includes(encodeURIComponent(end)))
        leaks.add(`[no secrets] ${kind} in ${place}`);
    }
    if (/STS\.\w+.{0,40}[Ss]ecret|eyJ[\w-]+\.eyJ[\w-]+\./.test(all))
      leaks.add(`[no secrets] a credential in ${place}`);
  }
  expect([...leaks]).toEqual([]);
  expect(new Set(secrets.values())).toEqual(
    new Set(['setting', 'STS token', 'signature', 'link token', 'JWT']),
  );
  for (const event of ['request.failed', 'task.failed', 'verification.failed', 'notification.failed'])
    expect(places.logs.join()).toContain(event);
  for (const action of ['invocation.failed', 'notification.abandoned', 'download.refused'])
    expect(exported.text).toContain(action);
  expect(errors.join()).toMatch(/STS AssumeRole failed: SignatureDoesNotMatch/);
}, 300_000);
