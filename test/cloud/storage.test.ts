import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createSigner } from '../../shared/signer/index.js';
import { temporaryFolder } from '../support/dev-process.js';
import { ACCOUNT, allow, BUCKET, bytesOf, openCloud, REGION, send } from './support.js';

const keysOf = ({ cloud }) => cloud.store.list(BUCKET).map(({ key }) => key);

test('keeps objects, versions, open uploads, keys and tokens through compaction and restart', async () => {
  const first = await openCloud({ versioning: 'Enabled' });
  const { store } = first.cloud;
  const large = bytesOf(200_000);
  const reader = allow('oss:GetObject', 'files/*');
  const credentials = first.roleWith('reader', reader);
  first.cloud.putBucket('scratch');
  store.put('scratch', 'churn', bytesOf(16_000));
  const old = store.put(BUCKET, 'a', 'old');
  store.put(BUCKET, 'a', large);
  store.append(BUCKET, 'log', 'one');
  const { uploadId } = await first.client().initMultipartUpload('big');
  await first.call('PUT', 'big', { query: { uploadId, partNumber: 1 }, body: large });
  const history = store
    .versions(BUCKET, 'a')
    .map(({ versionId, etag, modifiedAt }) => ({ versionId, etag, modifiedAt }));

  for (let round = 0; round < 1500; round++) store.put('scratch', 'churn', bytesOf(16_000));
  store.append(BUCKET, 'log', 'two');
  expect(statSync(join(first.dataDir, 'journal')).size).toBeLessThan(9 * 1024 * 1024);
  expect(String(store.get(BUCKET, 'a', old.versionId))).toBe('old');
  await first.cloud.close();
  const { cloud, call, roleWith } = await openCloud({}, first.dataDir);
  roleWith('reader', reader);

  expect(cloud.owner).toEqual(first.cloud.owner);
  expect(cloud.store.versions(BUCKET, 'a')).toMatchObject(history);
  expect((await call('GET', 'a', { credentials })).bytes.equals(large)).toBe(true);
  expect((await call('GET', 'a', { query: { versionId: old.versionId } })).text).toBe('old');
  expect((await call('GET', 'log')).text).toBe('onetwo');
  await call('POST', 'big', { query: { uploadId }, headers: { 'x-oss-complete-all': 'yes' } });
  expect(cloud.store.get(BUCKET, 'big').equals(large)).toBe(true);
});

test('completes and copies without new files, and deletes a file with its last user', async () => {
  const { client, call, dataDir } = await openCloud();
  const blobs = () => readdirSync(join(dataDir, 'blobs')).sort();
  const oss = client();
  const { uploadId } = await oss.initMultipartUpload('big');
  for (const partNumber of [1, 2])
    await call('PUT', 'big', { query: { uploadId, partNumber }, body: bytesOf(150_000) });
  const parts = blobs();

  await call('POST', 'big', { query: { uploadId }, headers: { 'x-oss-complete-all': 'yes' } });
  await oss.copy('copy', 'big');
  await oss.delete('big');
  expect((await oss.get('copy')).content).toHaveLength(300_000);
  expect(blobs()).toEqual(parts);

  await oss.delete('copy');
  await vi.waitFor(() => expect(blobs()).toEqual([]), { timeout: 60_000 });
});

test('opens a journal that is cut off anywhere in its last entry, and goes on writing', async () => {
  const { cloud, dataDir } = await openCloud();
  const journal = join(dataDir, 'journal');
  cloud.store.put(BUCKET, 'whole', 'x');
  const intact = statSync(journal).size;
  cloud.store.put(BUCKET, 'torn', bytesOf(500));
  await cloud.close();
  const bytes = readFileSync(journal);

  const tails = [1, 11, 12, 13, 100, bytes.length - intact - 1].map((size) =>
    bytes.subarray(intact, intact + size),
  );
  for (const tail of [...tails, Buffer.alloc(4096)]) {
    writeFileSync(journal, Buffer.concat([bytes.subarray(0, intact), tail]));
    const repaired = await openCloud({}, dataDir);
    repaired.cloud.store.put(BUCKET, 'next', 'y');
    await repaired.cloud.close();
    const reopened = await openCloud({}, dataDir);
    expect(keysOf(reopened)).toEqual(['next', 'whole']);
    await reopened.cloud.close();
  }
});

