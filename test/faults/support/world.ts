import { formFingerprint, linkFingerprint, urlFingerprint } from '../../../shared/audit/fingerprint.js';
import { ALL_SCOPES, flowsOn, startReceiver } from '../../support/flows.js';
import { startTestStack } from '../../support/stack.js';
import { checkCopyIsThere } from './moves.js';

export const WEBHOOK_SECRET = `whsec_${Buffer.from('a webhook secret for tests only').toString('base64')}`;

/** Short periods, so that sessions end and uploads are abandoned many times in a run. */
const SETTINGS = { STS_DURATION: '900', ABANDON_AFTER: '600', REJECTED_RETENTION: '600', SEAL_PERIOD: '300' };

/** Outlasts the verifier's wait. The timer would wait ten seconds, which would only make the run slow. */
const HANG_MS = 1500;

export const isWrite = ({ service, method }) => service === 'oss' && method !== 'GET' && method !== 'HEAD';

function fingerprintOf({ url, fields }) {
  if (fields) return formFingerprint(fields);
  const token = /\/l\/(\w{58})$/.exec(url)?.[1];
  return token ? linkFingerprint(token) : urlFingerprint(url);
}

/** A stack, and what its callers were told. Broken promises are collected, so that one run shows them all. */
export class World {
  files = new Map();
  links = new Map();
  handedOut = new Set();
  notified = new Set();
  /** URLs to use once more, just before they end. */
  lastUses = [];
  broken = [];
  counts = {};
  /** Decides the faults for a request that the function `fn` makes. */
  plan = (_fn, _request) => undefined;
  webhookFails = () => false;
  webhookHangs = () => false;
  #deaths = 0;
  #durable = new Set();
  #auditWrites = new Set();

  static async start({ env = {}, ...options } = {}) {
    const world = new World();
    world.versioning = Boolean(options.versioning);
    world.receiver = await startReceiver((response) => world.#receive(response));
    const hook = { WEBHOOK_URL: `${world.receiver.url}/private-hook-path`, WEBHOOK_SECRET };
    world.app = flowsOn(await startTestStack({ ...options, env: { ...SETTINGS, ...hook, ...env } }));
    world.app.cloud.setFaults((request) => world.#faultFor(request));
    world.app.cloud.onObjectEvent(({ eventName, oss }) => {
      const file =
        oss.bucket.name === world.app.buckets.files && world.files.get(oss.object.key.split('/')[1]);
      if (file && /:(PutObject|PostObject|CompleteMultipartUpload)$/.test(eventName)) file.landed = true;
      if (file) file.keys.add(oss.object.key);
      if (file?.moveTried) checkCopyIsThere(world, file);
    });
    return world;
  }

  async close() {
    await this.app.close();
    await this.receiver.close();
  }

  count(name) {
    this.counts[name] = (this.counts[name] ?? 0) + 1;
  }

  check(invariant, holds, detail) {
    if (!holds) this.broken.push(`[${invariant}] ${detail}`);
  }

  kill(fn) {
    this.#deaths++;
    return this.app.killInstances(fn);
  }

  /** Only a function that was killed may leave its caller with a 502. */
  async call(method, path, body = undefined, headers = {}, claims = {}) {
    const token = await this.app.token({ scope: ALL_SCOPES, ...claims });
    const deaths = this.#deaths;
    const askedAt = performance.now();
    const reply = await this.app.call(method, path, { body, token, headers });
    const excused = reply.status === 503 || (reply.status === 502 && this.#deaths > deaths);
    this.check('no 500', reply.status < 500 || excused, `${method} ${path}: ${reply.text}`);
    this.check('valid request', reply.status !== 400 && reply.status !== 401, `${path}: ${reply.text}`);
    this.count(`reply ${reply.status}`);
    this.onReply?.(reply);
    return { ...reply, askedAt, ok: reply.status < 300 };
  }

  /** As a client does after a 5xx. */
  async callAgain(...request) {
    for (let attempt = 1; ; attempt++) {
      const reply = await this.call(...request);
      if (reply.status < 500 || attempt === 6) return reply;
    }
  }

  /** Call as soon as a URL, form or link arrives: its record must be in the bucket by then. */
  received(signed) {
    const { cloud, buckets } = this.app;
    for (const key of this.#auditWrites) {
      const object = cloud.store.get(buckets.audit, key);
      if (!object) continue;
      this.#auditWrites.delete(key);
      for (const { outcome, fingerprints = [] } of JSON.parse(object).records) {
        if (outcome === 'ok') for (const fingerprint of fingerprints) this.#durable.add(fingerprint);
      }
    }
    const fingerprint = fingerprintOf(signed);
    this.check('recorded', this.#durable.has(fingerprint), `${fingerprint} left before its record`);
    this.handedOut.add(fingerprint);
    this.onReceived?.(signed);
  }

  receivedLink({ status, url, directUrl }) {
    if (status === 'revoked' || status === 'expired') return;
    this.received({ url });
    if (directUrl) this.received({ url: directUrl });
  }

  #faultFor(request) {
    if (request.headers['x-test-fault']) return JSON.parse(request.headers['x-test-fault']);
    if (isWrite(request) && request.key?.startsWith('records/')) this.#auditWrites.add(request.key);
    const role = `/${request.role}`.toLowerCase();
    const caller = this.app.deployment.functions.find((spec) => spec.role.toLowerCase().endsWith(role));
    return caller && this.plan(caller.shortName, request);
  }

  #receive(response) {
    const { id, data } = JSON.parse(this.receiver.requests.pop().body);
    if (data.link) this.receivedLink(data.link);
    if (this.webhookHangs()) return setTimeout(() => response.destroy(), HANG_MS).unref();
    if (this.webhookFails()) return response.writeHead(503).end();
    this.notified.add(id);
    return response.end();
  }
}
