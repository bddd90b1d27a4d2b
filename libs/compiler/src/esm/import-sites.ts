import { nameOf, parse, walk } from '../syntax/ast';

/** One specifier in a module's JavaScript, with its quotes. */
export interface ImportSite {
  specifier: string;
  start: number;
  end: number;
  /** The exports that it takes; `*` where that could be any. */
  names: string[];
}

export function importSites(js: string): ImportSite[] {
  const sites: ImportSite[] = [];
  walk(parse(js, 'js').program, (node) => {
    const source = 'source' in node ? node.source : undefined;
    const specifier = source && source.type !== 'Identifier' ? nameOf(source) : undefined;
    if (!source || specifier === undefined) return;
    const names = !('specifiers' in node)
      ? ['*']
      : node.specifiers.map((each) => {
          if (each.type === 'ImportSpecifier') return nameOf(each.imported)!;
          if (each.type === 'ExportSpecifier') return nameOf(each.local)!;
          return each.type === 'ImportDefaultSpecifier' ? 'default' : '*';
        });
    sites.push({ specifier, start: source.start, end: source.end, names });
  });
  return sites;
}
