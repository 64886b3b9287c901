// Revoking a file's URLs, which moves its object.
import { md5Of } from '../../support/flows.js';
import { download, fetchBytes } from './downloads.js';
import { keyOfUrl, readRecord } from './records.js';

/** After a 200 the URL that was signed before must be dead, and after a 202 it must die in the end. */
export async function revokeUrls(world, file) {
  if (!file.download) await download(world, [file], { expiresIn: 3000 });
  if (!file.download || file.removedOutside) return false;
  const signed = file.download;
  const key = keyOfUrl(signed);
  file.moveTried = true;
  const { ok, status, text } = await world.call('POST', `/files/${file.id}/revoke-urls`);
  world.check('moved', ok || status >= 500 || file.deleteTried, `revoking the URLs of ${file.id}: ${text}`);
  if (status === 202) world.count('move left to the timer');
  if (ok) file.revokedKeys.add(key);
  if (status === 200 && !file.keyDiedAt.has(key)) file.keyDiedAt.set(key, performance.now());
  await fetchBytes(world, file, signed, 'until expiresAt');
  await download(world, [file], { byKey: true });
  return ok;
}

/** Call whenever one of the file's objects changes. The record must name a whole copy at every moment. */
export function checkCopyIsThere(world, file) {
  const { cloud, buckets } = world.app;
  const { key, versionId, deletedAt } = readRecord(world, 'files', file.id);
  const bytes = deletedAt ? undefined : cloud.store.get(buckets.files, key, versionId);
  const isThere = deletedAt || (bytes && md5Of(bytes) === file.md5);
  world.check('moved', isThere, `${file.id} was left without a copy`);
}

/** Once the timer has nothing left to do. */
export function checkMoves(world, { id, key, moves, deletedAt }, log) {
  if (deletedAt) return;
  const revoked = world.files.get(id)?.revokedKeys;
  world.check('moved', !revoked?.has(key) && !moves?.copy && !moves?.leftover, `${id} is still at ${key}`);
  if (!moves) return;
  world.count('file moved');
  const outcomes = log.filter((entry) => entry.fileId === id && entry.action === 'file.moved');
  const isLogged = outcomes.length === moves.count && outcomes.every(({ outcome }) => outcome === 'ok');
  world.check('one record', isLogged, `${id} has ${outcomes.length} records for ${moves.count} moves`);
}
