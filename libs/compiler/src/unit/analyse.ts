import type { ExportSource } from '@seamline/runtime';
import type { Edit } from '../edits';
import {
  defers,
  isFunction,
  keyOf,
  memberName,
  nameOf,
  walk,
  type Node,
  type Program,
} from '../syntax/ast';
import { interfaceOf, type ImportedName } from '../syntax/interface';
import { referencesIn, type Reference } from '../syntax/references';
import type { FlowVariable } from './flow';
import { assignGroups, type LoadEffects } from './groups';
import { noteChanges, settlePasses, type ReferenceTargets } from './part-changes';
import { reduceToFlow } from './reduce-to-flow';
import { splitTopLevel, type TopLevelStatement } from './statements';
import type { Part, Unit, Use } from './unit';

/** Globals that a simulation must be able to replace for the app's code alone. */
const replaceable = new Set(
  `AbortSignal Date Math WebSocket clearImmediate clearInterval clearTimeout console crypto fetch
   global globalThis performance process setImmediate setInterval setTimeout`.split(/\s+/),
);
const commonJsNames = new Set(['__dirname', '__filename', 'require', 'module', 'exports']);

const inheritance =
  /(?<![\w$.])([\w$]+)\.prototype(?:\.__proto__)? = |setPrototypeOf\(([\w$]+)\.prototype,|(?:inherit|extend)\w*\(([\w$]+),/g;

type Analysis = Omit<Unit, 'outline' | 'js' | 'mappings' | 'keyEdits'>;

/**
 * Finds what each part of a module needs and changes, and the edits that let it run outside Node's
 * loader.
 */
export function analyse(program: Program, js: string): Analysis {
  const { specifiers, imports, exports, stars } = interfaceOf(program);
  const requests = [...specifiers.keys()];
  const requestOf = (specifier: string): number =>
    requests.includes(specifier) ? requests.indexOf(specifier) : requests.push(specifier) - 1;
  const useOf = ({ specifier, name }: ImportedName): Use => [requestOf(specifier), name];

  const { statements, edits } = splitTopLevel(program, js);
  const owners = new Map<string, TopLevelStatement>();
  for (const statement of statements) {
    for (const name of statement.names) if (!owners.has(name)) owners.set(name, statement);
  }
  const ambient = new Set<string>();
  const probed = new Set<string>();
  const matches = /prototype|inherit|extend\w*\(/.test(js) ? [...js.matchAll(inheritance)] : [];
  const heirs = new Set(matches.map(([, ...names]) => names.find(Boolean)));
  const isWanted = (name: string): boolean =>
    imports.has(name) || owners.has(name) || replaceable.has(name) || commonJsNames.has(name);

  function variableOf(name: string): FlowVariable {
    const imported = imports.get(name);
    return imported ? ['import', ...useOf(imported)] : [owners.has(name) ? 'own' : 'global', name];
  }

  function partOf(statement: TopLevelStatement, group: number): [Part, LoadEffects] {
    const { node } = statement;
    const declares = statement.names.filter((name) => owners.get(name) === statement);
    // A second `var x = …` only assigns to the first.
    const repeats =
      statement.keyword !== undefined && declares.length === 0 && statement.names.length > 0;
    const part: Part = {
      start: node.start,
      end: node.end,
      keyword: repeats ? undefined : statement.keyword,
      declares,
      classes: classesIn(js.slice(node.start, node.end)),
      group,
      edits: [...statement.edits],
      needs: [],
      uses: [],
      members: [],
      assigns: [],
      fills: [],
      passes: [],
      container: node.type === 'VariableDeclarator' && isContainer(node.init),
      ...(isFunction(node.type === 'VariableDeclarator' ? node.init : node) &&
        declares.some((name) => heirs.has(name)) && { inherits: true }),
      calls: false,
      awaits: false,
      ...reduceToFlow(statement, variableOf),
    };
    const effects: LoadEffects = {
      changes: repeats ? statement.names : [],
      callsMethodOf: [],
      passes: [],
      runs: [],
    };
    edits.push(...statement.edits);
    const editBoth = (edit: Edit): void => {
      edits.push(edit);
      part.edits.push(edit);
    };

    const subjects: ReferenceTargets = new Map();
    for (const reference of referencesIn(node, isWanted)) {
      const { name } = reference.node;
      const imported = imports.get(name);
      let subject: string | Use = name;
      if (imported) {
        const [request, exported] = useOf(imported);
        const member = exported === '*' ? '' : access(exported);
        edits.push(replace(reference, `__import${request}${member}`));
        part.edits.push(replace(reference, `__seam.imports[${request}]${member}`));
        const names = exported === '*' ? namesTaken(reference.node, reference.parents) : [exported];
        part.uses.push(...names.map((each): Use => [request, each]));
        subject = [request, names[0] ?? '*'];
        noteMembers(part, subject, reference, exported === '*');
      } else if (!owners.has(name)) {
        const parent = reference.parents.at(-1);
        const isProbe = parent?.type === 'UnaryExpression' && parent.operator === 'typeof';
        if (commonJsNames.has(name)) (isProbe ? probed : ambient).add(name);
        else editBoth(replace(reference, `__seam.globals.${name}`));
        continue;
      } else if (repeats || !statement.names.includes(name)) {
        part.edits.push(replace(reference, `__seam.own.${name}`));
        if (!part.needs.includes(name)) part.needs.push(name);
      }
      subjects.set(reference, subject);
    }
    noteChanges(node, subjects, (name) => imports.get(name)?.name === '*', part, effects);

    walk(node, (each, parents) => {
      if (each.type === 'MetaProperty' && each.meta.name === 'import') {
        editBoth([each.start, each.end, '__seam.meta']);
      } else if (each.type === 'ImportExpression') {
        const specifier = each.source.type === 'Identifier' ? undefined : nameOf(each.source);
        editBoth([each.start, each.start + 'import'.length, '__seam.import']);
        if (specifier === undefined) return;
        const request = requestOf(specifier);
        editBoth([each.source.start, each.source.end, String(request)]);
        const awaited = parents.at(-1)?.type === 'AwaitExpression';
        const names = awaited ? namesTaken(parents.at(-1)!, parents.slice(0, -1)) : ['*'];
        part.uses.push(...names.map((name): Use => [request, name]));
      } else if (/^(Await|Call|New|TaggedTemplate)Expression$|^ForOfStatement$/.test(each.type)) {
        if (isDeferred(each, parents)) return;
        if (each.type === 'ForOfStatement') part.awaits ||= each.await;
        else if (each.type === 'AwaitExpression') part.awaits = true;
        else part.calls ||= !js.startsWith('__seam.', each.start);
      }
    });
    return [part, effects];
  }

  const found = statements.map(partOf);
  const parts = found.map(([part]) => part);
  settlePasses(found);
  assignGroups(
    parts,
    found.map(([, effects]) => effects),
  );
  const sources = [...exports].map(([name, from]): [string, ExportSource] => [
    name,
    typeof from === 'string' ? from : useOf(from),
  ]);
  return {
    requests,
    eager: specifiers.size,
    exports: Object.fromEntries(sources),
    stars: stars.map(requestOf),
    ambient: [...ambient],
    probed: [...probed].filter((name) => !ambient.has(name)),
    edits,
    parts,
  };
}

/**
 * Whether `node` runs later than its statement. A field's computed key runs with the class, but its
 * value does not.
 */
function isDeferred(node: Node, parents: readonly Node[]): boolean {
  return parents.some(
    (parent, at) =>
      defers(parent) && !('key' in parent && parent.key === (parents[at + 1] ?? node)),
  );
}

function access(name: string): string {
  return /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(name)
    ? `.${name}`
    : `[${JSON.stringify(name)}]`;
}

/**
 * Puts `expression` where a name stood, without changing `this` in a call or the key of `{ name }`.
 */
function replace({ node, parents }: Reference, expression: string): Edit {
  const [grandparent, parent] = [parents.at(-2), parents.at(-1)];
  const isCalled =
    (parent?.type === 'CallExpression' && parent.callee === node) ||
    (parent?.type === 'TaggedTemplateExpression' && parent.tag === node);
  const holder =
    parent?.type === 'AssignmentPattern' && parent.left === node ? grandparent : parent;
  const isShorthand = holder?.type === 'Property' && holder.shorthand;
  if (isCalled) return [node.start, node.end, `(0, ${expression})`];
  const key = node.name === '__proto__' ? '["__proto__"]' : node.name;
  return [node.start, node.end, isShorthand ? `${key}: ${expression}` : expression];
}

/** Records the members that a mention of an import reads, in case it is a service object. */
function noteMembers(part: Part, use: Use, reference: Reference, isNamespace: boolean): void {
  const path = [...reference.parents, reference.node];
  if (isNamespace) path.pop();
  const node = path.pop();
  const parent = path.at(-1);
  if (!node || (parent && 'callee' in parent && parent.callee === node)) return;
  for (const member of namesTaken(node, path)) {
    const isKnown = part.members.some(
      ([[request, name], each]) => request === use[0] && name === use[1] && each === member,
    );
    if (!isKnown) part.members.push([use, member, node.start]);
  }
}

/** Which exports the code takes from a namespace; `*` where it could be any. */
function namesTaken(namespace: Node, parents: readonly Node[]): string[] {
  const parent = parents.at(-1);
  if (parent?.type === 'MemberExpression' && parent.object === namespace) {
    return [memberName(parent) ?? '*'];
  }
  if (parent?.type !== 'VariableDeclarator' || parent.id.type !== 'ObjectPattern') return ['*'];
  return parent.id.properties.map((each) => (each.type === 'Property' && keyOf(each)) || '*');
}

function isContainer(node: Node | null): boolean {
  if (node?.type !== 'NewExpression') return /^(Array|Object)Expression$/.test(node?.type ?? '');
  return /^((Weak)?(Map|Set)|Array)$/.test(nameOf(node.callee) ?? '');
}

/**
 * The tag names of the top-level classes in `code`. Only their shapes start with `name`; nested
 * ones start with `nested`.
 */
function classesIn(code: string): string[] {
  const tags = code.matchAll(/__seam\.tag\([\w$]+, \{\s+name: ("[^"]*")/g);
  return [...tags].map(([, name]) => JSON.parse(name!) as string);
}
