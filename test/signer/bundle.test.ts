import { execFileSync } from 'node:child_process';
import { build } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { KEY_PAIR, NOW, presign, VERSIONS } from './support.js';

async function bundle(contents) {
  const stdin = { contents, resolveDir: 'shared/signer', loader: 'ts' };
  const result = await build({ stdin, bundle: true, platform: 'node', write: false, metafile: true });
  return { code: result.outputFiles[0].text, output: Object.values(result.metafile.outputs)[0] };
}

describe('the signer as a bundle', () => {
  it('imports only node:crypto', async () => {
    const { output } = await bundle("export * from './index.js'");

    expect(output.imports.map(({ path }) => path)).toEqual(['node:crypto']);
  });

  it('leaves the verifier out of code that only signs', async () => {
    const { code } = await bundle("export { createSigner } from './index.js'");

    expect(code).toContain('presignUrl');
    expect(code).not.toMatch(/SignatureDoesNotMatch|verifyRequest|AccessDenied/);
  });

  it('signs the same on a Node without crypto.hash', async () => {
    const options = JSON.stringify({ bucket: 'demo', region: 'cn-hangzhou', credentials: KEY_PAIR });
    const { code } = await bundle(`
      import { createSigner } from './index.js';
      const request = { method: 'GET', key: 'a.png', expiresIn: 900, now: new Date(${NOW.getTime()}) };
      for (const version of ${JSON.stringify(VERSIONS)}) {
        console.log(createSigner({ ...${options}, version }).presign(request).url);
      }`);

    const input = `require('node:crypto').hash = undefined;\n${code}`;
    const printed = execFileSync(process.execPath, ['--input-type=commonjs'], { input, encoding: 'utf8' });

    expect(printed.trim().split('\n')).toEqual(VERSIONS.map((version) => presign({}, { version }).url));
  });
});
