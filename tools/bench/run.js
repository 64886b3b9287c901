// Entry of `npm run bench`. Like the build's, it works on a fresh clone.
import { readdirSync, rmSync } from 'node:fs';
import '../build/run.js';

if (process.exitCode) process.exit();

const { build } = await import('esbuild');
const { BUNDLE_OPTIONS } = await import('../build/functions.js');

const outdir = '.bench';
const sourcesIn = (folder) =>
  readdirSync(`tools/bench/${folder}`).map((name) => `tools/bench/${folder}/${name}`);
const common = { outdir, outbase: 'tools/bench', bundle: true, platform: 'node', packages: 'external' };
const asCommonJs = { format: 'cjs', outExtension: { '.js': '.cjs' } };

rmSync(outdir, { recursive: true, force: true });
await Promise.all([
  build({ ...common, entryPoints: ['tools/bench/main.ts'], format: 'esm' }),
  build({ ...common, ...asCommonJs, entryPoints: ['tools/bench/runtime.ts', ...sourcesIn('jobs')] }),
  build({
    ...BUNDLE_OPTIONS,
    ...asCommonJs,
    entryPoints: ['tools/bench/peers/sign-upload.ts', 'tools/bench/peers/sign-download.ts'],
    outdir: `${outdir}/peers`,
  }),
]);

await import(`../../${outdir}/main.js`);
