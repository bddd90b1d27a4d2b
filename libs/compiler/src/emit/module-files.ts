import { originalMark, type ModuleRequest } from '@seamline/runtime';
import { applyEdits, editsWithin, mapThroughEdits, type Edit } from '../edits';
import { isClassName } from '../link/classes';
import type { SourceModule } from '../source-module';
import { groupsAmong } from '../unit/groups';
import type { Part, Unit } from '../unit/unit';
import { ambientNamesOf } from './ambient-names';

const ambient: Record<string, string> = {
  __dirname: '__seam.meta.dirname',
  __filename: '__seam.meta.filename',
  require: '__seam.require',
};

/** A compiled file before its source map is added. */
interface Generated {
  /** One line. */
  head: string;
  edits: Edit[];
  tail: string;
}

function open(
  source: SourceModule,
  requests: readonly ModuleRequest[],
  more: object,
  keyword: string,
): string {
  const { unit } = source;
  const given = ambientNamesOf(source);
  const { eager, exports, stars } = unit;
  const header = JSON.stringify({ requests, eager, exports, stars, ...more })
    .slice(0, -1)
    // As code, this key would set the prototype.
    .replace(/(?<=[{,])"__proto__":/g, '["__proto__"]:');
  const names = [...unit.ambient, ...unit.probed].map(
    (name) => `const ${name} = ${given.includes(name) ? ambient[name] : 'undefined'};`,
  );
  // V8 compiles a function in parentheses at once, and so parses it one time and not two.
  const line = `'use strict'; module.exports = ${header}, run: (${keyword} (__seam) { ${names.join(' ')}`;
  return line.replace(/[\u2028\u2029]/g, (each) => `\\u${each.charCodeAt(0).toString(16)}`);
}

function bind(names: readonly string[], writable: boolean): string {
  const accessors = names.map(
    (name) =>
      `get ${name}() { return ${name}; }${writable ? `, set ${name}(__seam) { ${name} = __seam; }` : ''}`,
  );
  return names.length > 0 ? `__seam.bind({ ${accessors.join(', ')} }); ` : '';
}

/** Adds to each replacement what it replaces, so that a function's text can be given back. */
function marked({ js }: Unit, edits: readonly Edit[]): Edit[] {
  return edits.map(([start, end, text]) => {
    const isReplacement = start < end && text !== '';
    return [start, end, isReplacement ? text + originalMark(text, js.slice(start, end)) : text];
  });
}

/** A `.local.js`: the whole module, as a function that each graph can run afresh. */
export function localModule(source: SourceModule, requests: readonly ModuleRequest[]): Generated {
  const { unit } = source;
  const keyword = unit.parts.some(({ awaits }) => awaits) ? 'async function*' : 'function*';
  const imports = requests.slice(0, unit.eager).map((_, index) => `__import${index}`);
  const exported = Object.values(unit.exports).filter((each) => typeof each === 'string');
  const classes = unit.parts.flatMap(({ declares, inherits }) =>
    inherits ? declares : declares.filter(isClassName),
  );
  const names = bind([...new Set([...exported, ...classes])], false);
  return {
    head: `${open(source, requests, {}, keyword)} const [${imports.join(', ')}] = __seam.imports; ${names}yield;`,
    edits: marked(unit, [...unit.edits, ...unit.keyEdits]),
    tail: '}) };',
  };
}

/** A `.remote.js`: only `parts`, each as a function. The rest of the module is blanked out. */
export function remoteModule(
  source: SourceModule,
  requests: readonly ModuleRequest[],
  parts: readonly Part[],
): Generated {
  const { unit } = source;
  const edits: Edit[] = [];
  let done = 0;
  for (const part of parts) {
    const { start, end, keyword, declares } = part;
    const lead = `${done > 0 ? ' }, ' : ''}() => { `;
    if (part.awaits) {
      const message = `"${declares[0] ?? 'A statement'}" needs a top-level await, so it exists only in the segment that runs its module.`;
      edits.push([done, end, `${lead}throw new Error(${JSON.stringify(message)});`]);
    } else {
      const writable = keyword !== 'const';
      edits.push(
        [done, start, `${lead}${bind(declares, writable)}${keyword ?? ''} `],
        ...marked(unit, [...part.edits, ...editsWithin(unit.keyEdits, part)]),
      );
    }
    done = end;
  }
  edits.push([done, unit.js.length, done > 0 ? ' }' : '']);

  // Groups are renumbered, so that a change elsewhere in the module does not change this file.
  const groups = groupsAmong(parts);
  const table = parts.map(({ declares, classes }, at) => ({
    declares,
    classes,
    group: groups[at],
  }));
  return {
    head: `${open(source, requests, { parts: table }, 'function')} return [`,
    edits,
    tail: ']; }) };',
  };
}

/** The file's text, with a source map that points at `sourceUrl`. */
export function print(
  { js, mappings }: Unit,
  { head, edits, tail }: Generated,
  sourceUrl: string,
): string {
  const map = {
    version: 3,
    sources: [sourceUrl],
    names: [],
    mappings: `;${mapThroughEdits(mappings, js, edits)}`,
  };
  const inline = Buffer.from(JSON.stringify(map)).toString('base64');
  return `${head}\n${applyEdits(js, edits)}\n${tail}\n//# ${'sourceMappingURL'}=data:application/json;base64,${inline}`;
}
