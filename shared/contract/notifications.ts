import type { FileInfo } from './files.js';
import type { LinkInfo } from './links.js';
import type { ChainProblem } from './status.js';

export const NOTIFICATION_TYPES = [
  'upload.verified',
  'upload.rejected',
  'upload.expired',
  'file.deleted',
  'file.moved',
  'link.rotated',
  'audit.tampered',
] as const;

export type AnyNotificationType = (typeof NOTIFICATION_TYPES)[number];
/** The types that are about a file or a link. */
export type NotificationType = Exclude<AnyNotificationType, AuditNotification['type']>;

/** Not part of `Notification`, so code that expects a file or a link in every event still compiles. */
export interface AuditNotification {
  id: string;
  type: 'audit.tampered';
  timestamp: string;
  data: { problems: ChainProblem[] };
}

/** What an app's webhook or function receives. Check `type` to learn what `data` holds. */
export type Notification = {
  [Type in NotificationType]: {
    /** The same on every attempt and channel. */
    id: string;
    type: Type;
    timestamp: string;
    data: Type extends `link.${string}` ? { link: LinkInfo } : { file: FileInfo };
  };
}[NotificationType];
