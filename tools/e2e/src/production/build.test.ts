import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { makeFolder, repository } from '../fixtures';
import { app } from './app';
import { build, dependenciesOf, textOf } from './services';

test('each service has its own code, the classes that can reach it, and nothing of this machine', async () => {
  const folder = makeFolder(app);
  const { stderr } = await build(folder, [], { TRUST_KEY: 'key-of-the-build-machine' });
  expect(stderr).toBe('');

  const marks = (service: string) =>
    [
      ...new Set(
        textOf(join(folder, 'dist', service)).match(/(body|method|text)-(of|that)-[a-z-]+/g),
      ),
    ].sort();
  expect(marks('gateway')).toEqual(['method-of-ledger', 'method-of-notes']);
  expect(marks('hosts/orders')).toEqual(['body-of-orders', 'method-of-ledger']);
  expect(marks('hosts/billing')).toEqual([
    'body-of-billing',
    'method-of-ledger',
    'text-of-the-pool',
  ]);
  expect(marks('hosts/notes')).toEqual(['method-of-notes']);
  expect(textOf(join(folder, 'dist/hosts/notes/code'))).not.toContain('Receipt');
  expect(dependenciesOf(join(folder, 'dist/hosts/billing'))).toEqual({ rates: '1.2.3' });
  expect(dependenciesOf(join(folder, 'dist/hosts/orders'))).toEqual({});

  const all = textOf(join(folder, 'dist'));
  const maps = [...all.matchAll(/;base64,([\w+/=]+)/g)].map(([, map]) => atob(map!)).join();
  const absent = [basename(folder).slice(-6), repository, 'from-dot-env', 'key-of-the-build'];
  for (const text of [...absent, 'text-of-the-mocks', '/node_modules/superjson']) {
    expect((all + maps).includes(text), text).toBe(false);
  }
  expect(all.match(/^\/\/ (libs\/(compiler|simulator)|apps\/dashboard).*/m)).toBeNull();
  expect(all.match(/(from |import\()"(esbuild|typescript|oxc-\w+|chokidar|msw)/)).toBeNull();
});
