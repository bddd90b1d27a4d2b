import { join } from 'node:path';
import { seamline } from 'seamline/vite';
import type { InlineConfig } from 'vite';
import { makeFolder } from '../fixtures';
import { files, script } from './app';

const from = { accounts: './src/bank/accounts', teller: './src/ui/teller', seamline: 'seamline' };

/** The app, with a front end in the same folder, so that Vite could reach every file of it. */
export function viteProject(main = script(from)) {
  const root = makeFolder({
    ...files,
    'seamline.json': { ...(files['seamline.json'] as object), assets: './site' },
    'index.html': '<!doctype html><script type="module" src="/main.ts"></script>',
    'main.ts': main,
  });
  const config = (): InlineConfig => ({
    root,
    configFile: false,
    publicDir: false,
    logLevel: 'silent',
    plugins: [seamline()],
    build: { outDir: join(root, 'site'), sourcemap: true },
    server: { host: '127.0.0.1', port: 0 },
  });
  return { root, config };
}
