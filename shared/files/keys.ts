/**
 * The longest name that file systems allow, so that the bucket can be copied to a disk. It also keeps URLs
 * short.
 */
const MAX_NAME_BYTES = 255;

export function shortName(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  const extension = /\.[a-z0-9]{1,16}$/i.exec(name)?.[0] ?? '';
  const stem = Buffer.alloc(MAX_NAME_BYTES - extension.length);
  // write() never splits a character.
  return stem.toString('utf8', 0, stem.write(name)) + extension;
}

/** Replaces `?`, which V1 cannot sign, and `$`, which starts a variable in a form's key. */
export function uploadKey(prefix: string, id: string, name: string, folder?: string): string {
  const path = folder ? `${folder}/${shortName(name)}` : shortName(name);
  return `${prefix}${id}/${path.replace(/[?$]/g, '_')}`;
}
