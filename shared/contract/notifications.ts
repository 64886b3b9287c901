import type { FileInfo } from './files.js';
import type { LinkInfo } from './links.js';

export const NOTIFICATION_TYPES = [
  'upload.verified',
  'upload.rejected',
  'upload.expired',
  'file.deleted',
  'file.moved',
  'link.rotated',
] as const;

export type NotificationType = (typeof NOTIFICATION_TYPES)[number];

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
