import { UPLOAD_ROUTES } from '../../shared/contract/routes.js';
import { listFiles, showFile } from '../../shared/files/listing.js';
import { revokeUrls } from '../../shared/files/moves/revoke-urls.js';
import { completeUpload, listStoredParts, signParts } from '../../shared/files/parts.js';
import { readUsage } from '../../shared/files/quota.js';
import { readFileFor } from '../../shared/files/record.js';
import { deleteFile } from '../../shared/files/removal.js';
import { renewUpload, startUpload, startUploads } from '../../shared/files/start-upload.js';
import { updateFile } from '../../shared/files/update.js';
import type { RouteHandlers } from '../../shared/http/api.js';
import { HttpReply } from '../../shared/http/replies.js';
import { identifySender } from '../../shared/links/senders.js';
import { httpHandler } from '../wiring.js';

const handlers: RouteHandlers<typeof UPLOAD_ROUTES> = {
  createUpload: (services, { caller, actor, body }) => startUpload(services, caller, actor, body),

  createUploads: async (services, { caller, actor, body }) => ({
    items: await startUploads(services, caller, actor, body.items),
  }),

  renewUpload: (services, { caller, actor, param }) => renewUpload(services, caller, actor, param),

  signParts: async (services, { caller, actor, param, body }) => ({
    parts: await signParts(services, caller, actor, param, body),
  }),

  listParts: async (services, { caller, param }) => ({
    parts: await listStoredParts(services, caller, param),
  }),

  completeUpload: async (services, { caller, actor, param, body }) => ({
    file: await completeUpload(services, caller, actor, param, body),
  }),

  listFiles: (services, { caller, query }) => listFiles(services, caller, query),

  getFile: async (services, { caller, param }) => ({
    file: await showFile(services, caller, await readFileFor(services, caller, 'see', param)),
  }),

  updateFile: async (services, { caller, actor, param, body }) => ({
    file: await updateFile(services, caller, actor, param, body),
  }),

  revokeUrls: async (services, { caller, actor, param }) => {
    const file = await revokeUrls(services, caller, actor, param);
    return new HttpReply(file.revoking ? 202 : 200, { file });
  },

  getUsage: (services, { caller }) => readUsage(services, caller),

  deleteFile: (services, { caller, actor, param }) => deleteFile(services, caller, actor, param),
};

export const handler = httpHandler('sign-upload', UPLOAD_ROUTES, handlers, identifySender);
