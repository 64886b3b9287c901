// Records are read from the bucket, since it also holds those whose callers never got an answer.

export function readRecord(world, kind, id, volume = 0) {
  const { cloud, buckets } = world.app;
  const key = volume ? `volumes/${kind}/${id}/${volume}` : `${kind}/${id}`;
  const lines = cloud.store.get(buckets.state, key)?.toString().trimEnd().split('\n');
  // A deleted file's journal starts at volume 1.
  if (!lines) return volume === 0 ? readRecord(world, kind, id, 1) : undefined;
  const { record, next } = JSON.parse(lines.at(-1));
  return record ?? readRecord(world, kind, id, next) ?? JSON.parse(lines.at(-2)).record;
}

export function recordsOf(world, kind) {
  const { cloud, buckets } = world.app;
  const ids = [`${kind}/`, `volumes/${kind}/`].flatMap((prefix) =>
    cloud.store
      .list(buckets.state, prefix)
      .map((entry) => (entry.key ?? entry).slice(prefix.length).split('/')[0]),
  );
  return [...new Set(ids)].map((id) => readRecord(world, kind, id));
}

export const keyOfUrl = ({ url }) => decodeURIComponent(/uploads\/[^?]*/.exec(url)[0]);

/** What is stored at any key that the file has had. */
export const versionsOf = ({ app }, keys) =>
  [...keys].flatMap((key) => app.cloud.store.versions(app.buckets.files, key));
