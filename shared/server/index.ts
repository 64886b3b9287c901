// osslink/server: what an app's own server needs.
export type { Claims } from '../contract/claims.js';
export type { AuditNotification, Notification, NotificationType } from '../contract/notifications.js';
export { NotificationError, type NotificationHeaders, verifyNotification } from './notification.js';
export { createToken, type TokenOptions } from './token.js';
