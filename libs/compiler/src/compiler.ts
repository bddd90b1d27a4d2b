import { settle, type App, type Diagnostic } from '@seamline/config';
import { Cache } from './cache';
import { emit } from './emit/emit';
import { link, type Linked } from './link/link';
import { findRoots } from './link/roots';
import { Resolver } from './resolver';
import { Sources } from './sources';

export interface CompilerSettings {
  /** Import names that stand for others. */
  aliases?: Readonly<Record<string, string>>;
  /** Makes an import of another segment's private procedure a warning. The call still fails. */
  allowPrivateImports?: boolean;
}

export interface Build {
  app: App;
  /** The file that `readProgram` opens. */
  program: string;
  linked: Linked;
  warnings: Diagnostic[];
}

/** Compiles an app into its cache. Keep one for as long as the app is edited: it redoes only what changed. */
export class Compiler {
  #state: { key: string; cache: Cache; sources: Sources } | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(private readonly settings: CompilerSettings = {}) {}

  /** Throws a `BuildError` with every mistake in the app's config and code. Builds run in turn. */
  build(app: App): Promise<Build> {
    const run = (): Promise<Build> => this.#build(app);
    const build = this.#last.then(run, run);
    this.#last = build;
    return build;
  }

  async #build(app: App): Promise<Build> {
    const { aliases, allowPrivateImports = false } = this.settings;
    const key = `${app.cache}\n${app.source}`;
    if (this.#state?.key !== key) {
      const cache = new Cache(app.cache);
      this.#state = { key, cache, sources: new Sources(app.source, cache) };
    }
    const { cache, sources } = this.#state;
    cache.refresh();
    sources.begin(new Resolver(aliases));

    const diagnostics = [...app.diagnostics, ...(cache.notice ? [cache.notice] : [])];
    const roots = await findRoots(app, sources, diagnostics);
    const linked = link(app, roots, await sources.settle(), diagnostics, allowPrivateImports);
    const warnings = settle(diagnostics);
    const program = emit(linked, app.source, cache);
    cache.prune();
    return { app, program, linked, warnings };
  }
}
