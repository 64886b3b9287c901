// What a downloader and the owner of a link do.

import { md5Of, useUrl } from '../../support/flows.js';
import { keyOfUrl, readRecord } from './records.js';

/** A URL must never give other bytes, nor work again once a deletion or a move has ended it. */
export async function fetchBytes(world, file, signed, when) {
  const key = keyOfUrl(signed);
  const emptied = file.emptied || file.keyDiedAt.has(key);
  const { status, text } = await useUrl(signed);
  world.check('ended', !emptied || status !== 200, `${file.id} was served after its removal`);
  if (status === 200) world.check('right bytes', md5Of(text) === file.md5, `${file.id} gave other bytes`);
  if (file.deleteTried || file.removedOutside || world.app.clock.now() >= Date.parse(signed.expiresAt))
    return;
  if (file.moveTried && readRecord(world, 'files', file.id).key !== key) return;
  world.check(when, status === 200, `download of ${file.id}: ${status} ${text}`);
  world.count(`download URL, ${when}`);
}

async function useDownload(world, file, signed, askedAt) {
  const wasDead = file.keyDiedAt.get(keyOfUrl(signed)) < askedAt;
  world.check('first try', !wasDead, `a URL of ${file.id} names a key that was revoked`);
  file.seenVerified = true;
  file.download = signed;
  await fetchBytes(world, file, signed, 'first try');
  const use = () => fetchBytes(world, file, signed, 'until expiresAt');
  world.lastUses.push({ expiresAt: signed.expiresAt, use });
}

/** One file alone, or several in a batch. */
export async function download(world, files, { byKey = false, ...options } = {}) {
  const wereDeleted = files.map((file) => file.deleted || file.knownLost);
  const items = files.map(({ id, key }) => ({ ...(byKey ? { key } : { fileId: id }), ...options }));
  const isBatch = items.length > 1;
  const { ok, body, askedAt } = await (isBatch
    ? world.call('POST', '/downloads/batch', { items })
    : world.call('POST', '/downloads', items[0]));
  if (!ok) return false;
  const replies = isBatch ? body.items : [body];
  for (const signed of replies) if (signed.url) world.received(signed);
  for (const [index, signed] of replies.entries()) {
    if (!signed.url) continue;
    world.check('ended', !wereDeleted[index], `${files[index].id} was signed after its deletion`);
    await useDownload(world, files[index], signed, askedAt);
  }
  return true;
}

async function takeLinkInfo(world, link, info, askedAt) {
  world.receivedLink(info);
  link.urls.set(info.generation, info.url);
  if (info.directUrl)
    await useDownload(world, link.file, { url: info.directUrl, expiresAt: info.directExpiresAt }, askedAt);
}

export async function createLink(world, file, options) {
  const { ok, body, askedAt } = await world.call('POST', '/links', { fileId: file.id, ...options });
  if (!ok) return undefined;
  const link = { ...options, id: body.link.id, file, urls: new Map(), uses: 0, oldestAlive: 1 };
  const taking = takeLinkInfo(world, link, body.link, askedAt);
  world.links.set(link.id, link);
  await taking;
  return link;
}

export async function showLink(world, link) {
  const { ok, status, body, askedAt } = await world.call('GET', `/links/${link.id}`);
  world.check('kept', status !== 404, `the link ${link.id} is gone`);
  if (ok) await takeLinkInfo(world, link, body.link, askedAt);
  return ok;
}

export async function follow(world, link, generation = Math.max(...link.urls.keys())) {
  const hadEnded = link.revoked || link.file.deleted || link.file.knownLost || generation < link.oldestAlive;
  const reply = await world.call('GET', link.urls.get(generation), undefined, { accept: 'application/json' });
  world.check('kept', reply.status !== 404, `token ${generation} of ${link.id} is unknown`);
  if (hadEnded) world.count('ended link tried');
  if (!reply.ok) return false;
  world.received(reply.body);
  world.check('ended', !hadEnded, `${link.id} worked after it was revoked, rotated out or deleted`);
  link.uses++;
  world.check('maxUses', !(link.uses > link.maxUses), `${link.id} was used ${link.uses} times`);
  if (link.uses === link.maxUses) world.count('link used up');
  await useDownload(world, link.file, reply.body, reply.askedAt);
  return true;
}

export async function rotate(world, link, grace) {
  const { ok, body, askedAt } = await world.call('POST', `/links/${link.id}/rotate`, { grace });
  if (!ok) return false;
  if (grace === 0) link.oldestAlive = Math.max(link.oldestAlive, body.link.generation);
  await takeLinkInfo(world, link, body.link, askedAt);
  return true;
}

export async function revoke(world, link) {
  const { ok } = await world.call('DELETE', `/links/${link.id}`);
  link.revoked ||= ok;
  return ok;
}
