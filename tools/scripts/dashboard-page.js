// Bundles the dashboard's page, so that the package needs none of what it is made with.
import { build } from 'esbuild';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';

const source = 'apps/dashboard';
const outdir = 'dist/dashboard';
const bundled = ['preact', '@dagrejs/dagre', '@dagrejs/graphlib'];

/** The files of dist/dashboard/, as `{ path, text }`. */
export async function dashboardPage() {
  const { outputFiles } = await build({
    entryPoints: ['src/page.tsx', 'src/page.css', 'index.html', 'icon.svg'].map(
      (file) => `${source}/${file}`,
    ),
    entryNames: '[name]',
    outdir,
    loader: { '.html': 'copy', '.svg': 'copy' },
    tsconfig: 'tsconfig.base.json',
    jsx: 'automatic',
    jsxImportSource: 'preact',
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome123', 'firefox120', 'safari17.5'],
    legalComments: 'none',
    write: false,
    logLevel: 'warning',
  });
  const licenses = await Promise.all(
    bundled.map(async (name) => `${name}\n\n${await readFile(`node_modules/${name}/LICENSE`)}`),
  );
  return [...outputFiles, { path: resolve(outdir, 'licenses.txt'), text: licenses.join('\n\n') }];
}
