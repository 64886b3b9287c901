import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { writeNotices } from './notices.js';

const FC2_CLIENT = 'shared/notify/fc2-client.ts';

/** The benchmark bundles its peers with these too. */
export const BUNDLE_OPTIONS = {
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  // `import()` becomes `require()`, which spares a cold start the ES module loader.
  supported: { 'dynamic-import': false },
  // Required by the SDKs only when a proxy is configured, and not installed.
  external: ['proxy-agent'],
  legalComments: 'none',
  logLevel: 'warning',
};

const bundle = (entry, outfile, plugins = []) =>
  build({ ...BUNDLE_OPTIONS, entryPoints: [entry], outfile, metafile: true, plugins });

/** @alicloud/fc2 is 1 MB, so it stays in a file of its own that loads on first use. */
const keepFc2Apart = {
  name: 'keep-fc2-apart',
  setup(esbuild) {
    esbuild.onResolve({ filter: /\/fc2-client\.js$/ }, () => ({ path: './fc2-client.js', external: true }));
  },
};

const loadsFc2 = ({ metafile }) =>
  Object.values(metafile.outputs).some(({ imports }) =>
    imports.some(({ path }) => path === './fc2-client.js'),
  );

async function buildFunction(name) {
  const outdir = join('dist/functions', name);
  const main = await bundle(`functions/${name}/index.ts`, join(outdir, 'index.js'), [keepFc2Apart]);
  const results = loadsFc2(main) ? [main, await bundle(FC2_CLIENT, join(outdir, 'fc2-client.js'))] : [main];
  writeFileSync(join(outdir, 'package.json'), '{ "type": "commonjs" }\n');
  writeNotices(outdir, results);
}

export const buildFunctions = () =>
  Promise.all(
    readdirSync('functions', { withFileTypes: true })
      .filter((entry) => entry.isDirectory())
      .map(({ name }) => buildFunction(name)),
  );
