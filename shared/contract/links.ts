import * as v from 'valibot';
import { folder, folderPageQuery, owner } from './app-fields.js';
import { delivery, target } from './downloads.js';
import {
  checkPlainText,
  FieldProblem,
  flag,
  integer,
  optional,
  restrict,
  text as textField,
} from './fields.js';
import { MAX_EXPIRES_IN, MAX_LINK_LIFETIME, MAX_USES, MIN_ROTATE_EVERY } from './limits.js';
import { childFolders, cursor, described, signedUrl, text, time, whole } from './replies.js';
import type { RouteTable } from './route.js';
import { acceptInfo, acceptRequest } from './upload-links.js';

export const SHORT_URL_LIFE = 60;
export const LONG_URL_LIFE = 21_600;
const MAX_PASSWORD_LENGTH = 256;

function readPassword(input: string): string {
  const password = checkPlainText(input.trim());
  // An unset variable in the caller's code must not turn into an open link.
  if (password === '' || password.length > MAX_PASSWORD_LENGTH)
    throw new FieldProblem(`must be 1 to ${MAX_PASSWORD_LENGTH} characters; leave it out for an open link`);
  return password;
}

const grace = optional(integer('Seconds that the previous token still works.', 0, MAX_LINK_LIFETIME));

export const linkRequest = v.strictObject({
  ...target,
  accept: optional(acceptRequest),
  expiresIn: optional(integer('Seconds until the link expires; 30 days by default.', 1, MAX_LINK_LIFETIME)),
  rotateEvery: optional(integer('Seconds between new tokens.', MIN_ROTATE_EVERY, MAX_LINK_LIFETIME)),
  grace,
  maxUses: optional(integer('How many times the link may be used.', 1, MAX_USES)),
  direct: optional(
    flag('Also provide `directUrl`, a presigned OSS URL that is renewed. Revoking the link does not end it.'),
  ),
  restrict: optional(restrict),
  password: optional(
    textField(
      'The page asks people for it. A program sends it with HTTP Basic authentication.',
      readPassword,
    ),
  ),
  urlLife: optional(
    integer(
      'Seconds that the URL behind the link lasts: 60 by default, but 21600 for audio, video and files over 8 MiB.',
      SHORT_URL_LIFE,
      MAX_EXPIRES_IN,
    ),
  ),
  pin: optional(flag('For a `key`: end the link if the object is replaced.')),
  ...delivery,
});

const linkQuery = v.strictObject({
  ...folderPageQuery.entries,
  folder: optional(folder('List the links directly in this folder, and its subfolders. Needs write on it.')),
  owner: optional(owner),
});

const rotateRequest = v.strictObject({ grace });

const link = v.object({
  id: text,
  url: text,
  pageUrl: described(text, 'The address to send to a person. Opening it does not count as a use.'),
  namedUrl: described(text, "As `url`, but ending in the file's name, for wget and `curl -O`."),
  hasPassword: v.boolean(),
  urlLife: whole,
  warning: v.exactOptional(described(text, 'Present only when people cannot open the link. It says why.')),
  status: v.picklist(['active', 'revoked', 'expired', 'exhausted', 'file-deleted', 'file-archived']),
  generation: described(whole, 'Starts at 1 and goes up with each rotation.'),
  createdAt: time,
  expiresAt: time,
  rotatesAt: v.nullable(time),
  uses: whole,
  maxUses: v.nullable(whole),
  rotateEvery: v.nullable(whole),
  grace: whole,
  owner: text,
  fileId: v.nullable(text),
  key: described(text, 'Empty for an upload link.'),
  accept: v.exactOptional(
    described(acceptInfo, "Only for an upload link: what it accepts, within its creator's limits."),
  ),
  folder: v.exactOptional(described(text, 'Whoever has `write` on this folder manages the link.')),
  directUrl: v.exactOptional(described(text, 'Only while a `direct` link is active.')),
  directExpiresAt: v.exactOptional(time),
});

