import * as v from 'valibot';
import { folder, folderPageQuery, metadata, owner } from './app-fields.js';
import * as field from './fields.js';
import { keepFor } from './keep-for.js';
import { MAX_IDS_IN_QUERY } from './limits.js';
import { childFolders, cursor, described, md5, text, textMap, time, whole } from './replies.js';
import type { RouteTable } from './route.js';

export const UPLOAD_MODES = ['put', 'form', 'multipart'] as const;

const mismatch = v.object({
  field: v.picklist([
    'size',
    'contentType',
    'contentEncoding',
    'md5',
    'storageClass',
    'versioning',
    'headers',
    'encryption',
    'reading',
    'sha256',
    'content',
  ]),
  expected: v.union([text, v.number()]),
  actual: v.union([text, v.number()]),
});

export const file = v.object({
  id: text,
  key: text,
  name: text,
  size: whole,
  md5: described(v.nullable(md5), 'Lower-case hex. Null until a multipart upload declares it.'),
  sha256: v.exactOptional(described(text, 'Lower-case hex. Present if the upload declared it.')),
  contentType: text,
  status: v.picklist(['pending', 'verified', 'rejected', 'expired']),
  lost: v.exactOptional(
    described(
      v.picklist(['removed', 'replaced', 'archived']),
      'Present if the object of a verified file was changed outside osslink. Downloads are then refused.',
    ),
  ),
  revoking: v.exactOptional(
    described(v.boolean(), 'Present while a revocation of its URLs is under way. They may still work.'),
  ),
  createdAt: time,
  deleteAt: v.exactOptional(described(time, 'When the file is deleted, if it has a `keepFor`.')),
  owner: text,
  mode: v.picklist(UPLOAD_MODES),
  folder: v.exactOptional(text),
  linkId: v.exactOptional(described(text, 'The upload link that the file came through.')),
  metadata: v.exactOptional(described(textMap, 'What the uploader sent as `metadata`.')),
  context: v.exactOptional(described(textMap, "The `context` claim of the uploader's token.")),
  reason: v.exactOptional(described(text, 'Why the file was rejected.')),
  mismatches: v.exactOptional(v.array(mismatch)),
});

function readIds(input: string): string[] {
  const ids = [...new Set(input.split(/[^\w-]+/).filter(Boolean))];
  if (ids.length > MAX_IDS_IN_QUERY)
    throw new field.FieldProblem(`holds ${ids.length} ids; send at most ${MAX_IDS_IN_QUERY} at a time`);
  return ids;
}

const fileQuery = v.strictObject({
  ...folderPageQuery.entries,
  folder: field.optional(folder('List the files directly in this folder, and the names of its subfolders.')),
  owner: field.optional(owner),
  ids: field.optional(
    field.text(
      'Up to 100 ids, separated by commas. Returns the files that the caller may see, in this order.',
      readIds,
    ),
  ),
});

const fileChanges = v.pipe(
  v.strictObject({
    name: field.optional(field.fileName('The new name. The key does not change.')),
    // Here an empty map is a change: it removes the metadata.
    metadata: field.optional(
      v.pipe(
        metadata,
        v.transform((map) => map ?? {}),
      ),
    ),
    keepFor: field.optional(keepFor),
  }),
  v.check((changes) => Object.values(changes).some(Boolean), 'needs name, metadata or keepFor'),
);

const filePage = v.object({
  files: v.array(file),
  folders: childFolders,
  cursor,
});

export type FileInfo = v.InferOutput<typeof file>;
export type FileStatus = FileInfo['status'];
export type UploadMode = FileInfo['mode'];
export type Mismatch = v.InferOutput<typeof mismatch>;
export type FileQuery = v.InferOutput<typeof fileQuery>;
export type FileChanges = v.InferOutput<typeof fileChanges>;
export type FilePage = v.InferOutput<typeof filePage>;

export const FILE_MODELS = { File: file };

const reading = { scopes: ['upload', 'download', 'admin'], refusal: 'file.refused' } as const;
const changing = { scopes: ['upload', 'admin'], refusal: 'file.refused' } as const;

export const fileRoutes = {
  listFiles: {
    ...reading,
    method: 'GET',
    path: '/files',
    summary: 'List files, newest first',
    query: fileQuery,
    reply: { status: 200, description: 'One page.', body: filePage },
  },
  getFile: {
    ...reading,
    method: 'GET',
    path: '/files/:id',
    summary: 'Read a file and its status',
    reply: { status: 200, description: 'The file.', body: v.object({ file }) },
  },
  updateFile: {
    ...changing,
    method: 'PATCH',
    path: '/files/:id',
    summary: "Change a file's name, replace its metadata, or set how long it is kept",
    body: fileChanges,
    needsBody: true,
    reply: { status: 200, description: 'The changed file.', body: v.object({ file }) },
  },
  revokeUrls: {
    ...changing,
    method: 'POST',
    path: '/files/:id/revoke-urls',
    summary: 'End every URL that was issued for a file, by moving its object to a new key',
    body: field.noFields,
    reply: {
      status: 200,
      description: 'The URLs no longer work. The file has its new key.',
      accepted: 'The move is under way. Poll `GET /files/:id` until the file has no `revoking`.',
      body: v.object({ file }),
    },
    errors: [409],
  },
  deleteFile: {
    ...changing,
    method: 'DELETE',
    path: '/files/:id',
    summary: 'Delete a file, abort its upload and end its links',
    reply: { status: 204, description: 'Deleted.' },
  },
} as const satisfies RouteTable;
