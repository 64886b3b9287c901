/**
 * Each takes out one safeguard: the invariant that must then break, what goes, the file, the text, its
 * replacement, and the test to run. The storm's timing varies, so it gets only what it meets all the time.
 */
const storm = () => ({ args: ['test/faults/storm'], env: { FAULT_SEED: '2' } });
const forced = (name) => ({ args: ['test/faults/coincidences', '-t', name] });
const death = (name) => ({ args: ['test/faults/death', '-t', `write of ${name}$`] });

// biome-ignore format: a table
export const MUTATIONS = [
  ['right bytes', 'the comparison of digests', 'shared/files/verdict.ts',
    'actual !== file[field]', 'false', storm()],
  ['right bytes', 'the status check before a download', 'shared/files/download-target.ts',
    "if (file.status !== 'verified') throw statusError(file);", '', death('refusing a rejected file')],
  ['right bytes', 'pinning the verified version', 'shared/files/downloads.ts',
    '...(target.versionId && { versionId: target.versionId }),', '', forced('over a verified version')],
  ['right bytes', "a deleted file's tombstone", 'shared/files/removal.ts',
    '? blockKey : clearKey', '? clearKey : clearKey', death('deleting a file whose form is posted again')],
  ['recorded', 'failing when the audit write fails', 'shared/audit/trail.ts',
    'store(bucket, key, body)', 'store(bucket, key, body).catch(() => {})', forced('every attempt to record')],
  ['verdict', "a new upload's task", 'shared/files/start-upload.ts',
    'addFirstChecks(services, files, quotaOf(services, caller) !== undefined),', '', death('verifying')],
  ['maxUses', 'counting again after a collision', 'shared/links/uses.ts',
    'Math.min(wanted, maxUses - countOf(uses))', 'wanted', forced('two visitors race')],
  ['chain', 'sealing late records', 'shared/audit/seal.ts',
    'await this.#chain.unsealed(writer.spans, objects)', '[]', death('revoking')],
  ['first try', 'listing the signed headers', 'shared/cloud/url-signing.ts',
    'return { method, url, headers,', 'return { method, url, headers: {},', storm()],
  ['until expiresAt', 'shortening a URL to its credentials', 'shared/cloud/url-signing.ts',
    'region, credentials, version', 'region, credentials: { ...credentials, expiresAt: undefined }, version',
    forced('outlive the credentials')],
  ['until expiresAt', "noting when a part's URL ends", 'shared/files/parts.ts',
    'file.urlsEndAt < time ?', 'false ?', forced('abandoning its upload')],
  ['one record', "recording a dead function's completion", 'shared/files/reconcile.ts',
    'await recordJoining(services, step.stored)', 'step.stored', death('completing')],
  ['one record', "an event's fixed id", 'shared/audit/trail.ts',
    'sha256Hex(id)', 'sha256Hex(String(Math.random()))', death('revoking')],
  ['notified', 'queueing a notice', 'shared/notices/publish.ts',
    'taskQueue(services).add(noticeTask(notice, owner, lane))', 'undefined', death('verifying')],
  ['notified', "writing a task's successor first", 'shared/store/queue.ts',
    'for (const successor of successors)', 'await this.remove(task); for (const successor of successors)',
    death('putting off a refused notification')],
  ['rotates', "the timer's visit to a link", 'shared/links/tending.ts',
    'await tendLink(services, stored)', 'undefined', death('rotating and notifying')],
  ['ended', 'the end of a rotated token', 'shared/links/admission.ts',
    'if (generation === link.generation) return true;', 'return true;', forced('rotation without grace')],
  ['kept', "storing a new link's token", 'shared/links/manage.ts',
    'registerToken(services, link),', '', storm()],
  ['nothing left', 'aborting the parts', 'shared/files/removal.ts',
    'if (multipart && !joinedAt)', 'if (false)', death('deleting an unfinished upload')],
  ['usage', 'freeing the room that a dead function took', 'shared/store/counter.ts',
    'else move(-1, note);', '', death('declaring under a quota')],
  ['no 500', 'answering a failure of OSS with 503', 'shared/http/replies.ts',
    'if (error instanceof ServiceError)', 'if (false)', storm()],
  ['no secrets', 'logging the route and not the path', 'shared/http/api.ts',
    'route: match?.route.path', 'route: request.path', { args: ['test/faults/secrets'] }],
  ['no secrets', 'leaving out a pasted URL', 'shared/files/download-target.ts',
    'unlessSecret(request.key)', 'request.key', { args: ['test/faults/secrets'] }],
];
