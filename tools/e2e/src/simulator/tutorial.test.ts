import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repository, writeFiles } from '../fixtures';
import { run } from '../processes';
import { env, installedProject, vitest } from './installed-project';

const page = readFileSync(join(repository, 'docs/tutorial.md'), 'utf8');
const blocks = (language: string) =>
  [...page.matchAll(new RegExp(`^\`\`\`(?:${language})\\n([^]*?)\\n\`\`\``, 'gm'))].map(
    ([, code]) => code!,
  );

test('the tutorial fails as it says, and passes with its fix', async () => {
  const files = blocks('ts|jsonc').map((code) => [/^\/\/ (\S+)/.exec(code)![1]!, code]);
  const cwd = installedProject(Object.fromEntries(files.slice(0, -1)));

  const { output } = await run(process.execPath, [vitest, 'run'], { cwd, env });
  for (const shown of blocks('text|mermaid')) expect(output).toContain(shown);

  writeFiles(cwd, Object.fromEntries(files.slice(-1)));
  expect(await run(process.execPath, [vitest, 'run'], { cwd, env })).toMatchObject({ code: 0 });
});
