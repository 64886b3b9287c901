// A term is a value that a search can look up: a file id, link id, subject or fingerprint, or the URL id
// of a use.
import { createHash } from 'node:crypto';
import type { AuditRecord } from '../contract/audit-record.js';

export const INDEXED_FIELDS = ['fileId', 'linkId', 'subject'] as const;

const TAG_LENGTH = 4;
/** Enough for a batch of 100, and still within the 1,023 bytes that OSS allows for a key. */
const MAX_TAGS = 220;

export const termsOf = (record: AuditRecord): string[] =>
  [
    ...INDEXED_FIELDS.map((name) => record[name]),
    ...(record.fingerprints ?? []),
    // The record that issued the URL is found by its fingerprint.
    record.action === 'url.used' ? record.urlId : undefined,
  ].filter((term) => typeof term === 'string');

export const hashOf = (term: string): number => createHash('sha256').update(term).digest().readUInt32BE();

const tagOf = (term: string) => hashOf(term).toString(36).padStart(TAG_LENGTH, '0').slice(-TAG_LENGTH);

/**
 * A short hash of each term, for the key of a raw object. A search can then tell from a listing which
 * unsealed objects to read. Empty if there are too many terms.
 */
export function tagsOf(records: AuditRecord[]): string {
  const terms = [...new Set(records.flatMap(termsOf))];
  return terms.length > MAX_TAGS ? '' : terms.map(tagOf).join('');
}

/** The objects that may hold one of the terms. An object without tags may hold any term. */
export function mayHold<Tagged extends { tags: string }>(objects: Tagged[], terms: string[]): Tagged[] {
  const wanted = terms.map(tagOf);
  return objects.filter(({ tags }) => tags === '' || wanted.some((tag) => tags.includes(tag)));
}
