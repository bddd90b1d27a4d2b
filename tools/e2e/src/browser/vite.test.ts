import { join } from 'node:path';
import { build, createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { writeFiles } from '../fixtures';
import { textOf } from '../production/services';
import { viteProject } from './vite-project';

test('a bundle and its source maps hold nothing of the server, also after "import *"', async () => {
  const { root, config } = viteProject(`
    import * as bank from './src/bank/accounts';
    import { Page } from '@shared';
    console.log(bank, Page, import('./src/ui/teller'));`);
  await build(config());
  const all = textOf(join(root, 'site'));
  expect(all).toContain('bank/withdraw');
  expect(all.match(/SECRET[\w-]*|bank\/(audit|wipe)/g)).toBeNull();
});

test('an import of what must stay on the server fails the build, and says why', async () => {
  const { root, config } = viteProject();
  const bank = (name: string) =>
    `import { ${name} } from './src/bank/accounts'; console.log(${name});`;
  const shared = (name: string) => `import { ${name} } from '@shared'; console.log(${name});`;
  const cases: [string, RegExp][] = [
    [
      bank('audit'),
      /main.ts:1:10 +"audit" cannot be sent to a browser: it is a protected procedure of bank.\s+Give it "access": "public"/,
    ],
    [bank('wipe'), /it is a private procedure of bank/],
    [bank('unlisted'), /it is an async function that is private to bank/],
    [bank('opened'), /state that its segment changes/],
    [bank('opne'), /does not export it.\s+Did you mean "open"/],
    [`import * as bank from './src/bank/accounts'; bank.audit();`, /protected procedure/],
    [`export { take } from './src/vault/take';`, /protected procedure of vault/],
    [shared('Session'), /needs "database" in .*database.ts, which uses node:os/],
    [shared('Cursor'), /needs "connect" in .*, which uses process/],
    [`import signIn from './src/sign-in'; console.log(signIn);`, /how the server is set up/],
    [`import text from './src/bank/accounts.ts?raw'; console.log(text);`, /belongs to the server/],
    [`import settings from './seamline.json'; console.log(settings);`, /belongs to the server/],
  ];
  for (const [main, message] of cases) {
    writeFiles(root, { 'main.ts': main });
    await expect(build(config()), main).rejects.toThrow(message);
  }
});

test('the dev server gives out no file of the server, however it is asked', async () => {
  const { root, config } = viteProject();
  const server = await (await createServer(config())).listen();
  onTestFinished(() => server.close());
  const url = server.resolvedUrls!.local[0]!;
  expect(await (await fetch(`${url}main.ts`)).text()).toContain(
    'seamline:0/bank/accounts.ts/entry',
  );

  const files = [
    'src/bank/accounts.ts',
    'src/shared/database.ts',
    'src/bank/accounts',
    'src/sign-in.ts',
    'seamline.json',
  ];
  const paths = [
    ...files.flatMap((file) => [file, `@fs${root}/${file}`, `@id/${root}/${file}`]),
    '@id/__x00__seamline:0/bank/accounts.ts/piece/apiKey.js',
    '@id/__x00__seamline:0/bank/accounts.ts/take/apiKey.js',
  ];
  for (const path of paths) {
    for (const ending of [
      '',
      '?raw',
      '?import&raw',
      '?import&inline&url',
      '.map',
      '?seamline-take=apiKey',
    ]) {
      const text = await (await fetch(url + path + ending)).text();
      const inlined = [...text.matchAll(/base64,([\w+/=]+)/g)].map(([, each]) => atob(each!));
      expect(text + inlined.join(), path + ending).not.toContain('SECRET');
    }
  }
});
