import { createHmac } from 'node:crypto';
import type { Services } from '../services.js';
import { sha256Hex } from '../signer/digest.js';
import { FORMAT_VERSION } from '../store/journal.js';
import type { LinkRecord } from './record.js';

type TokenSource = Pick<LinkRecord, 'id' | 'salt' | 'generation'>;

/** A token is derived, not random, so that osslink can show the URL again without storing it. */
export function tokenOf(services: Services, { id, salt, generation }: TokenSource): string {
  const mac = createHmac('sha256', services.config.links.secret).update(
    `token\n${id}\n${salt}\n${generation}`,
  );
  return id + mac.digest('hex').slice(0, 32);
}

export const hashOf = (token: string): string => sha256Hex(token);

/**
 * Tokens are recognised by their stored hash, not by the secret, which can therefore be replaced at any
 * time. The hash also tells a token that was rotated out from one that never existed.
 */
export async function registerToken(services: Services, source: TokenSource): Promise<string> {
  const token = tokenOf(services, source);
  const entry = JSON.stringify({ v: FORMAT_VERSION, generation: source.generation });
  await services.buckets.state.put(`tokens/${source.id}/${hashOf(token)}`, entry);
  return token;
}

/** Undefined for a token that the link never had. */
export async function generationOf(
  services: Services,
  link: LinkRecord,
  token: string,
): Promise<number | undefined> {
  const hash = hashOf(token);
  if (hash === link.tokenHash) return link.generation;
  const entry = await services.buckets.state.get(`tokens/${link.id}/${hash}`);
  const generation: unknown = entry && JSON.parse(entry.body.toString('utf8')).generation;
  // A rotation registers its token first, and may have died before it took effect.
  return typeof generation === 'number' && generation <= link.generation ? generation : undefined;
}
