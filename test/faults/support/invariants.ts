// What must hold once the faults have stopped and the timers have run.

import { MINUTE, md5Of } from '../../support/flows.js';
import { checkMoves } from './moves.js';
import { recordsOf, versionsOf } from './records.js';
import { passTime, runTimerDry, sealEverything, tasksLeft, tick, tickAfter } from './time.js';
import { checkUses } from './uses.js';

async function readAuditLog(world) {
  const records = [];
  for (let cursor = ''; cursor !== null; ) {
    const { body } = await world.callAgain('GET', `/audit?limit=1000&cursor=${cursor}`);
    records.push(...body.records);
    cursor = body.cursor;
  }
  return records;
}

async function checkChain(world, log) {
  const { cloud, buckets } = world.app;
  const written = cloud.store
    .list(buckets.audit, 'records/')
    .flatMap(({ key }) => JSON.parse(cloud.store.get(buckets.audit, key)).records);
  let sealed = 0;
  let reply = { cursor: '' };
  while (reply.cursor !== null) {
    reply = (await world.callAgain('GET', `/audit/verify?cursor=${reply.cursor}`)).body;
    sealed += reply.checked.records;
  }
  world.check('chain', reply.ok, JSON.stringify(reply.problems));
  world.check('chain', sealed === written.length, `${sealed} of ${written.length} records are sealed`);
  const listed = new Set(log.map(({ id }) => id));
  const isWhole = log.length === written.length && written.every(({ id }) => listed.has(id));
  world.check('chain', isWhole, `a query lists ${log.length} of ${written.length} records`);

  const recorded = new Set(log.flatMap(({ fingerprints = [] }) => fingerprints));
  for (const fingerprint of world.handedOut)
    world.check('recorded', recorded.has(fingerprint), `${fingerprint} is not in the log`);
}

/** Nothing in a fault run touches a sealed segment. */
async function checkNoFalseAlarm(world) {
  const alarm = world.app.logs.find(({ line }) => line.includes('"event":"audit.tampered"'));
  world.check('no false alarm', !alarm, alarm?.line);
  const { check } = (await world.callAgain('GET', '/audit/status')).body;
  world.check('no false alarm', check.lastFull && check.problems.length === 0, JSON.stringify(check));
}

function expectedStatuses({ landed, isWrong, eitherVerdict, deleteTried }, { deletedAt }) {
  const verdicts = eitherVerdict ? ['verified', 'rejected'] : [isWrong ? 'rejected' : 'verified'];
  if (deleteTried && deletedAt) return ['pending', 'expired', 'verified', 'rejected'];
  return landed ? verdicts : ['expired'];
}

function checkFile(world, record, timesLogged) {
  const { cloud, buckets } = world.app;
  const { id, key, status, deletedAt } = record;
  const file = world.files.get(id) ?? {};
  world.count(`file ${deletedAt ? 'deleted' : status}`);
  world.check(
    'verdict',
    expectedStatuses(file, record).includes(status),
    `${id} (${record.mode}) is ${status}`,
  );
  world.check('ended', !file.deleted || deletedAt, `${id} is not deleted`);
  const happened = {
    'upload.verified': status === 'verified',
    'upload.rejected': status === 'rejected',
    'upload.expired': status === 'expired',
    'upload.completed': record.mode === 'multipart' && (record.joinedAt || record.etag),
    'file.deleted': deletedAt,
  };
  for (const [action, did] of Object.entries(happened)) {
    const times = timesLogged(action, id);
    world.check('one record', times === (did ? 1 : 0), `${id} has ${times} of ${action}`);
  }
  if (status === 'verified' || status === 'rejected')
    world.check('notified', world.notified.has(`${id}-${status}`), `nobody heard that ${id} is ${status}`);

  const versions = versionsOf(world, new Set([key, ...(file.keys ?? [])]));
  const { length } = versions;
  if (status === 'verified' && !deletedAt) {
    const bytes = cloud.store.get(buckets.files, key, record.versionId);
    const isRight = file.removedOutside ? !bytes : bytes && md5Of(bytes) === file.md5;
    world.check('right bytes', isRight, `${id} is verified without its bytes`);
    world.check('nothing left', length <= 1, `${length} versions of ${id}`);
    const losses = timesLogged('file.lost', id);
    const isLogged = file.knownLost ? losses === 1 : losses <= (file.removedOutside ? 1 : 0);
    world.check('one record', isLogged, `${id} has ${losses} of file.lost`);
  } else {
    world.check('nothing left', length === 0, `${JSON.stringify(versions)} of ${JSON.stringify(record)}`);
  }
}

