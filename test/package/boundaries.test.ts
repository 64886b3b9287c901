import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, posix } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packageRoot } from '../../tools/package-root.js';

/** Every import under a folder, with relative ones resolved from the package's root. */
function importsUnder(folder, extension = '.ts') {
  const files = readdirSync(join(packageRoot, folder), { recursive: true })
    .filter((name) => name.endsWith(extension))
    .map((name) => posix.join(folder, name.replaceAll('\\', '/')));
  return files.flatMap((file) => {
    const source = readFileSync(join(packageRoot, file), 'utf8');
    const found = source.matchAll(
      /(?:^(?:import|export|\})[^'"\n]*from |^import |\bimport\()['"]([^'"]+)['"]/gm,
    );
    return [...found].map(([, path]) => ({
      file,
      path: path.startsWith('.') ? posix.join(posix.dirname(file), path) : path,
    }));
  });
}

describe('imports run one way', () => {
  // A layer may import from the layers below it.
  const LAYERS = [
    'tools',
    'functions',
    ...['health', 'links', 'files', 'notices', 'audit', 'store', 'http', 'auth'].map(
      (name) => `shared/${name}`,
    ),
    ...['services.ts', 'settings', 'cloud', 'runtime', 'contract', 'signer'].map((name) => `shared/${name}`),
  ];
  const imports = ['tools', 'functions', 'shared']
    .flatMap((folder) => importsUnder(folder))
    .filter(({ path }) => /^(functions|shared|tools|scripts|test)\//.test(path))
    .map(({ file, path }) => ({ file, path: path.replace(/\.js$/, '.ts') }));
  const isIn = (part, path) => path === part || path.startsWith(`${part}/`);

  it.each([
    ['tools', [...LAYERS, 'shared/client', 'shared/server']],
    ...LAYERS.slice(1).map((layer, index) => [layer, LAYERS.slice(index + 1)]),
    ['shared/client', ['shared/client', 'shared/contract']],
    ['shared/server', ['shared/server', 'shared/settings', 'shared/contract']],
    // A local OSS that shared the product's OSS client would share its mistakes.
    ['tools/stack/cloud', ['tools/stack/cloud', 'shared/signer']],
  ])('%s imports nothing above it', (part, allowed) => {
    const own = imports.filter(({ file }) => isIn(part, file));

    expect(own).not.toEqual([]);
    expect(own.filter(({ path }) => !allowed.some((layer) => isIn(layer, path)))).toEqual([]);
  });

  it('every source file belongs to a layer', () => {
    const layers = [...LAYERS, 'shared/client', 'shared/server'];

    expect(imports.filter(({ file }) => !layers.some((layer) => isIn(layer, file)))).toEqual([]);
  });

  it('no files form a circle, even through types', () => {
    const finished = new Set();
    const circles = [];
    const visit = (file, trail) => {
      if (trail.includes(file)) return circles.push([...trail.slice(trail.indexOf(file)), file].join(' > '));
      if (finished.has(file)) return;
      for (const { path } of imports.filter((one) => one.file === file)) visit(path, [...trail, file]);
      finished.add(file);
    };
    for (const { file } of imports) visit(file, []);

    expect(circles).toEqual([]);
  });

  it('the browser client bundles no schema', () => {
    expect(importsUnder('dist/browser', '.js').filter(({ path }) => path === 'valibot')).toEqual([]);
  });
});

describe('the published package', () => {
  it.each([
    ['signer.js', 'SignerError createSigner verifyUrl'],
    [
      'browser/client.js',
      'ApiError NetworkError OssError OsslinkError UploadError createClient createUploader',
    ],
    [
      'node/client.js',
      'ApiError NetworkError OssError OsslinkError UploadError createClient createUploader folderStore',
    ],
    [
      'miniprogram.js',
      'ApiError NetworkError OssError OsslinkError UploadError createAbortController createClient createUploader',
    ],
    ['browser/uppy.js', 'osslinkOptions'],
    ['node/uppy.js', 'osslinkOptions'],
    ['server.js', 'NotificationError createToken verifyNotification'],
    ['testing.js', 'startStack'],
  ])('exports from %s only %s', async (file, names) => {
    const module = await import(join(packageRoot, 'dist', file));

    expect(Object.keys(module).sort().join(' ')).toBe(names);
  });

  it('depends on exactly the packages that its built files import', () => {
    const { dependencies } = JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8'));
    const imported = importsUnder('dist', '.js')
      .filter(({ path }) => !path.startsWith('dist/') && !isBuiltin(path))
      .map(({ path }) => /^(@[^/]+\/)?[^/]+/.exec(path)[0]);

    expect([...new Set(imported)].sort()).toEqual(Object.keys(dependencies).sort());
  });
});
