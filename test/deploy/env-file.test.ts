import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { packageRoot } from '../../tools/package-root.js';
import { envFileProblems } from '../../tools/stack/deployment/env-file.js';
import { settingNames } from '../../tools/stack/deployment/s-yaml.js';

const names = settingNames(join(packageRoot, 's.yaml'));
const problemsOf = (text) => envFileProblems(text, names, { FROM_VAULT: 'x' });
const KEY_SET = JSON.stringify({ keys: [{ kty: 'EC' }] }, null, 2);

it.each([
  ['the example', readFileSync(join(packageRoot, 'deploy/env.example'), 'utf8')],
  ['a byte-order mark and CRLF', '\ufeffREGION=cn-beijing\r\n\r\nSTAGE=prod\r\n'],
  ['spaces, export and a colon', '  export REGION = cn-beijing  \nSTAGE: prod'],
  ['comments, one of them in a code page', '# \ufffd $5 = "x\nSTAGE=prod # not dev\nMAX_SIZE= # none'],
  ['quotes around a #', 'JWT_SECRET=\'a#b\'\nLINK_SECRET="a#b" # old'],
  [
    'an escaped $, and variables with values',
    `JWT_SECRET=a\\$b\nLINK_SECRET=\${FROM_VAULT}\nSTAGE=\${X:-dev}`,
  ],
  ['a key set on one line', 'JWT_JWKS={"keys": [{"kty": "EC"}]}\nJWT_JWKS="{"keys": []}"'],
  ['a key set over lines in single quotes', `JWT_JWKS='${KEY_SET}'\nSTAGE=prod`],
  ['a value that fills an earlier blank', 'JWT_ISSUER=\nJWT_ISSUER=me'],
  ["the tools' own variables", 'AccountID=1\nALIBABA_CLOUD_ACCESS_KEY_ID=x\nOSSLINK_URL=x'],
])('accepts %s', (_, text) => {
  expect(problemsOf(text)).toEqual([]);
});

it.each([
  ['JWT_ISUER=hunter2', 'JWT_ISUER is not a setting'],
  ['region=hunter2', 'region is not a setting'],
  ['OSS_REGION=hunter2', 'OSS_REGION is not a setting'],
  ['hunter2+/==', 'write NAME=value'],
  ['hunter2==', 'this is not a setting'],
  ['REGION＝hunter2', 'write NAME=value'],
  ['set REGION=hunter2', 'write NAME=value'],
  ['JWT_SECRET=a$hunter2', 'JWT_SECRET has a $'],
  ["JWT_SECRET='a$hunter2'", 'JWT_SECRET has a $'],
  ['JWT_SECRET=a#hunter2', 'JWT_SECRET has a #'],
  ['JWT_SECRET=#hunter2', 'JWT_SECRET has a #'],
  ['JWT_SECRET=“hunter2”', 'JWT_SECRET has curly quotes'],
  ['JWT_SECRET="hunter2', 'JWT_SECRET has curly quotes, or quotes that do not pair'],
  ['JWT_ISSUER=hunter2\ufffd', 'JWT_ISSUER is not UTF-8'],
  [`JWT_JWKS=${KEY_SET}`, 'JWT_JWKS goes on over several lines'],
  [`JWT_JWKS="${KEY_SET}"`, 'JWT_JWKS has curly quotes, or quotes that do not pair'],
  ['STAGE=', 'the empty STAGE would undo line 1'],
])('names the line of %j, and not its value', (line, problem) => {
  const problems = problemsOf(`STAGE=prod\r\nJWT_JWKS='{\n}'\n${line}\n`);

  expect(problems).toEqual([expect.stringContaining(`.env, line 4: ${problem}`)]);
  expect(problems[0]).not.toContain('hunter2');
});

it('names UTF-16', () => {
  expect(problemsOf(Buffer.from('\ufeffSTAGE=prod', 'utf16le').toString())).toEqual([
    '.env is in UTF-16; save it as UTF-8.',
  ]);
});

it('reads to the last line, whatever comes before', () => {
  const piece = fc.constantFrom(...'=:#$"\'`\\{} \n\r\u2028\ufeff', 'STAGE', 'export ');
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      expect(problemsOf(`${pieces.join('')}\nLAST=1`).at(-1)).toContain('LAST is not a setting');
    }),
    { seed: 1, numRuns: 500 },
  );
});
