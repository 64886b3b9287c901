// Which function serves which resource.

import { auditRoutes } from './audit.js';
import { downloadRoutes } from './downloads.js';
import { fileRoutes } from './files.js';
import { linkRoutes } from './links.js';
import { statusRoutes } from './status.js';
import { uploadRoutes } from './uploads.js';
import { usageRoutes } from './usage.js';

export const UPLOAD_ROUTES = { ...uploadRoutes, ...fileRoutes, ...usageRoutes };
export const DOWNLOAD_ROUTES = { ...downloadRoutes, ...linkRoutes };
export const AUDIT_ROUTES = { ...auditRoutes, ...statusRoutes };