const oneLink = v.object({ link });
const linkPage = v.object({ links: v.array(link), folders: childFolders, cursor });

export type LinkRequest = v.InferOutput<typeof linkRequest>;
export type LinkQuery = v.InferOutput<typeof linkQuery>;
export type RotateRequest = v.InferOutput<typeof rotateRequest>;
export type LinkInfo = v.InferOutput<typeof link>;
export type LinkStatus = LinkInfo['status'];
export type LinkPage = v.InferOutput<typeof linkPage>;

export const LINK_MODELS = { Link: link };

const managing = { scopes: ['link', 'admin'], refusal: 'link.refused' } as const;

const following = {
  path: '/l/:token',
  scopes: null,
  refusal: 'link.refused',
  reply: {
    status: 200,
    description: 'The download, for `Accept: application/json` or where redirects are off.',
    body: signedUrl,
    redirects: 302,
  },
  errors: [401, 403, 409, 410, 429],
} as const;

const followingByName = { ...following, path: '/l/:token/:name' } as const;

const showing = {
  ...following,
  path: '/p/:token',
  reply: { status: 200, description: 'The page, or its password form.', isPage: true },
} as const;

export const linkRoutes = {
  createLink: {
    ...managing,
    method: 'POST',
    path: '/links',
    summary: 'Create a lasting link that can be revoked',
    body: linkRequest,
    needsBody: true,
    reply: { status: 201, description: 'The link.', body: oneLink },
    errors: [404, 409],
  },
  listLinks: {
    ...managing,
    method: 'GET',
    path: '/links',
    summary: 'List links, newest first',
    query: linkQuery,
    reply: { status: 200, description: 'One page.', body: linkPage },
  },
  getLink: {
    ...managing,
    method: 'GET',
    path: '/links/:id',
    summary: 'Read a link and its current URL',
    reply: { status: 200, description: 'The link.', body: oneLink },
  },
  rotateLink: {
    ...managing,
    method: 'POST',
    path: '/links/:id/rotate',
    summary: 'Give a link a new token now',
    body: rotateRequest,
    reply: { status: 200, description: 'The link, with its new URL.', body: oneLink },
    errors: [409, 410],
  },
  revokeLink: {
    ...managing,
    method: 'DELETE',
    path: '/links/:id',
    summary: 'Revoke a link',
    reply: { status: 204, description: 'Revoked.' },
  },
  followLink: { ...following, method: 'GET', summary: 'Use a link: a redirect, or the download as JSON' },
  probeLink: { ...following, method: 'HEAD', summary: 'Check a link without using it' },
  followNamedLink: { ...followingByName, method: 'GET', summary: 'Use a link; the name is ignored' },
  probeNamedLink: { ...followingByName, method: 'HEAD', summary: 'Check a link; the name is ignored' },
  showLinkPage: { ...showing, method: 'GET', summary: "Show a link's page, without counting a use" },
  probeLinkPage: { ...showing, method: 'HEAD', summary: "Check a link's page" },
  getLinkPass: {
    ...following,
    method: 'GET',
    path: '/p/:token/pass',
    summary: "Exchange an upload link's password, sent by HTTP Basic, for a bearer token",
    reply: {
      status: 200,
      description: 'A bearer token for the upload routes. It lasts 24 hours, or until the link ends.',
      body: v.object({ token: text }),
    },
  },
  submitLinkPage: {
    ...showing,
    method: 'POST',
    summary: "Send the form of a link's page",
    form: {
      password: "The link's password.",
      pass: 'A hidden field of the page that follows the right password. It replaces the password for an hour.',
      disposition: 'attachment or inline. This uses the link; without it the answer is the page.',
      press:
        'A hidden field of the page. Sending it again from the same address does not count as a new use.',
    },
    reply: { ...showing.reply, redirects: 303 },
  },
} as const satisfies RouteTable;
