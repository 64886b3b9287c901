import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SortedMap } from '../../tools/stack/cloud/storage/sorted-map.js';
import { BUCKET, openCloud } from './support.js';

const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const textsOf = (xml, pattern) => Array.from(xml.matchAll(pattern), ([, text]) => decodeURIComponent(text));

test('pages, prefixes and delimiters agree with a plain sort by bytes', async () => {
  const { cloud, call } = await openCloud();
  // U+FF5E sorts before the emoji in UTF-8, and after it in UTF-16.
  const name = (maxLength) =>
    fc.string({ unit: fc.constantFrom('a', 'b', '/', '+', ' ', '&', '\uff5e', '😀'), maxLength });
  const keys = [...new Set(fc.sample(name(4), { seed: 1, numRuns: 150 }))].filter((key) => /^[^/]/.test(key));
  for (const key of keys) cloud.store.put(BUCKET, key, '');

  const property = fc.asyncProperty(
    name(1),
    fc.constantFrom('', '/', 'a/', '😀'),
    name(2),
    fc.integer({ min: 3, max: 40 }),
    async (prefix, delimiter, after, limit) => {
      const rolledUp = (key) => {
        const cut = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
        return cut < 0 ? key : key.slice(0, cut + delimiter.length);
      };
      const names = new Set(keys.filter((key) => key.startsWith(prefix)).map(rolledUp));
      const expected = [...names].filter((entry) => byBytes(entry, after) > 0).sort(byBytes);

      const listed = [];
      const query = {
        'list-type': 2,
        'encoding-type': 'url',
        'max-keys': limit,
        'start-after': after,
        prefix,
        delimiter,
      };
      let token;
      do {
        const { text } = await call('GET', '', { query: { ...query, 'continuation-token': token } });
        const page = textsOf(text, /(?:<Key>|<CommonPrefixes><Prefix>)(.*?)</g);
        [token] = textsOf(text, /<NextContinuationToken>(.*?)</g);
        if (token) expect(page).toHaveLength(limit);
        listed.push(...(delimiter ? page.sort(byBytes) : page));
      } while (token);

      expect(listed).toEqual(expected);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 120 });
});

test('gives 100 keys by default, and refuses a bad page size or token', async () => {
  const { cloud, call } = await openCloud();
  for (let index = 0; index < 101; index++) cloud.store.put(BUCKET, `k${index}`, '');

  expect((await call('GET', '')).text.match(/<Key>/g)).toHaveLength(100);
  for (const query of [
    { 'max-keys': 1001 },
    { 'max-keys': 'x' },
    { 'list-type': 2, 'continuation-token': 'k1' },
  ]) {
    expect((await call('GET', '', { query })).code).toBe('InvalidArgument');
  }
});

test('the index stays in order as its pages split and empty', () => {
  const keys = fc
    .sample(fc.integer({ min: 0, max: 99_999 }), { seed: 2, numRuns: 12_000, unbiased: true })
    .map(String);
  const isDropped = (key) => /^[1-4]|7$/.test(key);
  const map = new SortedMap();

  for (const key of keys) map.set(key, `v${key}`);
  for (const key of keys.filter(isDropped)) map.delete(key);

  const kept = [...new Set(keys)].filter((key) => !isDropped(key)).sort();
  expect([...map.from('')]).toEqual(kept.map((key) => [key, `v${key}`]));
  expect(map.from('2').next().value[0]).toBe(kept.find((key) => key > '2'));
  expect(keys.filter((key) => map.get(key) === undefined)).toEqual(keys.filter(isDropped));
});
