// What an uploader does. Each step notes in the world what it was promised, and checks what it can at once.

import { KIB } from '../../../shared/contract/limits.js';
import { md5Of, useUrl } from '../../support/flows.js';
import { versionsOf } from './records.js';

export const PART_SIZE = 100 * KIB;

/** Wrong bytes have the right length, so that only the digest tells them apart. */
export function bytesOf({ label, size }, wrong = false) {
  const bytes = Buffer.alloc(size, `${label};`);
  return wrong ? bytes.fill('!', size - 1) : bytes;
}

function send(signed, bytes, fault) {
  const headers = fault ? { 'x-test-fault': JSON.stringify(fault) } : {};
  if (!signed.fields) return useUrl(signed, bytes, headers);
  const field = (name) => `--boundary\r\nContent-Disposition: form-data; name="${name}"`;
  const fields = Object.entries(signed.fields).map(([name, value]) => `${field(name)}\r\n\r\n${value}\r\n`);
  const body = `${fields.join('')}${field('file')}; filename="a"\r\n\r\n${bytes}\r\n--boundary--\r\n`;
  return useUrl(signed, body, { ...headers, 'content-type': 'multipart/form-data; boundary=boundary' });
}

function requestFor({ mode, label, size, expiresIn, md5Later = false }) {
  const md5 = md5Of(bytesOf({ label, size }));
  return {
    ...{ name: `${label} 文件.txt`, size, mode, expiresIn },
    ...(mode === 'multipart' && { partSize: PART_SIZE }),
    ...(!md5Later && { md5 }),
  };
}

/** Undefined when the service did not answer. */
export async function declare(world, wanted) {
  const { ok, body } = await world.call('POST', '/uploads', requestFor(wanted), {}, wanted.claims);
  return ok ? noteDeclared(world, wanted, body) : undefined;
}

export async function declareBatch(world, wanted) {
  const { ok, body } = await world.call(
    'POST',
    '/uploads/batch',
    { items: wanted.map(requestFor) },
    {},
    wanted[0].claims,
  );
  return ok ? Promise.all(body.items.map((item, place) => noteDeclared(world, wanted[place], item))) : [];
}

async function noteDeclared(world, { mode, label, size, claims = {} }, body) {
  const md5 = md5Of(bytesOf({ label, size }));
  const { id, key } = body.file;
  const moves = { keys: new Set([key]), revokedKeys: new Set(), keyDiedAt: new Map() };
  const file = { id, key, mode, label, size, md5, signed: [], deleteTried: 'keepFor' in claims, ...moves };
  world.files.set(id, file);
  if (mode === 'multipart') return (await signParts(world, file)) ? file : undefined;
  world.received(body.upload);
  return Object.assign(file, { signed: [body.upload] });
}

export async function signParts(world, file) {
  const parts = Array.from({ length: Math.ceil(file.size / PART_SIZE) }, (_, i) => ({ number: i + 1 }));
  const { ok, body } = await world.callAgain('POST', `/uploads/${file.id}/parts`, { parts });
  if (!ok) return false;
  for (const part of body.parts) world.received(part);
  file.signed = body.parts;
  return true;
}

export async function renew(world, file) {
  const { ok, body } = await world.call('POST', `/uploads/${file.id}/renew`, {});
  if (!ok || file.mode === 'multipart') return ok;
  world.received(body.upload);
  file.signed = [body.upload];
  return true;
}

const isLive = (world, { expiresAt }) => world.app.clock.now() < Date.parse(expiresAt);

/** The first transfer, which `fault` interrupts once. False if the bytes were not taken. */
export async function transfer(world, file, { wrong = false, fault = undefined, when = 'first try' } = {}) {
  const bytes = bytesOf(file, wrong);
  // A PUT's URL binds the digest, so OSS itself refuses other bytes.
  const refused = wrong && file.mode === 'put';
  file.isWrong = wrong && !refused;
  for (const signed of file.signed) {
    const start = ((signed.number ?? 1) - 1) * PART_SIZE;
    const piece = signed.number ? bytes.subarray(start, start + PART_SIZE) : bytes;
    if (fault) await send(signed, piece, fault).catch(() => world.count('transfer cut'));
    const { status, text } = await send(signed, piece);
    if (file.deleteTried || !isLive(world, signed)) return false;
    const taken = status < 300 || (status === 409 && Boolean(fault?.loseReply));
    if (refused) world.check('right bytes', !taken, `the URL of ${file.id} took other bytes`);
    else world.check(when, taken, `upload of ${file.id}: ${status} ${text}`);
    if (!taken) return false;
    world.count(`upload URL, ${when}`);
  }
  return true;
}

