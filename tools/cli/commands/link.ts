import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { isId } from '../../../shared/contract/ids.js';
import { linkIdOfToken } from '../../../shared/contract/link-token.js';
import type { LinkInfo } from '../../../shared/contract/links.js';
import { type AcceptOptions, acceptOf, addAcceptOptions, describeAccept } from '../accept.js';
import { type ApiOptions, openClient } from '../api.js';
import { addConnectionOptions } from '../connection.js';
import { reportFailure, UsageError } from '../failure.js';
import { addListOptions, type Columns, type ListOptions, pageSize, printList } from '../listing.js';
import {
  examples,
  formatDuration,
  formatTime,
  printFields,
  printJson,
  printLine,
  printNote,
} from '../output.js';
import { readPassword } from '../password.js';
import { cleanPastedUrl } from '../pasted-url.js';
import { printQrCode } from '../qr-code.js';
import {
  addRestrictionOptions,
  CALLER_HELP,
  type RestrictionOptions,
  restrictionOf,
} from '../restriction.js';
import { addSelectionOptions, type SelectionOptions, selectionOf } from '../selection.js';
import { KEY_HELP, targetOf } from '../target.js';
import { parseCount, parseDuration } from '../values.js';

interface LinkOptions extends ApiOptions {
  quiet?: boolean;
  grace?: number;
}

interface CreateOptions extends LinkOptions, RestrictionOptions, AcceptOptions {
  key?: string;
  expiresIn?: number;
  rotateEvery?: number;
  maxUses?: number;
  direct?: boolean;
  filename?: string;
  password?: string;
  urlLife?: number;
  inline?: boolean;
  pin?: boolean;
  process?: string;
  cacheControl?: string;
  trafficLimit?: number;
}

const usesOf = ({ uses, maxUses }: LinkInfo) => (maxUses ? `${uses} of ${maxUses}` : uses);

const COLUMNS: Columns<LinkInfo> = {
  noun: 'links',
  titles: ['ID', 'STATUS', 'USES', 'EXPIRES', 'FILE'],
  cells: (link) => [
    link.id,
    link.status,
    usesOf(link),
    formatTime(link.expiresAt),
    link.accept ? '(upload link)' : (link.fileId ?? link.key),
  ],
};

export function registerLink(program: Command): void {
  const link = program
    .command('link')
    .alias('links')
    .summary('create and manage long-lived, revocable links')
    .description("Create and manage long-lived, revocable links. <link> is a link's id or its URL.")
    .addHelpText(
      'afterAll',
      examples(
        'osslink link create "$id" --expires-in 90d --max-uses 100',
        'osslink link create "$id" --rotate-every 1d --grace 1h',
        'osslink link create --accept --folder inbox --max-files 10',
        'osslink link rotate "$link" --grace 0',
        'osslink link revoke "$link"',
      ),
    );

  const create = link
    .command('create [file-id]')
    .description('create a link to a verified file, or with --accept an upload link')
    .option('--key <key>', KEY_HELP)
    .option('--expires-in <duration>', 'time until it expires (default: 30d)', parseDuration)
    .option('--max-uses <count>', 'how many times it may be used', parseCount)
    .option('--rotate-every <duration>', 'give it a new URL this often, at least 1m', parseDuration)
    .option('--grace <duration>', 'how long the previous URL still works', parseDuration)
    .option('--direct', 'also provide a plain OSS URL, which revoking the link does not end')
    .option('--filename <name>', 'the file name for the download')
    .option('--password <password>', 'ask for this password; - reads it from standard input')
    .option(
      '--url-life <duration>',
      'life of the URL behind it (default: 1m; 6h for media and large files)',
      parseDuration,
    )
    .option('--inline', 'let a browser show the file')
    .option('--pin', 'with --key: end the link if the object is replaced')
    .option('--process <value>', 'an x-oss-process value, such as image/resize,w_200')
    .option('--cache-control <value>', 'the Cache-Control header of the download')
    .option('--traffic-limit <bits>', 'most bits a second, at least 819200', parseCount);
  addLinkOutput(addRestrictionOptions(addAcceptOptions(create), CALLER_HELP)).action(createLink);
  const listing = link.command('list', { isDefault: true }).alias('ls');
  addSelectionOptions(addListOptions(listing), 'only the links in this folder')
    .description('list links, newest first (the default)')
    .action(listLinks);
  addLinkOutput(link.command('show <link>')).description('show a link and its current URL').action(showLink);
  const rotate = link
    .command('rotate <link>')
    .description('give a link a new URL now')
    .option(
      '--grace <duration>',
      "how long the previous URL still works (default: the link's setting)",
      parseDuration,
    );
  addLinkOutput(rotate).action(rotateLink);
  addSelectionOptions(link.command('revoke [link...]'), 'all links in this folder and below it')
    .description('revoke links permanently')
    .option('--json', 'print one JSON object for each link')
    .action(revokeLinks);
  link.commands.forEach(addConnectionOptions);
}

