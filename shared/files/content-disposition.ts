import { percentEncode } from '../signer/encoding.js';

/** RFC 6266. Old clients get a plain name that needs no escaping; the others read `filename*`. */
export function contentDisposition(type: 'attachment' | 'inline', name: string): string {
  const fallback = name.replace(/[^\x20-\x7e]|[";%]/gu, '_');
  const header = `${type}; filename="${fallback}"`;
  return fallback === name ? header : `${header}; filename*=UTF-8''${percentEncode(name)}`;
}
