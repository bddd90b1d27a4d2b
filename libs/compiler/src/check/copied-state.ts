import { displayPlace, type App, type Place } from '@seamline/config';
import { basename, dirname, sep } from 'node:path';
import { isBinding } from '../link/bindings';
import type { Linked } from '../link/link';
import { originOf, writtenBy } from '../link/writes';
import type { SourceModule } from '../source-module';
import type { Part } from '../unit/unit';
import { candidate, listed, type Candidate } from './finding';
import { hiddenState } from './hidden-state';
import { changesOnlyAtLoad } from './load-only';
import { entryTo, startedAtLoad, type ReachableCode, type ReachablePart } from './reachable-code';
import { isSideTable } from './side-tables';
import type { SyntaxTreeCache } from './syntax-tree-cache';

/** Module state that changes while the app runs, and of which there is more than one copy. */
export function copiedState(
  app: App,
  linked: Linked,
  reaches: readonly ReachableCode[],
  trees: SyntaxTreeCache,
): Candidate[] {
  const steps = new Map(reaches.flatMap((reach) => [...reach.steps]));
  const started = new Map(reaches.flatMap(({ name }) => [...startedAtLoad(name, linked).steps]));
  const isState = stateAmong([...new Map([...started, ...steps]).values()], linked, trees);
  const replicas = new Map(
    app.hosts.flatMap(({ segments, replicas }) => segments.map((each) => [each, replicas])),
  );

  return [...steps.values()].flatMap(({ module, part }) => {
    const users = reaches.filter((reach) => reach.steps.has(part));
    const replicated = users.filter(({ name }) => (replicas.get(name) ?? 1) > 1);
    if (users.length === 1 && replicated.length === 0) return [];
    const declared = part.declares.find((each) => isState(module, each));
    if (!declared) return [];
    const place = module.place(module.declarations.get(declared));
    const name = module.file.endsWith('.json') ? basename(module.file) : declared;
    if (users.length > 1) return shared({ module, part, name, place }, users, linked);
    const segment = users[0]!.name;
    return candidate(
      'replicated-state',
      [place],
      `"${name}" is state, and ${segment} has ${replicas.get(segment)} replicas. Each changes its own copy, so an answer depends on which one is asked.`,
      'Keep it in a database or in a segment with one replica. If it is only a cache, waive this.',
    );
  });
}

interface State extends ReachablePart {
  name: string;
  place: Place;
}

function shared(state: State, users: readonly ReachableCode[], linked: Linked): Candidate[] {
  const { module, part, name, place } = state;
  const owner = ownerOf(module, users, linked);
  const importers = users.filter((each) => each.name !== owner?.segment);
  const entries = importers.map(
    (importer) => owner && entryTo(importer.steps.get(part)!, owner.isOutside),
  );
  if (owner && entries.every((entry) => entry !== undefined)) {
    return importers.map((importer, index) =>
      candidate(
        'shared-state',
        [entries[index]!, place],
        `Through this import ${importer.name} gets its own copy of "${name}" (${displayPlace(place)}), which is state of ${owner.segment}. Neither sees the other's changes.`,
        `Reach it through a procedure of ${owner.segment}.`,
      ),
    );
  }
  return [
    candidate(
      'shared-state',
      [place],
      `"${name}" is state, and ${listed(users.map((each) => each.name))} each get their own copy. None sees the changes of another.`,
      'Let one segment own it, and reach it through procedures. If it is only a cache, waive this.',
    ),
  ];
}

/** The only segment that lists `module`, or else the only one in whose folder it lies. */
function ownerOf(
  module: SourceModule,
  users: readonly ReachableCode[],
  { ownership }: Linked,
): { segment: string; isOutside(module: SourceModule): boolean } | undefined {
  const sole = (segments: Iterable<string>): string | undefined => {
    const [first, second] = new Set(segments);
    return second === undefined && users.some(({ name }) => name === first) ? first : undefined;
  };
  if (ownership.modules.has(module)) {
    const segment = sole(ownership.modules.get(module)!);
    return segment ? { segment, isOutside: (each) => each !== module } : undefined;
  }
  const [folder] = [...ownership.modules.keys()]
    .map(({ file }) => dirname(file) + sep)
    .filter((each) => module.file.startsWith(each))
    .sort((a, b) => b.length - a.length);
  if (!folder) return undefined;
  const isOutside = ({ file }: SourceModule): boolean => !file.startsWith(folder);
  const inside = [...ownership.modules].filter(([each]) => !isOutside(each));
  const segment = sole(inside.flatMap(([, owners]) => [...owners]));
  return segment ? { segment, isOutside } : undefined;
}

/** Tells whether a top-level name holds something that one of `steps` changes. */
function stateAmong(
  steps: readonly ReachablePart[],
  linked: Linked,
  trees: SyntaxTreeCache,
): (module: SourceModule, name: string) => boolean {
  const { bindings, ownership } = linked;
  const changed = new Map<SourceModule, Set<string>>();
  const mentions = new Map<Part, ReachablePart[]>();
  for (const step of steps) {
    const { module, part } = step;
    for (const subject of new Set([...part.assigns, ...part.fills, ...part.needs, ...part.uses])) {
      const origin = originOf(bindings, module, subject);
      const owner = isBinding(origin) && origin.module.owners.get(origin.name);
      if (!owner) continue;
      if (!mentions.has(owner)) mentions.set(owner, []);
      mentions.get(owner)!.push(step);
    }
    for (const written of writtenBy(bindings, module, part)) {
      if (written.module === module && changesOnlyAtLoad(module, part, linked)) continue;
      changed.set(written.module, (changed.get(written.module) ?? new Set()).add(written.name));
    }
  }

  return (module, name) => {
    // Skip the names that esbuild adds when it lowers a class or an enum.
    if (!module.declarations.has(name)) return false;
    const part = module.owners.get(name)!;
    if (changed.get(module)?.has(name)) {
      const users = new Set(mentions.get(part)?.map((user) => user.module));
      return !isSideTable({ module, name }, users, trees);
    }
    if (!part.calls || ownership.procedureAt({ module, name })) return false;
    const hidden = hiddenState(module, name, trees);
    if (hidden === undefined || hidden === true) return hidden === true;
    return (mentions.get(part) ?? []).some((user) => {
      const code = user.module.unit.js.slice(user.part.start, user.part.end);
      if (hidden instanceof RegExp) return hidden.test(code);
      return [...code.matchAll(/\.([\p{ID_Continue}$]+)/gu)].some(([, each]) => hidden.has(each!));
    });
  };
}
