import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { Client } from '../../../shared/client/node.js';
import type { FileInfo } from '../../../shared/contract/files.js';
import { type ApiOptions, openClient } from '../api.js';
import { addConnectionOptions } from '../connection.js';
import { CliError, interruption, UsageError } from '../failure.js';
import { examples, printFields, printJson, printLine, printNote } from '../output.js';
import { readUrlArgument } from '../pasted-url.js';

const POLL_MS = 2000;
/** What a presigned URL has and a link has not, also when it is encoded inside another URL. */
const SIGNATURE = /signature(=|%(25)*3d|\\u003d)/i;

interface RevokeOptions extends ApiOptions {
  fileId?: string;
}

/** What leaked. `key` is the one that the URL names, and `linkId` the link that handed the URL out. */
interface Leak {
  fileId: string;
  key?: string | undefined;
  linkId?: string | undefined;
}

export function registerRevoke(program: Command): void {
  const command = program
    .command('revoke')
    .description('end a leaked URL, and every other URL of its file; the file and its links stay')
    .argument('[url]', 'the presigned URL, in quotes, or - to read it from standard input')
    .option('--file-id <id>', "a file's id, instead of a URL; this needs no audit scope")
    .option('--json', 'print the file as JSON')
    .addHelpText('after', examples('osslink revoke "$leaked_url"', 'osslink revoke --file-id "$id"'))
    .action(revoke);
  addConnectionOptions(command);
}

const linkAdvice = (id: string) =>
  `End the link with \`osslink link revoke ${id}\`, or replace its URL with \`osslink link rotate ${id} --grace 0\`.`;

async function traceLeak(client: Client, url: string): Promise<Leak> {
  const records = await client.traceUrl(url);
  const issued = records.find(({ action }) => action !== 'url.used');
  if (!issued) {
    const message = 'The audit log has no record of that URL. If you know its file, use --file-id.';
    throw new CliError('NotFound', message);
  }
  const { action, fileId, key, linkId } = issued;
  if (linkId && !SIGNATURE.test(url)) {
    const rest = fileId ? ` Then \`osslink revoke --file-id ${fileId}\` ends the URLs that it gave out.` : '';
    throw new CliError('WrongState', `That is a link, not a presigned URL. ${linkAdvice(linkId)}${rest}`);
  }
  if (!fileId) {
    const object = key ? `the object ${key}` : 'an object';
    const message = `The URL is for ${object}, which is not an uploaded file. To end the URL, rename or delete the object in OSS.`;
    throw new CliError('WrongState', message);
  }
  return { fileId, key, linkId: action.startsWith('link.') ? linkId : undefined };
}

async function findFile(client: Client, id: string): Promise<FileInfo> {
  const file = await client.getFile(id).catch((error) => {
    if (error.code !== 'NotFound') throw error;
    const message =
      `Nothing was revoked: this token cannot see the file ${id}. Use a token with the admin scope. ` +
      'If that cannot see it either, the file is deleted, which has ended its URLs.';
    throw new CliError('NotFound', message);
  });
  if (file.status === 'verified') return file;
  const message =
    `The file is ${file.status}, so it has only an upload URL. To discard it, and whatever that URL sends, ` +
    `run \`osslink files delete ${id}\`.`;
  throw new CliError('WrongState', message);
}

async function waitForMove(client: Client, from: FileInfo): Promise<FileInfo> {
  if (!from.revoking) return from;
  printNote(
    'Moving the file to a new key. Its URLs work until that is done. If this does not end, look for move.failed or task.failed in the log.',
  );
  const signal = interruption('Stopped waiting. The copy goes on, and the URLs end when it is done.');
  let file = from;
  while (file.revoking) {
    await sleep(POLL_MS, undefined, { signal }).catch(() => signal.throwIfAborted());
    file = await client.getFile(file.id, { signal });
  }
  return file;
}

async function revoke(argument: string | undefined, options: RevokeOptions): Promise<void> {
  const { fileId } = options;
  if ((argument === undefined) === (fileId === undefined))
    throw new UsageError('Give either the URL, in quotes, or --file-id.');
  // A leaked URL is usually someone else's.
  const client = await openClient({ ...options, asAdmin: true }, fileId ? ['upload'] : ['audit', 'upload']);
  const leak: Leak = fileId ? { fileId } : await traceLeak(client, await readUrlArgument(argument ?? ''));
  const before = await findFile(client, leak.fileId);
  const oldKey = leak.key ?? before.key;
  // If the file has left the URL's key, another move would only end other people's URLs.
  const hadMoved = before.key !== oldKey;
  const file = await waitForMove(client, hadMoved ? before : await client.revokeUrls(before.id));
  if (file.key === oldKey) {
    const message = `The URLs still work: the copy failed. \`osslink audit list --file-id ${file.id}\` shows why.`;
    throw new CliError('WrongState', message);
  }
  if (leak.linkId) printNote(`A link handed out the URL, and can hand out more. ${linkAdvice(leak.linkId)}`);
  if (options.json) return printJson(file);
  printLine(hadMoved ? 'That URL was revoked before.' : 'Revoked every URL that was issued for this file.');
  printFields({ Id: file.id, Name: file.name, Key: file.key });
}
