import { mkdir, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ResumeStore } from '../types.js';
import { KEEP_MS, KEY_PREFIX } from '../upload/bookmark.js';

const defaultFolder = () => join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'osslink');

async function dropOldEntries(folder: string): Promise<void> {
  for (const name of await readdir(folder)) {
    const path = join(folder, name);
    if (name.startsWith(KEY_PREFIX) && Date.now() - (await stat(path)).mtimeMs > KEEP_MS) await rm(path);
  }
}

/** Keeps one small file for each unfinished upload, by default in `$XDG_STATE_HOME/osslink`. */
export function folderStore(folder?: string): ResumeStore {
  const root = () => folder ?? defaultFolder();
  let tidied: Promise<void> | undefined;
  return {
    get: (key) => readFile(join(root(), key), 'utf8').catch(() => undefined),
    async set(key, value) {
      await mkdir(root(), { recursive: true, mode: 0o700 });
      await writeFile(join(root(), key), value, { mode: 0o600 });
      // Another process may be tidying the same folder.
      tidied ??= dropOldEntries(root()).catch(() => {});
      await tidied;
    },
    delete: (key) => rm(join(root(), key), { force: true }),
  };
}
