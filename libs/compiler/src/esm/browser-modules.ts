import {
  BuildError,
  didYouMean,
  displayPath,
  problem,
  type App,
  type Diagnostic,
  type Place,
} from '@seamline/config';
import type { Contracts, Procedure } from '@seamline/runtime';
import { join } from 'node:path';
import { applyEdits, type Edit } from '../edits';
import { isBinding, type Binding } from '../link/bindings';
import type { Linked } from '../link/link';
import { omissionWarning } from '../link/load-plan';
import { SourceModule } from '../source-module';
import { BrowserAccess } from './browser-access';
import { EsModules, type EsModuleTarget } from './es-modules';
import type { ImportSite } from './import-sites';
import { ProcedureClasses } from './procedure-classes';

export { browserSegments } from './browser-access';

export interface BrowserSetting {
  app: App;
  linked: Linked;
  contracts: Contracts;
  importSites(js: string): ImportSite[];
  /** An expression for the gateway's URL, as a page has it. */
  gateway: string;
  /** Tells the ids of one app's modules from another's. */
  scope?: string;
  /** The module whose `callGateway` the stubs use. By default, `browserRuntime`. */
  caller?: string;
  /** Is told of code that may change what a page imports, and that stays on the server. */
  warn(warning: Diagnostic): void;
}

/** What every id of a generated module starts with. */
export const browserPrefix = 'seamline:';
/** Stands for `dist/browser-runtime.js`. */
export const browserRuntime = `${browserPrefix}runtime`;

const quote = JSON.stringify;

/**
 * An app as ES modules for a browser. An id can be loaded only after a checked import has led to
 * it, so a made-up URL cannot expose more of the server's code.
 */
export class BrowserModules {
  readonly access: BrowserAccess;
  readonly #modules: EsModules;
  readonly #offered = new Map<string, { module: SourceModule; make(): string }>();
  /** By the key of each public procedure. */
  readonly #classes = new Map<string, Binding[]>();

