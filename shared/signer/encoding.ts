const UNRESERVED = /^[\w.~-]*$/;
const UNRESERVED_PATH = /^[\w.~/-]*$/;
const MISSED_IN_COMPONENT = /[!'()*]/g;
const MISSED_IN_PATH = /[!#$&'()*+,:;=?@]/g;
const LONE_SURROGATE = /\p{Surrogate}/u;

/** Encodes every UTF-8 byte but `A-Za-z0-9-_.~`. The text must be well formed. */
export function percentEncode(text: string): string {
  return UNRESERVED.test(text) ? text : escapeAll(encodeURIComponent(text), MISSED_IN_COMPONENT);
}

/** As `percentEncode`, but keeps slashes. */
export function encodePath(key: string): string {
  return UNRESERVED_PATH.test(key) ? key : escapeAll(encodeURI(key), MISSED_IN_PATH);
}

/** Whether the text has a UTF-8 form, which half of a surrogate pair has not. */
export function isWellFormed(text: string): boolean {
  return !LONE_SURROGATE.test(text);
}

const ESCAPES = Array.from({ length: 128 }, (_, code) => `%${code.toString(16).toUpperCase()}`);

// Several times faster than `replace` with a callback.
function escapeAll(text: string, characters: RegExp): string {
  let escaped = '';
  let start = 0;
  while (characters.test(text)) {
    const index = characters.lastIndex - 1;
    escaped += text.slice(start, index) + ESCAPES[text.charCodeAt(index)];
    start = index + 1;
  }
  return escaped + text.slice(start);
}
