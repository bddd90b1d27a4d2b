import { once } from 'node:events';
import { createServer as createNetServer, type AddressInfo } from 'node:net';
import { seamline } from 'seamline/vite';
import { build, createServer, type InlineConfig } from 'vite';
import { describe, expect, onTestFinished, test } from 'vitest';
import { lacksChromium, usePages } from '../dashboard/chromium';
import { startApp, writeFiles } from '../fixtures';
import { serve } from '../processes';
import { files, script, seen } from './app';
import { viteProject } from './vite-project';

const open = usePages();

async function devServer(config: InlineConfig) {
  const server = await (await createServer(config)).listen();
  onTestFinished(() => server.close());
  return server.resolvedUrls!.local[0]!;
}

describe.skipIf(lacksChromium)(
  'a page calls public procedures, and gets classes and errors as themselves',
  () => {
    test('from the module repository', async () => {
      const from = {
        accounts: '/modules/bank/accounts.js',
        teller: '/modules/ui/teller.js',
        seamline: '/modules/seamline.js',
      };
      const html = `<!doctype html><script type="module">${script(from)}</script>`;
      const { url } = await startApp({ ...files, 'public/index.html': html }, { port: 0 });
      expect(await (await open(url!)).evaluate('seen')).toEqual(seen);
    });

    test('from a minified Vite build, and through the dev server, which follows a save', async () => {
      const { root, config } = viteProject();
      await build(config());
      const gateway = await serve(root);
      expect(await (await open(gateway.url)).evaluate('seen')).toEqual(seen);

      const page = await open(await devServer(config()));
      const bodies: Promise<string>[] = [];
      page.on('response', (response) => bodies.push(response.text().catch(() => '')));
      await page.reload();
      expect(await page.evaluate('seen')).toEqual(seen);
      const all = (await Promise.all(bodies)).join();
      const maps = [...all.matchAll(/base64,([\w+/=]+)/g)].map(([, map]) => atob(map!));
      expect((all + maps.join()).match(/SECRET[\w-]*/g)).toBeNull();

      writeFiles(root, { 'src/ui/shout.ts': `export const shout = (text: string) => text + '!';` });
      const greeting = () => page.evaluate('seen.then((each) => each.greeting)');
      await expect.poll(greeting, { timeout: 100_000 }).toBe('Bo has 1.00 in object!');
    });

    test('a gateway that is not running is Unreachable', async () => {
      const closed = createNetServer().listen(0, '127.0.0.1');
      await once(closed, 'listening');
      const gateway = `http://127.0.0.1:${(closed.address() as AddressInfo).port}`;
      await once(closed.close(), 'close');
      const { config } = viteProject(`
      import { Unreachable } from 'seamline';
      import { openV2 } from './src/bank/accounts';
      globalThis.seen = openV2().catch((error) => [error instanceof Unreachable, error.mayHaveRun, error.message]);`);
      const page = await open(await devServer({ ...config(), plugins: [seamline({ gateway })] }));
      expect(await page.evaluate('seen')).toEqual([true, false, expect.stringContaining(gateway)]);
    });
  },
);
