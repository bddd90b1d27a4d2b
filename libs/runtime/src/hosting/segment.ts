import {
  Transformers,
  type Classes,
  type CodecContext,
  type CustomCodec,
  type ModuleKeys,
} from '@seamline/codec';
import { Forbidden, NotFound } from '@seamline/core';
import { detailOf } from '../log';
import { ModuleGraph } from '../modules/module-graph';
import { boundMethod } from '../modules/service-stub';
import { gatewayName, labelOf, type Procedure } from '../program/program';
import { iterablePromise, stubResult } from '../streaming/stub';
import type { Host } from './host';
import { currentScope, noMetadata, Scope } from './scope';

type Implementation = (...args: unknown[]) => unknown;

/** A caller on the gateway's host that has its own copies of the app's classes, such as a test. */
interface ExternalCaller {
  borrow(module: string, name: string): unknown;
  keys: ModuleKeys;
  classes(fallback: Classes): Classes;
}

/** One segment on its host: its own module graph, and so its own state and classes. */
export class Segment implements CodecContext {
  readonly graph: ModuleGraph;
  /**
   * True for the gateway and for an external caller. Their calls enter the app, and get the whole
   * deadline.
   */
  readonly isEntry: boolean;
  readonly facesOutside: boolean;
  /** The procedures that other segments may call, by key. */
  readonly functions = new Map<string, Implementation>();
  readonly loaded: Promise<void>;
  isLoaded = false;
  readonly classes: Classes;
  readonly depth: number;
  readonly transformers: Transformers;
  codecs: readonly CustomCodec[] = [];
  #settle!: (loading: Promise<void>) => void;

  constructor(
    readonly name: string,
    readonly host: Host,
    external?: ExternalCaller,
  ) {
    this.isEntry = name === gatewayName || external !== undefined;
    this.facesOutside = name === gatewayName;
    this.depth = host.policy.limits.depth;
    this.graph = new ModuleGraph({
      name: external ? gatewayName : name,
      borrow: external?.borrow,
      keys: external?.keys,
      program: host.program,
      hostGlobals: host.hostGlobals,
      resources: host.resources,
      call: (key, args) => this.callAsStub(key, args),
    });
    this.classes = external?.classes(this.graph) ?? this.graph;
    const { packages } = this.graph;
    // An external caller shares what the gateway has loaded, as it does the gateway's `codecs`.
    const gateway = external && host.segments.get(gatewayName)?.graph.packages;
    this.transformers = new Transformers({
      packages,
      registries: () => [...packages.registries(), ...(gateway?.registries() ?? [])],
      isEntry: this.isEntry,
    });
    this.loaded = new Promise((resolve) => (this.#settle = resolve));
    // `load` reports a failure to its caller. This promise is only for calls that arrive early.
    this.loaded.catch(() => {});
  }

  /** Calls a procedure of another segment. For a generator, the promise can also be iterated. */
  call(key: string, args: readonly unknown[]): Promise<unknown> {
    const procedure = this.host.procedures.get(key);
    if (!procedure) return Promise.reject(new NotFound(`${key} is no longer a procedure.`));
    const answer = this.#call(procedure, args, currentScope());
    return procedure.stream ? iterablePromise(procedure, answer) : answer;
  }

  /** Every stub leads here. It gives what the function itself would: a promise, or a generator. */
  callAsStub(key: string, args: readonly unknown[]): unknown {
    const procedure = this.host.procedures.get(key);
    if (!procedure) return this.call(key, args);
    const scope = currentScope();
    if (!procedure.stream) return this.#call(procedure, args, scope);
    return this.#streamStub(procedure, args, scope);
  }

  #streamStub(procedure: Procedure, args: readonly unknown[], scope: Scope | undefined): unknown {
    return stubResult(procedure, () => this.#call(procedure, args, scope));
  }

  #call(
    procedure: Procedure,
    args: readonly unknown[],
    scope: Scope | undefined,
  ): Promise<unknown> {
    if (procedure.access === 'private') {
      const message = `${this.name} called ${labelOf(procedure)}, which is private to ${procedure.segments.join(' and ')}.`;
      return Promise.reject(new Forbidden(message));
    }
    return this.host.router.call(this, procedure, args, scope);
  }

  /** Runs code of this segment outside any call, such as a module that loads. */
  onItsOwn<T>(work: () => T): T {
    const scope = new Scope(this, noMetadata, Infinity);
    scope.end();
    return scope.run(work);
  }

  load(): Promise<void> {
    const loading = this.onItsOwn(() => this.#load());
    this.#settle(loading);
    return loading;
  }

  async #load(): Promise<void> {
    const { graph } = this;
    // A class or an arriving value may need a package at once, and only `import` is redirected. If
    // one fails to load, the module that imports it reports that.
    for (const request of Object.values(graph.program.packages ?? {})) {
      if (request.aliases) await graph.load(graph.resolve(request, this.name)).catch(() => {});
    }
    const { codecs, setUp, modules, procedures } = graph.model;
    if (codecs) {
      const { default: exported } = await graph.import(codecs);
      this.codecs = checkCodecs(codecs, exported, graph.packages.registries().length > 0);
    }
    for (const script of setUp) await this.#run(script);
    for (const module of modules) await graph.import(module);
    for (const [key, [module, name, method]] of Object.entries(procedures)) {
      const exported = (await graph.import(module))[name];
      const implementation = method === undefined ? exported : boundMethod(exported, method);
      if (typeof implementation !== 'function') {
        throw new TypeError(
          `"${[name, method ?? []].flat().join('.')}" in ${module} is listed as a procedure, but is no function.`,
        );
      }
      this.functions.set(key, implementation as Implementation);
    }
    this.isLoaded = true;
  }

  /** Runs every tear-down module, also after one of them has failed. */
  async tearDown(): Promise<void> {
    if (this.graph.model.mayListen) await this.host.servers.signal(this);
    for (const script of this.graph.model.tearDown) {
      await this.onItsOwn(() => this.#run(script)).catch((error: unknown) => {
        const message = `The tear-down module ${script} failed: ${detailOf(error)}`;
        this.host.log({ level: 'error', source: this.name, message });
      });
    }
  }

  /** A script does its work when it is imported, or in a function that is its default export. */
  async #run(script: string): Promise<void> {
    const { default: work } = await this.graph.import(script);
    if (typeof work === 'function') await work();
  }
}

function checkCodecs(module: string, exported: unknown, usesSuperjson: boolean): CustomCodec[] {
  // A module may do no more than register with superjson, and perhaps export it.
  if (usesSuperjson && (exported === undefined || 'registerCustom' in Object(exported))) return [];
  const codecs = [exported].flat() as (Partial<CustomCodec> | undefined)[];
  const complete = codecs.every(
    (codec) =>
      typeof codec?.name === 'string' &&
      [codec.isApplicable, codec.serialize, codec.deserialize].every(
        (f) => typeof f === 'function',
      ),
  );
  if (complete) return codecs as CustomCodec[];
  throw new TypeError(
    `The default export of ${module} must be a list of { name, isApplicable, serialize, deserialize }.`,
  );
}