test.each([1, 12])('refuses a journal damaged at byte %i, and destroys nothing', async (offset) => {
  const { cloud, dataDir } = await openCloud();
  const journal = join(dataDir, 'journal');
  cloud.store.put(BUCKET, 'large', bytesOf(50_000));
  await cloud.close();
  const original = readFileSync(journal);
  const damaged = Buffer.from(original).fill(0x7f, offset, offset + 1);
  writeFileSync(journal, damaged);

  await expect(openCloud({}, dataDir)).rejects.toThrow(/journal is damaged at byte 0/);
  expect(readFileSync(journal)).toEqual(damaged);

  writeFileSync(journal, original);
  expect((await openCloud({}, dataDir)).cloud.store.get(BUCKET, 'large')).toHaveLength(50_000);
});

test("refuses a folder of a later format, a damaged one and someone else's", async () => {
  const [later, foreign] = [temporaryFolder(), temporaryFolder()];
  writeFileSync(join(later, 'cloud.json'), '{"format": 2}');
  mkdirSync(join(foreign, 'blobs'));

  await expect(openCloud({}, later)).rejects.toThrow(/has format 2.*Upgrade/);
  await expect(openCloud({}, foreign)).rejects.toThrow(/holds "blobs" but no cloud.json/);
  appendFileSync(join(later, 'cloud.json'), '}');
  await expect(openCloud({}, later)).rejects.toThrow(/cloud.json is damaged/);
});

async function startInChild(dataDir) {
  const outfile = join(temporaryFolder(), 'cloud.cjs');
  const contents = `
    import { createClock, startCloud } from '../../tools/stack/cloud/index.js';
    startCloud({ ...JSON.parse(process.argv[2]), clock: createClock() }).then((cloud) => {
      cloud.putBucket('${BUCKET}');
      cloud.bindDomain('${BUCKET}');
      console.log(JSON.stringify({ endpoint: cloud.ossEndpoint, credentials: cloud.owner }));
    });`;
  await build({
    stdin: { contents, resolveDir: import.meta.dirname },
    bundle: true,
    platform: 'node',
    outfile,
  });
  const options = JSON.stringify({ region: REGION, accountId: ACCOUNT, dataDir });
  const child = spawn(process.execPath, [outfile, options], { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => child.kill('SIGKILL'));
  const [line] = await once(child.stdout, 'data');
  return { child, signer: createSigner({ bucket: BUCKET, region: REGION, ...JSON.parse(line) }) };
}

test('belongs to one process, and after SIGKILL under load holds all that was acknowledged', async () => {
  const dataDir = temporaryFolder();
  const { child, signer } = await startInChild(dataDir);
  const exited = once(child, 'exit');
  await expect(openCloud({}, dataDir)).rejects.toThrow(`in use by process ${child.pid}`);
  const acknowledged = new Map();
  let count = 0;

  async function write(method, key, body, query) {
    const reply = await send({ ...signer.signRequest({ method, key, query }), body }).catch(() => undefined);
    if (!reply) return false;
    expect(reply.status).toBe(200);
    acknowledged.set(key, Buffer.concat([acknowledged.get(key) ?? Buffer.alloc(0), body]));
    if (++count === 300) child.kill('SIGKILL');
    return true;
  }
  async function work(worker) {
    const log = `log/${worker}`;
    for (let step = 0, alive = true; alive; step++) {
      const body = bytesOf([20, 5000, 300_000][step % 3], `${worker}/${step}`);
      const position = acknowledged.get(log)?.length ?? 0;
      alive =
        (await write('PUT', `${worker}/${step}`, body)) &&
        (await write('POST', log, body, { append: '', position }));
    }
  }
  await Promise.all([exited, ...Array.from({ length: 8 }, (_, worker) => work(worker))]);
  const { store } = (await openCloud({}, dataDir)).cloud;

  expect(count).toBeGreaterThanOrEqual(300);
  // A log may also hold one append whose reply was lost.
  const lost = [...acknowledged].filter(
    ([key, bytes]) => !store.get(BUCKET, key)?.subarray(0, bytes.length).equals(bytes),
  );
  expect(lost.map(([key]) => key)).toEqual([]);
  const used = new Set(store.list(BUCKET).flatMap(({ segments = [] }) => segments.map(({ blob }) => blob)));
  expect(new Set(readdirSync(join(dataDir, 'blobs')))).toEqual(used);
});
