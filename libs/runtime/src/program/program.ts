import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { PackageRequest } from '../modules/compiled-module';

/** How a procedure's parameter is written, which is how outside callers name its arguments. */
export type Parameter =
  | { kind: 'name'; name: string; optional: boolean }
  | { kind: 'rest'; name: string }
  | { kind: 'array'; items: (Parameter | null)[]; optional: boolean }
  | {
      kind: 'object';
      fields: { key: string; parameter: Parameter }[];
      /** The name in `{ a, ...others }`. */
      rest?: string;
      optional: boolean;
    };

/** One version of a procedure. */
export interface Procedure {
  /** `<fqn>@<version>` */
  key: string;
  fqn: string;
  version: string;
  access: 'public' | 'protected' | 'private';
  idempotent: boolean;
  /** A GET may call it, also where `protocols.get` is `marked`. */
  get?: true;
  timeout?: number;
  /**
   * Set for an `async function*`. A wrapper around one may give the stream or a promise of it. Any
   * other procedure may also answer with a stream, which shows only when it runs.
   */
  stream?: 'generator' | 'wrapped';
  /** The segments that serve it. */
  segments: string[];
  /** The listed module and its export. */
  module: string;
  export: string;
  /** Set where that export is a service object. */
  method?: string;
  /** Undefined where a wrapper hides them. */
  parameters?: Parameter[];
}

/** What one module graph loads. Modules go by their path from the source root. */
export interface SegmentModel {
  modules: string[];
  /** The module, export and method of each procedure that others may call, by key. */
  procedures: Record<string, [module: string, name: string, method?: string]>;
  setUp: string[];
  tearDown: string[];
  /** Its code seems to start a server, which its load then waits for. */
  mayListen?: boolean;
  /** It imports `readline`, so a procedure may return lines that start to flow at the next tick. */
  readsLines?: boolean;
  codecs?: string;
  /** Only the gateway has them, and they are loaded only where mocks are on. */
  mocks?: string;
  /** Only the gateway has them: the full name of each class that a manifest lists, by its id. */
  classKeys?: Record<string, string>;
  middleware: string[];
  healthChecks: string[];
}

/** A procedure or a service object: importers outside `owners` get a stub in its place. */
/** What code can see of a procedure without calling it. */
export type StubForm = [length: number, isGenerator: boolean];

interface Stub {
  key: string;
  /** Builds of the first release have none. */
  form?: StubForm;
  owners: string[];
  /** For a service object: the key of each method, and the names of its other members. */
  service?: { methods: [name: string, key: string, form: StubForm][]; others: string[] };
}

/** A part of a `.remote.js`, by its index there. If the graph runs the module whole, it is that. */
export type LoadStep = [module: string, part: number];

/** What the compiler hands to the runtime. Paths are relative to the folder of its file. */
export interface ProgramFile {
  format: number;
  /** The source root. */
  source: string;
  procedures: Procedure[];
  /** By module and top-level name. */
  stubs: Record<string, Record<string, Stub>>;
  /**
   * The `.remote.js` of each module, and a digest that changes only with its code. `arrivals` has,
   * by part, what must run before its class is used for an instance that arrives.
   */
  remote: Record<string, [file: string, digest: string, arrivals?: Record<number, LoadStep[]>]>;
  /**
   * The file list and model of each segment, of the gateway, and of the `resources`. `steps` has,
   * by module of another segment, what an import of that module runs.
   */
  graphs: Record<string, { repository: string; model: string; steps?: Record<string, LoadStep[]> }>;
  /** The packages that the app imports, by specifier. A value that arrives may need one. */
  packages?: Record<string, PackageRequest>;
}

export interface Program extends ProgramFile {
  file: string;
  folder: string;
}

export const programFormat = 1;

/** The graph of middleware and health checks, which is also where outside calls come from. */
export const gatewayName = 'gateway';
/** The graph that a host's segments share. No segment can have this name. */
export const resourcesName = '(resources)';

export function readProgram(file: string): Program {
  const program = JSON.parse(readFileSync(file, 'utf8')) as ProgramFile;
  if (program.format !== programFormat) {
    throw new Error(`${file} was built by another version of Seamline. Build the app again.`);
  }
  const folder = dirname(file);
  return { ...program, file, folder, source: resolve(folder, program.source) };
}

/** A procedure as messages name it: with its version, if it has one. */
export function labelOf({ fqn, version }: Pick<Procedure, 'fqn' | 'version'>): string {
  return version === '0.0.0' ? fqn : `${fqn}@${version}`;
}