async function checkUsage(world, files) {
  const live = files.filter(
    ({ status, deletedAt }) => !deletedAt && ['pending', 'verified'].includes(status),
  );
  for (const account of new Set(files.map((file) => file.account ?? file.owner))) {
    const held = live.filter((file) => (file.account ?? file.owner) === account);
    const bytes = held.reduce((sum, { size }) => sum + size, 0);
    const { body, text } = await world.callAgain('GET', '/usage', undefined, {}, { account });
    const isExact = body.bytes === bytes && body.files === held.length;
    world.check('usage', isExact, `${text}, but the records hold ${bytes} bytes in ${held.length} files`);
  }
}

function checkLink(world, { id, generation, revokedAt }, timesLogged) {
  const rotations = timesLogged('link.rotated', id);
  world.check(
    'one record',
    rotations === generation - 1,
    `${id} has ${rotations} of ${generation - 1} rotations`,
  );
  world.check('one record', timesLogged('link.revoked', id) === (revokedAt ? 1 : 0), `revocation of ${id}`);
  world.check('ended', revokedAt || !world.links.get(id)?.revoked, `${id} is not revoked`);
  for (let next = 2; next <= generation; next++) {
    world.count('rotation');
    world.check('notified', world.notified.has(`${id}-rotated-${next}`), `rotation ${next} of ${id}`);
  }
}

/** A link whose task was lost would keep its token for good. */
function checkRotationsGoOn(world, since) {
  for (const { id, rotatesAt, revokedAt, expiresAt, maxUses, target } of recordsOf(world, 'links')) {
    const { deleteTried, removedOutside } = world.files.get(target.fileId);
    const mayRest = revokedAt || maxUses || deleteTried || removedOutside;
    if (mayRest || expiresAt <= world.app.clock.now()) continue;
    world.check('rotates', !(rotatesAt < since), `${id} is overdue`);
  }
}

function checkLeftovers(world, records) {
  const { cloud, buckets } = world.app;
  for (const key of tasksLeft(world)) world.check('nothing left', false, key);
  for (const { id, outbox } of records)
    world.check('nothing left', outbox.length === 0, `the outbox of ${id}`);
  const named = new Set(records.map(({ multipart }) => multipart?.uploadId));
  for (const { id, key, partCount } of cloud.store.uploads(buckets.files)) {
    // An upload whose id never reached a record has no URLs, and so no parts. The lifecycle rule ends it.
    world.check('nothing left', partCount === 0 && !named.has(id), `${partCount} parts of ${key}`);
  }
}

/** Only errors that the code did not expect are logged with a stack, or end an instance. */
function checkLogs(world) {
  for (const { line } of world.app.logs) {
    const crashed = /^FC Invoke End/.test(line) && !/was stopped|OSS \w+ failed|Too many changes/.test(line);
    world.check('no 500', !crashed && !/"stack":"(?!ApiError)/.test(line), line);
  }
}

/** Stops the faults and lets the timers do what is left. */
export async function recover(world) {
  world.plan = () => undefined;
  world.webhookFails = () => false;
  world.webhookHangs = () => false;
  world.app.setEventFilter();
  // A failed task is put off by up to 15 minutes.
  await passTime(world, 16 * MINUTE);
  // Sealing first makes the records that the timer has yet to write arrive after their period.
  await tick(world, 'audit-log');
  await tickAfter(world, 0);
  const since = world.app.clock.now();
  await tickAfter(world, 2 * MINUTE);
  checkRotationsGoOn(world, since);
  await runTimerDry(world);
}

export async function checkInvariants(world) {
  // The first tick records the last uses, so that they are sealed too.
  await tick(world, 'audit-log');
  await sealEverything(world);
  const log = await readAuditLog(world);
  await checkChain(world, log);
  await checkNoFalseAlarm(world);
  checkUses(world, log);

  const tally = new Map();
  for (const { action, linkId, fileId } of log) {
    const name = `${action} ${linkId ?? fileId}`;
    tally.set(name, (tally.get(name) ?? 0) + 1);
  }
  const timesLogged = (action, id) => tally.get(`${action} ${id}`) ?? 0;
  const files = recordsOf(world, 'files');
  const links = recordsOf(world, 'links');
  const stored = new Set([...files, ...links].map(({ id }) => id));
  for (const id of [...world.files.keys(), ...world.links.keys()]) world.check('kept', stored.has(id), id);
  for (const record of files) checkFile(world, record, timesLogged);
  for (const record of files) checkMoves(world, record, log);
  for (const { action, key } of log)
    world.check('one record', action !== 'upload.unknown', `${key} is unknown`);
  for (const record of links) checkLink(world, record, timesLogged);
  await checkUsage(world, files);
  checkLeftovers(world, [...files, ...links]);
  checkLogs(world);
  world.counts['audit records'] = log.length;
}

/** The first few breaches of each invariant. */
export function breaches({ broken }) {
  const seen = {};
  return broken.filter((text) => {
    const invariant = text.slice(0, text.indexOf(']'));
    seen[invariant] = (seen[invariant] ?? 0) + 1;
    return seen[invariant] <= 3;
  });
}