export async function complete(world, file, { retry = true } = {}) {
  const request = ['POST', `/uploads/${file.id}/complete`, { md5: file.md5 }];
  const { ok, status, text } = await (retry ? world.callAgain(...request) : world.call(...request));
  world.check('verdict', ok || status >= 500 || file.deleteTried, `completing ${file.id}: ${text}`);
  return ok;
}

export async function finish(world, file, options = {}) {
  if (!(await transfer(world, file, options))) return false;
  file.sent = file.mode !== 'multipart' || (await complete(world, file));
  return file.sent;
}

let labels = 0;

export const smallFile = (mode) => ({ mode, label: `file${labels++}`, size: 50, expiresIn: 120 });

export const declareSmall = (world, mode, fields = {}) => declare(world, { ...smallFile(mode), ...fields });

/** A small file, sent and given its verdict. */
export async function uploadSmall(world, mode, options = {}) {
  const file = await declareSmall(world, mode, { claims: options.claims });
  await finish(world, file, options);
  await world.app.settled();
  return file;
}

const isTombstone = ({ type }) => type === 'Symlink';

/** A deletion under faults may leave the bytes to the timer. Once they are gone, nothing may serve again. */
function noteIfEmptied(world, file) {
  file.emptied ||= file.deleted && versionsOf(world, file.keys).every(isTombstone);
}

/** Uses the upload's URLs again, after the file has arrived or was deleted. */
export async function replay(world, file, wrong) {
  // There a second form replaces the first, and the verifier judges whichever it finds.
  if (world.versioning && file.mode === 'form' && wrong !== file.isWrong && !file.seenVerified)
    file.eitherVerdict = true;
  const bytes = bytesOf(file, wrong);
  const [signed] = file.signed;
  if (!isLive(world, signed)) return false;
  // After a removal from outside the key is open until the timer blocks it, which is a stated limit.
  if (file.removedOutside && !world.versioning && !versionsOf(world, file.keys).some(isTombstone))
    return false;
  noteIfEmptied(world, file);
  if (file.emptied && file.download && !signed.number) world.count('replay after deletion');
  file.replaysRunning = (file.replaysRunning ?? 0) + 1;
  await send(signed, signed.number ? bytes.subarray(0, PART_SIZE) : bytes);
  file.replaysRunning--;
  if (signed.number) await world.call('POST', `/uploads/${file.id}/complete`, { md5: file.md5 });
  return true;
}

export async function remove(world, file) {
  file.deleteTried = true;
  const { ok } = await world.call('DELETE', `/files/${file.id}`);
  file.deleted ||= ok;
  noteIfEmptied(world, file);
  return ok;
}

/** Removes a verified object as the bucket's owner would, without the API. */
export async function removeFromOutside(world, file) {
  if (file.replaysRunning || file.deleteTried || file.moveTried) return false;
  file.removedOutside = true;
  const versionId = new URL(file.download.url).searchParams.get('versionId');
  const events = [];
  const stop = world.app.cloud.onObjectEvent(
    (event) => event.oss.object.key === file.key && events.push(event),
  );
  await (await world.app.ossClient()).delete(file.key, versionId ? { versionId } : {});
  stop();
  file.emptied = true;
  // The trigger's own copy of the event may be dropped. After this one, osslink must know.
  await world.app.invoke('verify-upload', { events }).then(
    () => {
      file.knownLost = true;
    },
    () => {},
  );
  return true;
}

/** A quota that is never reached, so that every start goes through the counter. */
export const QUOTA = { quota: 2 ** 40 };
export const TEAM = { account: 'team-1' };
