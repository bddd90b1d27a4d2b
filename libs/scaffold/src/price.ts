import {
  checkBuild,
  renderFinding,
  type AppAnalysis,
  type Finding,
  type Linked,
  type SourceModule,
} from '@seamline/compiler';
import { displayPath } from '@seamline/config';
import { importedFrom, importsOf, reachedFrom, type CutExport } from './cut';
import { isInside } from './outside-importers';

const headings: Partial<Record<Finding['rule'], string>> = {
  'cannot-cross': 'What cannot cross:',
  'shared-state': 'Shared state:',
  cycle: 'Cycles:',
};

const mostShown = 10;

/** The imports from outside `folder` that are calls once it is a segment. */
export function callsInto(
  folder: string,
  importers: readonly SourceModule[],
  linked: Linked,
): string[] {
  const lines = importers.flatMap((module) => {
    const calls = importedFrom(folder, [module], linked).filter(({ kind }) => kind === 'call');
    const names = [...new Set(calls.map(({ name }) => name))];
    return names.length > 0 ? `  ${displayPath(module.file)}: ${names.join(', ')}` : [];
  });
  if (lines.length === 0) return [];
  const more = lines.splice(mostShown).length;
  return [
    'These imports become calls:',
    ...lines,
    ...(more > 0 ? [`  and those of ${more} more files`] : []),
  ];
}

/** What callers get a copy of, in place of a call. */
export function copiesOf(exports: readonly CutExport[]): string[] {
  const line = (kind: CutExport['kind'], lead: string): string[] => {
    const names = exports.filter((each) => each.kind === kind).map(({ name }) => name);
    return names.length > 0 ? [`${lead}: ${names.join(', ')}.`] : [];
  };
  return [
    ...line('function', 'Not async, so each caller runs its own copy'),
    ...line('value', 'Classes and constants, which each caller loads for itself'),
  ];
}

/**
 * The chains of imports that leave `folder` and come back. The code outside may be in no segment.
 */
export function cyclesThrough(folder: string, listed: Iterable<SourceModule>): string[] {
  const isOwn = ({ file }: SourceModule): boolean => isInside(folder, file);
  const chains = [...reachedFrom(listed)].filter(isOwn).flatMap((start) => {
    const paths = new Map(
      importsOf(start).flatMap((each) => (isOwn(each) ? [] : [[each, [start, each]] as const])),
    );
    return (
      wayBack(paths, isOwn)
        ?.map(({ file }) => displayPath(file))
        .join(' → ') ?? []
    );
  });
  return chains.map((chain) => `A cycle of imports crosses the cut: ${chain}.`);
}

function wayBack(
  starts: ReadonlyMap<SourceModule, readonly SourceModule[]>,
  isOwn: (module: SourceModule) => boolean,
): SourceModule[] | undefined {
  const paths = new Map(starts);
  for (const [module, path] of paths) {
    for (const next of importsOf(module)) {
      if (isOwn(next)) return [...path, next];
      if (!paths.has(next)) paths.set(next, [...path, next]);
    }
  }
  return undefined;
}

/** The findings of `check` that the new segment introduces, by kind. */
export async function findingsOf(
  before: AppAnalysis,
  after: AppAnalysis,
  name: string,
): Promise<string[]> {
  const known = new Set((await checkBuild(before, { types: false })).map(renderFinding));
  const procedures = after.linked.procedures.filter(({ procedure }) =>
    procedure.segments.includes(name),
  );
  const own = { ...after, linked: { ...after.linked, procedures } };
  const typed = procedures.length > 0 ? await checkBuild(own) : [];
  const findings = [
    ...typed.filter(({ rule }) => rule === 'cannot-cross'),
    ...(await checkBuild(after, { types: false })),
  ].filter((each) => !known.has(renderFinding(each)));
  if (findings.length === 0) {
    return procedures.length > 0
      ? ['All that the procedures take and return can cross between segments.']
      : [];
  }
  const other = 'Other findings:';
  const sections = [...Object.values(headings), other].flatMap((heading) => {
    const under = findings.filter(({ rule }) => (headings[rule] ?? other) === heading);
    return under.length > 0 ? ['', heading, ...under.map(renderFinding)] : [];
  });
  return ['', '"seamline check" will report this until it is mended:', ...sections];
}
