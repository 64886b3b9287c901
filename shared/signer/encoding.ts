const UNRESERVED = /^[\w.~-]*$/;
const UNRESERVED_PATH = /^[\w.~/-]*$/;
const MISSED_BY_BUILT_IN = /[!'()*]/g;
const LONE_SURROGATE = /\p{Surrogate}/u;

/** Encodes every UTF-8 byte but `A-Za-z0-9-_.~`. The text must be well formed. */
export function percentEncode(text: string): string {
  if (UNRESERVED.test(text)) return text;
  return encodeURIComponent(text).replace(MISSED_BY_BUILT_IN, escapeCharacter);
}

/** As `percentEncode`, but keeps slashes. */
export function encodePath(key: string): string {
  return UNRESERVED_PATH.test(key) ? key : percentEncode(key).replaceAll('%2F', '/');
}

/** Whether the text has a UTF-8 form, which half of a surrogate pair has not. */
export function isWellFormed(text: string): boolean {
  return !LONE_SURROGATE.test(text);
}

function escapeCharacter(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
}
