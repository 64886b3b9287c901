import { decodeListedKey, type OssBucket } from './bucket.js';
import { childrenNamed, textOf } from './xml.js';

/** On a versioned bucket a plain delete only hides an object, and URLs that pin a version go on working. */
export async function deleteAllVersions(bucket: OssBucket, key: string): Promise<void> {
  const query = { versions: '', prefix: key, 'encoding-type': 'url', 'max-keys': '1000' };
  for (;;) {
    const call = { operation: 'ListObjectVersions', method: 'GET', key: '', query } as const;
    const root = await bucket.sendForXml(call, 'ListVersionsResult');
    const versions = [...childrenNamed(root, 'Version'), ...childrenNamed(root, 'DeleteMarker')]
      .filter((entry) => decodeListedKey(textOf(entry, 'Key')) === key)
      .map((entry) => textOf(entry, 'VersionId'));
    // Oldest first: if this is cut short, the newest version still shows that work remains.
    for (const versionId of versions.toReversed()) await bucket.delete(key, versionId);
    if (versions.length === 0 || textOf(root, 'IsTruncated') !== 'true') return;
  }
}
