import { BuildError, problem } from '@seamline/config';
import { createPathsMatcher, parseTsconfig, type PathsMatcher } from 'get-tsconfig';
import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { ResolverFactory } from 'oxc-resolver';
import type { CompilerOptions } from './unit/compile-unit';

/** A source file of the app, or a package that is left to Node. */
export type Resolution = { file: string } | { package: string; file?: string };

interface Project {
  paths: PathsMatcher | null;
  /** Those that change what a file compiles to. */
  options: CompilerOptions;
  sources: ResolverFactory;
}

const outputOptions =
  /^(experimentalDecorators|useDefineForClassFields|verbatimModuleSyntax|target|jsx.*)$/;
const configNames = ['tsconfig.json', 'tsconfig.base.json', 'jsconfig.json'];
const isInstalled = (file: string): boolean => /[\\/]node_modules[\\/]/.test(file);
const isDeclaration = (file: string): boolean => /\.d\.[cm]?ts$/.test(file);

/** Finds imports as TypeScript does. It remembers what it has seen, so make a new one after a change. */
export class Resolver {
  /** The tsconfig files that it has read, those that they extend among them. */
  readonly configs = new Set<string>();
  readonly #projects = new Map<string, Project>();
  readonly #answers = new Map<string, Map<string, Resolution | undefined>>();
  readonly #node = new ResolverFactory({
    conditionNames: ['node', 'import'],
    extensions: ['.js', '.json', '.node'],
  });

  /** @param aliases import names that stand for others, such as `{ jitar: 'seamline' }` */
  constructor(private readonly aliases: Readonly<Record<string, string>> = {}) {}

  optionsFor(file: string): CompilerOptions {
    return this.#project(dirname(file)).options;
  }

  resolve(written: string, folder: string): Resolution | undefined {
    let answers = this.#answers.get(folder);
    if (!answers) this.#answers.set(folder, (answers = new Map()));
    if (!answers.has(written)) answers.set(written, this.#resolve(written, folder));
    return answers.get(written);
  }

  #resolve(written: string, folder: string): Resolution | undefined {
    const specifier = Object.hasOwn(this.aliases, written) ? this.aliases[written]! : written;
    if (specifier === 'seamline') return { package: specifier };
    if (isBuiltin(specifier)) return { package: specifier.replace(/^(node:)?/, 'node:') };

    const { paths, sources } = this.#project(folder);
    const isOurs = specifier.startsWith('seamline/');
    const candidates = specifier.startsWith('.')
      ? [specifier]
      : [...(paths?.(specifier) ?? []), specifier];
    for (const candidate of isOurs ? [] : candidates) {
      const { path } = sources.sync(folder, candidate);
      // A relative import stays within the app, even where the app itself is an installed package.
      const isApp =
        path && (!isInstalled(path) || (specifier.startsWith('.') && isInstalled(folder)));
      if (isApp && !isDeclaration(path) && !/\.(cjs|node)$/.test(path)) return { file: path };
    }
    for (const candidate of isOurs ? [specifier] : candidates) {
      const { path } = this.#node.sync(folder, candidate);
      if (!path || isDeclaration(path)) continue;
      const isHosts = isOurs || isInstalled(path) || /\.(cjs|node)$/.test(path);
      return isHosts ? { package: specifier, file: path } : { file: path };
    }
    return undefined;
  }

  #project(folder: string): Project {
    let project = this.#projects.get(folder);
    if (project) return project;
    const config = configNames.map((name) => join(folder, name)).find(existsSync);
    const parent = dirname(folder);
    project = config || parent === folder ? this.#read(config) : this.#project(parent);
    this.#projects.set(folder, project);
    return project;
  }

  #read(path: string | undefined): Project {
    let config: ReturnType<typeof parseTsconfig> = {};
    const reads = new Map<string, string>();
    if (path) this.configs.add(path);
    try {
      if (path) config = parseTsconfig(path, reads);
    } catch (error) {
      const message = `This file cannot be read: ${(error as Error).message}`;
      throw new BuildError([problem({ file: path! }, message, 'Check its syntax and "extends".')]);
    }
    // The parser tells what it has read only through the keys of its cache.
    for (const key of reads.keys()) {
      const [, file] = /^readFileSync:(.*):utf8$/s.exec(key) ?? [];
      if (file) this.configs.add(file);
    }
    const all = config.compilerOptions ?? {};
    return {
      paths: path ? createPathsMatcher({ path, config }) : null,
      options: Object.fromEntries(Object.entries(all).filter(([key]) => outputOptions.test(key))),
      sources: this.#node.cloneWithOptions({
        conditionNames: [...(all.customConditions ?? []), 'source', 'types', 'node', 'import'],
        mainFields: ['source', 'types', 'main'],
        extensions: ['.ts', '.tsx', '.mts', '.js', '.jsx', '.mjs', '.json'],
        extensionAlias: {
          '.js': ['.ts', '.tsx', '.js', '.jsx'],
          '.jsx': ['.tsx', '.jsx'],
          '.mjs': ['.mts', '.mjs'],
          '.cjs': ['.cts', '.cjs'],
        },
      }),
    };
  }
}

/** The source file that an import of `specifier` from `folder` leads to. */
export function resolveSource(specifier: string, folder: string): string | undefined {
  const resolution = new Resolver().resolve(specifier, folder);
  return resolution && !('package' in resolution) ? resolution.file : undefined;
}
