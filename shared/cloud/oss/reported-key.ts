/** All the keys that an event or an access log could mean, since it is not documented how they encode one. */
export function readingsOfKey(key: string): string[] {
  try {
    return [key, decodeURIComponent(key), decodeURIComponent(key.replaceAll('+', ' '))];
  } catch {
    return [key];
  }
}
