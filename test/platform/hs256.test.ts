import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { jwtVerify } from 'jose';
import { expect, test } from 'vitest';
import { verifyHs256 } from '../../shared/platform/auth/hs256.js';

const SECRET = 'a-secret-of-at-least-32-bytes-密钥';
const NOW = 1_800_000_000;
const OPTIONS = {
  issuer: 'us',
  audience: ['files'],
  requiredClaims: ['sub', 'exp'],
  currentDate: new Date(NOW * 1000),
};

const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const mostly = (good, ...bad) =>
  fc.oneof({ arbitrary: fc.constant(good), weight: 5 }, { arbitrary: fc.constantFrom(...bad), weight: 1 });

const tokens = fc
  .record({
    header: mostly(
      { alg: 'HS256', typ: 'JWT' },
      { alg: 'none' },
      { alg: 'HS512' },
      { alg: 'HS256', crit: ['x'], x: 1 },
      { alg: 'HS256', crit: ['b64'], b64: false },
      {},
      [],
    ),
    claims: fc.record({
      sub: mostly('张三', undefined, 7),
      exp: mostly(NOW + 1, NOW, String(NOW + 1), undefined),
      nbf: mostly(undefined, NOW, NOW + 1),
      iss: mostly('us', 'them', undefined),
      aud: mostly('files', ['other', 'files'], 'other'),
    }),
    secret: mostly(SECRET, `${SECRET}x`, ''),
  })
  .map(({ header, claims, secret }) => {
    const signed = `${encode(header)}.${encode(claims)}`;
    return `${signed}.${createHmac('sha256', secret).update(signed).digest('base64url')}`;
  });

const edits = fc.oneof(
  fc.constant((token) => token),
  fc.constantFrom('=', '.', '..', 'A').map((end) => (token) => token + end),
  fc.integer({ min: 1, max: 45 }).map((count) => (token) => token.slice(0, -count)),
  fc.tuple(fc.nat(200), fc.constantFrom('', 'A', '.', '+', 'é')).map(
    ([at, put]) =>
      (token) =>
        token.slice(0, at) + put + token.slice(at + 1),
  ),
);

const outcomeOf = (verify) =>
  Promise.resolve()
    .then(verify)
    .catch(() => 'refused');

test('accepts the tokens that jose accepts, and no others', async () => {
  const seen = { accepted: 0, refused: 0 };
  const agrees = async (whole, edit) => {
    const token = edit(whole);
    const options = { ...OPTIONS, algorithms: ['HS256'] };
    const expected = await outcomeOf(
      async () => (await jwtVerify(token, Buffer.from(SECRET), options)).payload,
    );
    expect(await outcomeOf(() => verifyHs256(token, ['an-earlier-secret', SECRET], OPTIONS))).toEqual(
      expected,
    );
    seen[expected === 'refused' ? 'refused' : 'accepted']++;
  };
  await fc.assert(fc.asyncProperty(tokens, edits, agrees), { seed: 1, numRuns: 3000 });
  expect(Math.min(seen.accepted, seen.refused)).toBeGreaterThan(200);
});
