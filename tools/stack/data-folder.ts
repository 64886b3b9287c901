import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';

const FORMAT = 1;

const secretsSchema = v.object({
  JWT_SECRET: v.string(),
  LINK_SECRET: v.string(),
  AUDIT_SECRET: v.string(),
});
export type Secrets = v.InferOutput<typeof secretsSchema>;

export function generateSecrets(): Secrets {
  const secret = () => randomBytes(32).toString('hex');
  return { JWT_SECRET: secret(), LINK_SECRET: secret(), AUDIT_SECRET: secret() };
}

/** Readable by its owner only, and never seen half written. */
export function writePrivateJson(path: string, content: unknown): void {
  writeFileSync(`${path}.new`, `${JSON.stringify(content)}\n`, { mode: 0o600 });
  renameSync(`${path}.new`, path);
}

/** Made once for a data folder, since its links and audit chain are useless under other secrets. */
export function keepSecrets(folder: string): Secrets {
  const path = join(folder, 'secrets.json');
  if (!existsSync(path)) writePrivateJson(path, { format: FORMAT, ...generateSecrets() });
  const text = readFileSync(path, 'utf8');
  let format: number;
  try {
    const content: unknown = JSON.parse(text);
    format = v.parse(v.object({ format: v.number() }), content).format;
    if (format === FORMAT) return v.parse(secretsSchema, content);
  } catch {
    // The parsers' messages would quote the secrets.
    throw new Error(`${path} is damaged. Restore it, or use another folder.`);
  }
  throw new Error(`${path} has format ${format}, and this version reads format ${FORMAT}. Upgrade osslink.`);
}
