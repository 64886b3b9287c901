import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** This code runs from tools/ in tests and from dist/ otherwise, so the depth varies. */
function findRoot(folder: string): string {
  if (existsSync(join(folder, 'package.json'))) return folder;
  if (dirname(folder) === folder)
    throw new Error('osslink cannot find its own package.json; install it again.');
  return findRoot(dirname(folder));
}

/** The folder that holds s.yaml, deploy/ and dist/. */
export const packageRoot = findRoot(dirname(fileURLToPath(import.meta.url)));
