import { locator } from '@seamline/config';
import { transform, type TransformFailure, type TransformOptions } from 'esbuild';
import { applyEdits, mapBackOverInsertions, type Edit } from '../edits';
import { parse, type Language } from '../syntax/ast';
import { analyse } from './analyse';
import { claimEdits } from './claim-edits';
import { keyEdits } from './key-edits';
import { outlineOf } from './outline';
import { reservedNames } from './reserved-names';
import { restoreNames } from './restore-names';
import { tagClasses } from './tag-classes';
import type { Rejection, Unit } from './unit';

export type CompilerOptions = Record<string, unknown>;

/**
 * Compiles one source file.
 *
 * @param options those of its tsconfig that change the output
 * @param metadata the insertions that carry out `emitDecoratorMetadata`
 */
export async function compileUnit(
  text: string,
  language: Language | 'json',
  options: CompilerOptions,
  metadata: readonly Edit[] = [],
): Promise<Unit | Rejection> {
  try {
    if (language !== 'json') return await compileCode(text, language, options, metadata);
    const { code } = await transform(text, { loader: 'json', format: 'esm' });
    return await compileCode(code, 'js', {}, []);
  } catch (error) {
    const { errors } = error as Partial<TransformFailure>;
    if (!errors) throw error;
    return {
      errors: errors.map(({ text: message, location }) => ({
        line: location?.line ?? 1,
        column: (location?.column ?? 0) + 1,
        message,
      })),
    };
  }
}

async function compileCode(
  source: string,
  language: Language,
  options: CompilerOptions,
  metadata: readonly Edit[],
): Promise<Unit | Rejection> {
  const settings: TransformOptions = {
    loader: language,
    target: 'node20.19',
    charset: 'utf8',
    legalComments: 'none',
    // With `strict`, esbuild would add a directive that the loader has already.
    tsconfigRaw: JSON.stringify({ compilerOptions: { ...options, strict: undefined } }),
  };
  const { program, errors } = parse(source, language);
  const isModule = program.body.some(({ type }) => /^(Import|Export)\w+Declaration$/.test(type));
  if (!isModule && /\bmodule\.exports\b|\bexports[.,[]|^export\s*=/m.test(source)) {
    const message = 'This is a CommonJS module, so its functions and classes cannot be followed.';
    const fix = 'Write it with import and export.';
    return { commonJs: language === 'js', errors: [{ line: 1, column: 1, message, fix }] };
  }
  if (errors.length > 0) {
    const locate = locator(source);
    return {
      errors: errors.map(({ message, labels, helpMessage }) => ({
        ...locate(labels[0]?.start ?? 0),
        message,
        fix: helpMessage ?? undefined,
      })),
    };
  }

  const taken = reservedNames(program, source);
  if (taken.length > 0) return { errors: taken };

  const tags = tagClasses(program);
  const outline = outlineOf(program, source, tags.names);
  const insertions = [...tags.edits, ...metadata];
  const { code, map } = await transform(applyEdits(source, insertions), {
    ...settings,
    sourcemap: 'external',
    sourcesContent: false,
  });
  const { mappings, names } = JSON.parse(map) as { mappings: string; names: string[] };
  const compiled = parse(code, 'js').program;
  const js = restoreNames(compiled, code, { mappings, names });
  return {
    outline,
    js,
    mappings: mapBackOverInsertions(mappings, source, insertions),
    ...analyse(compiled, js),
    keyEdits: [...keyEdits(compiled, js), ...claimEdits(compiled, js)],
  };
}
