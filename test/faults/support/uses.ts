// Access logs that come twice, and the check that each request is still recorded once.

const SUCCESS = /[?&]x-marker=u(\w+)\S* HTTP\/1\.1" (?:2\d\d|304) .* "([0-9A-F]{24})" "true"/;

const linesOf = ({ app: { cloud, buckets } }, key) =>
  cloud.store.get(buckets.logs, key).toString().trimEnd().split('\n');
const logKeys = ({ app: { cloud, buckets } }) => cloud.store.list(buckets.logs, '').map(({ key }) => key);

/** Delivers the lines of two earlier logs again, in another order. */
export function repeatLogs(world, random, label) {
  const keys = logKeys(world);
  if (keys.length === 0) return undefined;
  const lines = [random.pick(keys), random.pick(keys)].flatMap((key) => linesOf(world, key).slice(0, 100));
  world.app.cloud.store.put(world.app.buckets.logs, `access/again-${label}`, lines.toReversed().join('\n'));
  return true;
}

export function checkUses(world, log) {
  const logged = new Map();
  for (const line of logKeys(world).flatMap((key) => linesOf(world, key))) {
    const [, urlId, requestId] = SUCCESS.exec(line) ?? [];
    if (urlId && !line.includes('"OPTIONS '))
      logged.set(urlId, (logged.get(urlId) ?? new Set()).add(requestId));
  }
  const issued = new Set();
  const recorded = new Map();
  for (const { action, urlId, details } of log) {
    if (action === 'url.used') recorded.set(urlId, (recorded.get(urlId) ?? 0) + details.requests);
    else issued.add(urlId);
  }
  for (const urlId of new Set([...logged.keys(), ...recorded.keys()])) {
    const [requests, uses] = [logged.get(urlId)?.size ?? 0, recorded.get(urlId) ?? 0];
    world.check('used once', uses === requests, `${urlId} has ${uses} uses for ${requests} requests`);
    world.check('recorded', issued.has(urlId), `no record issued ${urlId}`);
    world.count('URL used');
  }
}