  constructor(private readonly setting: BrowserSetting) {
    const { app, linked, contracts } = setting;
    this.access = new BrowserAccess(app, linked);
    const target: EsModuleTarget = {
      prelude: ({ id }) =>
        `import { browserModule as __module } from ${quote(browserRuntime)}; const __seam = __module(${quote(id)});`,
      stub: (procedure, name) => this.#stub(procedure, name),
      mayCall: ({ access }) => access === 'public',
      pieceUrl: (module, name) =>
        this.#offer(module, `piece/${name}`, () =>
          this.#link(module, this.#modules.piece(module, name).code),
        ),
      wholeUrl: (module) => this.#whole(module),
    };
    this.#modules = new EsModules(linked, target, this.access.pieces);
    const classes = new ProcedureClasses(linked, contracts);
    for (const each of linked.procedures.filter(({ procedure }) => procedure.access === 'public')) {
      const all = classes.of(each);
      // A class that the server imports only as a type must still be the same class in every
      // import.
      for (const { module } of all)
        if (!this.access.whole.has(module)) this.access.guarded.add(module);
      this.#classes.set(
        each.procedure.key,
        all.filter((type) => !this.access.obstacleTo(type)),
      );
    }
  }

  /** The code behind an id, and the module that it was made from. */
  load(id: string): { code: string; module: SourceModule } | undefined {
    const offered = this.#offered.get(id);
    return offered && { code: offered.make(), module: offered.module };
  }

  /**
   * Whether the module is a `browser` segment's, or exports a public procedure of the segment that
   * owns it.
   */
  isPublished(module: SourceModule): boolean {
    const { ownership } = this.setting.linked;
    if (this.access.whole.has(module)) return true;
    return (
      ownership.modules.has(module) &&
      this.#exportsOf(module).some(([, origin]) => ownership.procedureAt(origin))
    );
  }

  /**
   * The id of a module that exports `names` of `module`, and loads the classes that their calls may
   * bring. Throws a `BuildError` for a name that must stay on the server.
   *
   * @param names `*` stands for every export that is safe to send without being named
   */
  entry(module: SourceModule, names: readonly string[], placeOf: (name: string) => Place): string {
    return this.#facade(module, names, placeOf, true);
  }

  /** Throws a `BuildError` if a page reads a member of a service object that it does not get. */
  checkReads(
    module: SourceModule,
    reads: ImportSite['reads'],
    placeOf: (name: string) => Place,
  ): void {
    const { bindings, ownership } = this.setting.linked;
    for (const [name, member] of reads) {
      const origin = bindings.exported(module, name);
      if (!isBinding(origin) || this.access.whole.has(origin.module)) continue;
      const { by, methods } = ownership.procedureAt(origin) ?? {};
      if (!methods || methods.get(member)?.procedure.access === 'public') continue;
      const { name: owner, file } = by!.listed.manifest;
      const message = `A page uses "${name}.${member}", which is not a public procedure of ${owner}.`;
      const fix = methods.has(member)
        ? `Give it "access": "public" in ${displayPath(file)}, or call it through a procedure that has.`
        : `Make "${member}" a public async method, or add one that does this work in ${owner}.`;
      throw new BuildError([problem(placeOf(`${name}.${member}`), message, fix)]);
    }
  }

  #facade(
    module: SourceModule,
    names: readonly string[],
    placeOf: (name: string) => Place,
    withClasses: boolean,
  ): string {
    const { bindings } = this.setting.linked;
    const isWhole = this.access.whole.has(module);
    if (isWhole && !withClasses) return this.#whole(module);
    const taken = new Map(names.includes('*') || isWhole ? this.#exportsOf(module) : []);
    const lines = isWhole ? [`export * from ${quote(this.#whole(module))};`] : [];
    for (const name of names.filter((each) => each !== '*' && !isWhole)) {
      const origin = bindings.exported(module, name);
      const refuse = (reason: string, fix?: string): never => {
        throw new BuildError([
          problem(placeOf(name), `"${name}" cannot be sent to a browser: ${reason}.`, fix),
        ]);
      };
      if (typeof origin !== 'object')
        return refuse(
          `${displayPath(module.file)} does not export it`,
          didYouMean(
            name,
            this.#exportsOf(module).map(([each]) => each),
          ) ?? 'If it is a type, use "import type".',
        );
      if (!isBinding(origin))
        return refuse(`it is from ${origin.package}`, 'Import it from there.');
      const obstacle = origin.name === '*' ? undefined : this.access.obstacleTo(origin, module);
      if (obstacle) refuse(`it ${obstacle.reason}`, obstacle.fix);
      taken.set(name, origin);
    }
    const copied = isWhole ? [] : [...taken].filter(([, origin]) => origin.name !== '*');
    const named = copied.filter(([name]) => names.includes(name));
    const origins = named.map(([, origin]) => origin);
    const stateWarning = this.access.pieces.stateChecker(module, origins, 'A page');
    for (const [name, origin] of copied) {
      const isNamed = names.includes(name);
      let found = this.#omissionWarning(module, origin, name, isNamed, placeOf);
      if (isNamed) found ??= stateWarning(origin, name, placeOf(name));
      if (found) this.setting.warn(found);
    }

    const view = `${withClasses ? 'entry' : 'take'}/${[...taken.keys()]
      .map((name) => (isWhole || names.includes(name) ? name : `-${name}`))
      .sort()
      .join('+')}`;
    return this.#offer(module, view, () => {
      const exported = [...taken].map(([name, origin]) =>
        origin.name === '*'
          ? `export * as ${quote(name)} from ${quote(this.#facade(origin.module, ['*'], placeOf, withClasses))};`
          : `export { ${this.#nameOf(origin)} as ${quote(name)} } from ${quote(this.#idOf(origin))};`,
      );
      const classes = withClasses ? this.#classesBehind([...taken.values()]) : [];
      const imports = [...new Set(classes.map((type) => `import ${quote(this.#idOf(type))};`))];
      const origins = (all: typeof copied): Binding[] => all.map(([, origin]) => origin);
      const steps = [
        ...this.#modules.stepImports(module, origins(named), true),
        ...this.#modules.stepImports(module, origins(copied), false),
        ...classes.flatMap((type) => this.#modules.stepImports(type.module, [type], false)),
      ];
      return [...new Set(steps), ...lines, ...exported, ...imports, 'export {};'].join('\n');
    });
  }

  #omissionWarning(
    module: SourceModule,
    origin: Binding,
    name: string,
    isNamed: boolean,
    placeOf: (name: string) => Place,
  ): Diagnostic | undefined {
    const { pieces } = this.access;
    const { omissions, steps, earlyReaders } = pieces.plan(module, [origin], isNamed);
    // It is sent only to a page that needs it, so another import may have run the later steps
    // first.
    const sent = pieces.sliceOf(steps.filter((step) => !earlyReaders.includes(step)));
    const reason = 'is sent only when an import needs it';
    const late = earlyReaders.filter(({ part }) => !sent.parts.has(part));
    const [omission] = [
      ...omissions,
      ...late.map((statement) => ({ statement, reason, isLate: true })),
    ];
    return (
      omission && omissionWarning(placeOf(name), `A page imports "${name}"`, 'the page', omission)
    );
  }

  /**
   * The exports that may be sent. For a segment's module, only public procedures and their classes,
   * since a constant may be a secret.
   */
  #exportsOf(module: SourceModule): [string, Binding][] {
    const { bindings, ownership } = this.setting.linked;
    const isWhole = this.access.whole.has(module);
    const crossing = [...this.#classes.values()].flat();
    return [...bindings.names(module)].flatMap((name): [string, Binding][] => {
      const origin = bindings.exported(module, name);
      if (!isBinding(origin)) return [];
      // A module that is sent in full re-exports the others itself, through imports that are
      // checked separately.
      if (isWhole) return origin.module === module ? [[name, origin]] : [];
      const isOpen =
        !(ownership.modules.has(module) || ownership.modules.has(origin.module)) ||
        ownership.procedureAt(origin) ||
        crossing.some((type) => type.module === origin.module && type.name === origin.name);
      return isOpen && origin.name !== '*' && !this.access.obstacleTo(origin)
        ? [[name, origin]]
        : [];
    });
  }

  #classesBehind(origins: readonly Binding[]): Binding[] {
    const { bindings, ownership } = this.setting.linked;
    const reached = new Set<Binding>();
    const seen = new Set<SourceModule>();
    const queue = [...origins];
    for (const origin of queue) {
      const { module } = origin;
      if (this.access.whole.has(module)) {
        if (seen.size === seen.add(module).size) continue;
        const uses = module.unit.parts.flatMap((part) => part.uses);
        const used = uses.map(([request, name]) =>
          bindings.exported(module.request(request), name),
        );
        const passed = [...bindings.names(module)].map((name) => bindings.exported(module, name));
        queue.push(...[...used, ...passed].filter(isBinding));
        continue;
      }
      for (const stub of this.access.sliceOf(origin).stubs) {
        const { by, methods } = ownership.procedureAt(stub)!;
        const types = [...(methods?.values() ?? [by])].flatMap(
          ({ procedure }) => this.#classes.get(procedure.key) ?? [],
        );
        queue.push(...types.filter((type) => reached.size < reached.add(type).size));
      }
    }
    return [...reached];
  }

  #idOf({ module, name }: Binding): string {
    return this.access.whole.has(module) ? this.#whole(module) : this.#modules.urlOf(module, name);
  }

  #nameOf({ module, name }: Binding): string {
    if (!this.access.whole.has(module)) return name;
    return quote([...module.exports].find(([, from]) => from === name)![0]);
  }

  #whole(module: SourceModule): string {
    return this.#offer(module, 'whole', () => this.#link(module, this.#modules.whole(module).code));
  }

  #stub({ key, fqn, version, parameters, stream: declared }: Procedure, name: string): string {
    const { app, contracts, gateway, caller = browserRuntime } = this.setting;
    if (app.protocols?.jsonrpc === false) {
      const message = `A page calls ${fqn} by JSON-RPC, which this app has turned off.`;
      const place = { file: join(app.root, 'seamline.json') };
      throw new BuildError([problem(place, message, 'Take "jsonrpc" out of "protocols".')]);
    }
    const typed = contracts.procedures[key]?.stream;
    const stream = typed === 'web' ? typed : declared;
    const callee = quote({ fqn, version, parameters, injected: app.injected, stream });
    return `import { callGateway as __call } from ${quote(caller)}; export function ${name}(...args) { return __call(${gateway}, ${callee}, args); }`;
  }

  /** Points each import of another module of the app at a facade of just what the code takes. */
  #link(module: SourceModule, code: string): string {
    const edits = this.setting
      .importSites(code)
      .flatMap(({ specifier, start, end, names, members }): Edit[] => {
        const target = module.targets.get(specifier);
        if (!(target instanceof SourceModule)) return [];
        const placeOf = (name: string): Place => module.placeOfImport(specifier, name);
        // A piece that reads only some members of a namespace must not bring the others.
        const isPartial =
          members.length > 0 &&
          !module.unit.parts.some(({ uses }) =>
            uses.some(([request, name]) => name === '*' && module.request(request) === target),
          );
        const taken = [...names.filter((name) => name !== '*' || !isPartial), ...members];
        return [[start, end, quote(this.#facade(target, taken, placeOf, false))]];
      });
    return applyEdits(code, edits);
  }

  #offer(module: SourceModule, view: string, make: () => string): string {
    // It ends up in URLs, where `..`, `?` and `#` would each mean something.
    const path = `${this.setting.scope ?? ''}${module.id}/${view}`
      .replace(/[^\w./+@-]/g, (each) => `~${each.charCodeAt(0).toString(16)}~`)
      .replaceAll('../', '~/');
    const id = `${browserPrefix}${path}.js`;
    this.#offered.set(id, { module, make });
    return id;
  }
}