function addLinkOutput(command: Command): Command {
  return command.option('-q, --quiet', 'print only the URL').option('--json', 'print it as JSON');
}

async function createLink(fileId: string | undefined, options: CreateOptions): Promise<void> {
  if (fileId && !isId(fileId) && (existsSync(fileId) || /[./\\]/.test(fileId))) {
    throw new UsageError(
      'A link needs a file\'s id, not a path. Upload it first: osslink link create "$(osslink upload -q PATH)"',
    );
  }
  const {
    expiresIn,
    rotateEvery,
    grace,
    maxUses,
    direct,
    filename,
    urlLife,
    pin,
    cacheControl,
    trafficLimit,
  } = options;
  const accept = acceptOf(options);
  if (accept && (fileId ?? options.key) !== undefined)
    throw new UsageError('An upload link takes no file id or --key.');
  const request = {
    ...(accept ? { accept } : targetOf(fileId, options.key)),
    expiresIn,
    rotateEvery,
    grace,
    maxUses,
    direct,
    filename,
    ...{ urlLife, pin, cacheControl, trafficLimit },
    process: options.process,
    disposition: options.inline ? ('inline' as const) : undefined,
    password: await readPassword(options.password),
  };
  const client = await openClient(options, ['download']);
  printLink(await client.createLink({ ...request, restrict: restrictionOf(options) }), options);
}

async function listLinks(options: ApiOptions & ListOptions & SelectionOptions): Promise<void> {
  const client = await openClient(options, ['download']);
  await printList(
    client.links({ folder: options.folder, owner: options.owner, limit: pageSize(options) }),
    COLUMNS,
    options,
  );
}

async function showLink(link: string, options: LinkOptions): Promise<void> {
  const client = await openClient(options, ['download']);
  printLink(await client.getLink(idOf(link)), options);
}

async function rotateLink(link: string, options: LinkOptions): Promise<void> {
  const client = await openClient(options, ['download']);
  printLink(await client.rotateLink(idOf(link), { grace: options.grace }), options);
}

async function revokeLinks(links: string[], options: ApiOptions & SelectionOptions): Promise<void> {
  const selection = selectionOf(links, options);
  const client = await openClient(options, ['download']);
  const onDone = (id: string) =>
    options.json ? printJson({ id, status: 'revoked' }) : printLine(`${id}  revoked`);
  if (selection) await client.revokeLinks(selection, { onDone });
  for (const id of links.map(idOf)) {
    await client.revokeLink(id).then(
      () => onDone(id),
      (error) => reportFailure(error, options.json, id),
    );
  }
}

// Only the id is sent, so that a link's token does not end up in the path of another route.
function idOf(link: string): string {
  const text = cleanPastedUrl(link);
  const id = linkIdOfToken(/\/[lp]\/(\w+)/.exec(text)?.[1] ?? text);
  if (!id && text.includes('/'))
    throw new UsageError("That URL is not a whole link. Give the link's id or its URL.");
  return id ?? text;
}

function printLink(link: LinkInfo, options: LinkOptions): void {
  if (options.json) printJson(link);
  else if (options.quiet) printLine(link.url);
  else {
    printFields(fieldsOf(link));
    if (link.status === 'active' && !link.warning) printQrCode(link.pageUrl);
  }
  if (link.warning) printNote(link.warning);
}

function fieldsOf(link: LinkInfo) {
  const schedule = `every ${formatDuration(link.rotateEvery ?? 0)}, with a grace of ${formatDuration(link.grace)}`;
  return {
    Page: link.pageUrl,
    URL: link.url,
    'Named URL': link.accept ? undefined : link.namedUrl,
    Password: link.hasPassword ? 'yes' : undefined,
    Id: link.id,
    Status: link.status,
    ...(link.accept ? { Accepts: describeAccept(link.accept) } : { File: link.fileId ?? link.key }),
    Uses: usesOf(link),
    Expires: formatTime(link.expiresAt),
    Generation: link.generation,
    Rotates: link.rotatesAt && `${formatTime(link.rotatesAt)} (${schedule})`,
    'Direct URL': link.directUrl,
    'Direct until': link.directExpiresAt && formatTime(link.directExpiresAt),
  };
}
