import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type { Files } from '../fixtures';
import { skeleton } from './projects';

export const segments = ['accounts', 'posts', 'ratings', 'feeds', 'images', 'notices'];
export const features = 32;
const tools = 21;

const range = (length: number) => [...Array(length).keys()];

/**
 * An app of 800 modules. Each feature calls its like in the next segment, through a path alias and
 * three levels of barrels, and passes an instance along.
 */
export function generated(): Files {
  const { compilerOptions } = skeleton['tsconfig.json'] as { compilerOptions: object };
  const files: Files = {
    ...skeleton,
    'tsconfig.json': {
      compilerOptions: { ...compilerOptions, paths: { '^/*': ['./src/*'] } },
      include: ['src'],
    },
    'services/standalone.json': { url: '${URL}', standalone: { segments } },
    'services/gateway.json': { url: '${URL}', gateway: { trustKey: 'key' } },
    'src/common/index.ts': `export * from './math';`,
    'src/common/math/index.ts': range(tools)
      .map((n) => `export { default as times${n} } from './times${n}';`)
      .join('\n'),
    'src/domain/index.ts': segments
      .flatMap((name) => range(features).map((n) => `export { ${name}${n} } from './${name}';`))
      .join('\n'),
    'src/domain/Trail.ts': `
      export default class Trail {
        #steps: string[];
        constructor(steps: string[]) { this.#steps = steps; }
        get steps() { return this.#steps; }
      }`,
    'src/domain/TooSmall.ts': `
      import { BadRequest } from 'jitar';
      export default class TooSmall extends BadRequest {
        #where: string;
        constructor(where: string) { super('Too small for ' + where); this.#where = where; }
        get where() { return this.#where; }
      }`,
  };
  for (const n of range(tools)) {
    files[`src/common/math/times${n}.ts`] =
      `export default function times${n}(value: number) { return value * ${n + 1}; }`;
  }

  segments.forEach((name, at) => {
    const next = segments[at + 1];
    const manifest: Record<string, object> = {
      './domain/Trail': { default: {} },
      './domain/TooSmall': { default: {} },
    };
    files[`segments/${name}.json`] = manifest;
    files[`services/${name}.json`] = {
      url: '${URL}',
      worker: { gateway: '${GATEWAY}', segments: [name], trustKey: 'key', reportInterval: 200 },
    };
    files[`src/domain/${name}/index.ts`] = range(features)
      .map((n) => `export { default as ${name}${n} } from './feature${n}';`)
      .join('\n');

    for (const n of range(features)) {
      const folder = `domain/${name}/feature${n}`;
      const times = `times${(n + at) % tools}`;
      manifest[`./${folder}`] = { default: { access: at === 0 ? 'public' : 'protected' } };
      files[`src/${folder}/index.ts`] = `export { default } from './run';`;
      files[`src/${folder}/weight.ts`] = `export const WEIGHT = ${n + at};`;
      files[`src/${folder}/score.ts`] = `
        import { ${times} } from '^/common';
        import { WEIGHT } from './weight';
        export default function score(value: number) { return ${times}(value) + WEIGHT; }`;
      const trail = `new Trail([...${at === 0 ? '[]' : 'trail.steps'}, '${name}:' + score(value)])`;
      const onward = `await ${next}${n}(value - 1, longer)`;
      files[`src/${folder}/run.ts`] = `
        ${next ? `import { ${next}${n} } from '^/domain';` : ''}
        import TooSmall from '^/domain/TooSmall';
        import Trail from '^/domain/Trail';
        import score from './score';
        export default async function run(value: number${at === 0 ? '' : ', trail: Trail'}) {
          if (value < 0) throw new TooSmall('${name}');
          const longer = ${trail};
          return ${!next ? 'longer' : at === 0 ? `(${onward}).steps` : onward};
        }`;
    }
  });
  return files;
}

/** Jitar knows no path aliases, so its users rewrite them in the output of `tsc`. */
export function rewriteAliases(folder: string) {
  const dist = join(folder, 'dist');
  const names = readdirSync(dist, { recursive: true, encoding: 'utf8' });
  for (const file of names.filter((name) => name.endsWith('.js')).map((name) => join(dist, name))) {
    const top = relative(dirname(file), dist).replaceAll('\\', '/');
    writeFileSync(file, readFileSync(file, 'utf8').replaceAll("'^/", `'${top}/`));
  }
}
