import type { Edit } from '../edits';
import {
  defers,
  isClass,
  isFunction,
  keyOf,
  memberName,
  nameOf,
  unwrap,
  walk,
  type ClassNode,
  type Node,
  type NodeOf,
  type Program,
} from '../syntax/ast';
import { referencesIn, scopeOf } from '../syntax/references';

const reviving = '__seam.revival.active';

/**
 * Insertions that let the codec take any instance apart and build it again: each class records its
 * shape from a static block, and while it is being revived its constructor only calls `super`.
 * Lines stay as they are.
 */
export function tagClasses(program: Program): { edits: Edit[]; names: Map<Node, string> } {
  const edits: Edit[] = [];
  const names = new Map<Node, string>();
  const taken = new Set<string>();
  // esbuild then puts the whole module in a `try`, and its classes in variables.
  const hasUsing = program.body.some((each) => 'kind' in each && /using$/.test(`${each.kind}`));
  walk(program, (node, parents) => {
    if ('declare' in node && node.declare) return false;
    if (!isClass(node)) return true;
    const nested = parents.some((parent) => defers(parent) || /^(For|While|Do)/.test(parent.type));
    const written = writtenName(node, parents);
    let name = written;
    for (let count = 2; !nested && taken.has(name); count++) name = `${written}~${count}`;
    if (!nested) names.set(node, name);
    if (!nested) taken.add(name);
    const mayBeRenamed = hasUsing || isLowered(node);
    edits.push(...tagClass(node, name, nested, mayBeRenamed ? ownName(node, parents) : undefined));
    return true;
  });
  return { edits, names };
}

function writtenName(node: ClassNode, parents: readonly Node[]): string {
  const parent = parents.at(-1);
  if (parent?.type === 'VariableDeclarator' && parent.id.type === 'Identifier') {
    return parent.id.name;
  }
  return node.id?.name ?? 'default';
}

/** The `name` that the language gives a class. */
function ownName(node: ClassNode, parents: readonly Node[]): string {
  const parent = parents.at(-1)!;
  if (node.id) return node.id.name;
  if (parent.type === 'ExportDefaultDeclaration') return 'default';
  if (parent.type === 'VariableDeclarator') return nameOf(parent.id) ?? '';
  return ('computed' in parent && 'key' in parent && keyOf(parent)) || '';
}

/** Whether esbuild rewrites a class into several statements, and may rename it on the way. */
function isLowered(node: ClassNode): boolean {
  return [node, ...node.body.body].some(
    (each) => each.type === 'AccessorProperty' || ('decorators' in each && each.decorators?.length),
  );
}

function tagClass(node: ClassNode, name: string, nested: boolean, written?: string): Edit[] {
  const edits: Edit[] = [];
  const privates: string[] = [];
  const methods: string[] = [];
  let branded = false;
  let parameters: string[] | undefined;
  const more = written === undefined ? [] : [`writtenName: ${JSON.stringify(written)}`];

  for (const member of node.body.body) {
    if (!('key' in member) || member.static) continue;
    const key = keyOf(member);
    const isPrivate = member.key.type === 'PrivateIdentifier';
    branded ||= isPrivate;
    if (member.type === 'MethodDefinition') {
      if (member.kind !== 'constructor' || !member.value.body) continue;
      parameters = member.value.params.map(parameterName);
      const accessors = member.value.body.body.filter((each) =>
        definesAccessors(each, member.value),
      );
      branded ||= accessors.length > 0;
      edits.push(...guardConstructor(member.value, node.superClass !== null, methods, accessors));
      more.push(...constructorShape(member.value));
    } else if (member.type === 'PropertyDefinition' || member.type === 'AccessorProperty') {
      const value = member.value && unwrap(member.value);
      // There is no way to test at run time whether a private field still holds its initial
      // function, so one that is ever assigned counts as data.
      const isReplaced = isPrivate && isAssigned(node, key!);
      if (value && (isFunction(value) || methodBoundBy(value)) && !isReplaced) {
        if (key && !isPrivate) methods.push(key);
        branded ||= key === undefined;
        continue;
      }
      if (member.value) edits.push(...unlessReviving(member.value, 'void 0'));
      // An `accessor` keeps its value in a private field that has no name.
      if (key && (isPrivate || member.type === 'AccessorProperty')) privates.push(key);
      branded ||= member.type === 'AccessorProperty';
    }
  }

  const shape = [`${nested ? 'nested: true, ' : ''}name: ${JSON.stringify(name)}`];
  if (parameters) shape.push(`parameters: ${JSON.stringify(parameters)}`);
  if (methods.length > 0) shape.push(`methods: ${JSON.stringify(methods)}`);
  shape.push(...more);
  if (lendsThis(node)) shape.push('lendsThis: true');
  if (branded) shape.push('branded: true');
  if (privates.length > 0) {
    const field = (key: string): string =>
      key[0] === '#' ? `o.${key}` : `o[${JSON.stringify(key)}]`;
    const reads = privates.map((key) => `${JSON.stringify(key)}: ${field(key)}`);
    const writes = privates.map((key) => `${field(key)} = f[${JSON.stringify(key)}];`);
    shape.push(`privates: ${JSON.stringify(privates)}`);
    shape.push(`read: (o) => ({ ${reads.join(', ')} })`, `write(o, f) { ${writes.join(' ')} }`);
  }
  const open = node.body.start + 1;
  return [[open, open, ` static { __seam.tag(this, { ${shape.join(', ')} }); }`], ...edits];
}

function constructorShape({ params, body }: NodeOf<'FunctionExpression'>): string[] {
  const shape: string[] = [];
  const types = params.map(
    (each) => (each.type === 'TSParameterProperty' ? each.parameter : each).type,
  );
  const optional = types.findIndex(
    (type) => type === 'AssignmentPattern' || type === 'RestElement',
  );
  const required = optional < 0 ? types : types.slice(0, optional);
  // A pattern is given a default, and `length` counts only up to the first default.
  if (required.some((type) => type !== 'Identifier')) shape.push(`length: ${required.length}`);
  const returnsProxy = contains(
    body!,
    (node) => {
      const value = node.type === 'ReturnStatement' && node.argument && unwrap(node.argument);
      return !!value && value.type === 'NewExpression' && nameOf(value.callee) === 'Proxy';
    },
    defers,
  );
  return returnsProxy ? [...shape, 'proxied: true'] : shape;
}

function contains(
  root: Node,
  isIt: (node: Node) => boolean,
  isSkipped?: (node: Node) => boolean,
): boolean {
  let found = false;
  walk(root, (node) => !(found ||= isIt(node)) && !isSkipped?.(node));
  return found;
}

function lendsThis(node: ClassNode): boolean {
  return contains(
    node.body,
    (each) =>
      each.type === 'CallExpression' &&
      !methodBoundBy(each) &&
      each.arguments.some((argument) => unwrap(argument).type === 'ThisExpression'),
  );
}

/**
 * Whether a constructor's statement is `Object.defineProperty(this, …)` or its plural, for
 * accessors that need nothing from that call. Revival can then run it again.
 */
function definesAccessors(statement: Node, constructor: NodeOf<'FunctionExpression'>): boolean {
  const call = statement.type === 'ExpressionStatement' && statement.expression;
  if (!call || call.type !== 'CallExpression') return false;
  const [target, first, second] = call.arguments.map(unwrap);
  if (target?.type !== 'ThisExpression') return false;
  const valuesOf = (node: Node | undefined): (Node | undefined)[] =>
    node?.type === 'ObjectExpression'
      ? node.properties.map((each) => ('value' in each && !each.computed ? each.value : undefined))
      : [undefined];
  const method = memberName(call.callee);
  const isOne = method === 'defineProperty' && first?.type === 'Literal';
  if (!isOne && method !== 'defineProperties') return false;
  const areAccessors = (isOne ? [second] : valuesOf(first)).every(
    (descriptor) =>
      descriptor?.type === 'ObjectExpression' &&
      descriptor.properties.some((each) => 'key' in each && /^[gs]et$/.test(keyOf(each) ?? '')) &&
      valuesOf(descriptor).every((value) => isFunction(value) || value?.type === 'Literal'),
  );
  const locals = new Set([
    'arguments',
    ...constructor.params.map(parameterName),
    ...scopeOf(constructor),
    ...scopeOf(constructor.body!),
  ]);
  return (
    areAccessors &&
    referencesIn(statement, (name) => locals.has(name)).length === 0 &&
    !contains(statement, ({ type }) => type === 'Super' || type === 'MetaProperty')
  );
}

function isAssigned(node: ClassNode, name: string): boolean {
  return contains(
    node.body,
    (each) => each.type === 'AssignmentExpression' && memberName(each.left) === name,
  );
}

function parameterName(parameter: Node): string {
  if (parameter.type === 'TSParameterProperty') return parameterName(parameter.parameter);
  if (parameter.type === 'AssignmentPattern') return parameterName(parameter.left);
  return parameter.type === 'Identifier' ? parameter.name : '';
}

/** `name` for `this.name.bind(this)`. */
export function methodBoundBy(node: Node): string | undefined {
  if (node.type !== 'CallExpression' || memberName(node.callee) !== 'bind') return undefined;
  const method = (node.callee as NodeOf<'MemberExpression'>).object;
  const isOwn = method.type === 'MemberExpression' && method.object.type === 'ThisExpression';
  const [target, ...more] = node.arguments;
  return isOwn && target?.type === 'ThisExpression' && !more.length
    ? memberName(method)
    : undefined;
}

function unlessReviving(value: Node, instead: string): Edit[] {
  // Literals and functions run no code, and wrapping a function or a class would lose its inferred
  // name.
  const bare = unwrap(value);
  if (bare.type === 'Literal' || isFunction(bare) || (isClass(bare) && !bare.id)) return [];
  return [
    [value.start, value.start, `(${reviving} ? ${instead} : (`],
    [value.end, value.end, '))'],
  ];
}

function guardConstructor(
  { params, body }: NodeOf<'FunctionExpression'>,
  isDerived: boolean,
  methods: string[],
  accessors: readonly Node[],
): Edit[] {
  // Revival passes no arguments, so defaults must not run and patterns must not throw.
  const edits = params.flatMap((each): Edit[] => {
    const parameter = each.type === 'TSParameterProperty' ? each.parameter : each;
    if (parameter.type === 'AssignmentPattern') {
      const isName = parameter.left.type === 'Identifier';
      return unlessReviving(parameter.right, isName ? 'void 0' : '__seam.revival.blank()');
    }
    const isPattern = parameter.type === 'ObjectPattern' || parameter.type === 'ArrayPattern';
    return isPattern ? [[parameter.end, parameter.end, ' = __seam.revival.blank()']] : [];
  });

  const steps = isDerived ? ['super();'] : [];
  for (const statement of body!.body) {
    const step = statement.type === 'ExpressionStatement' ? statement.expression : undefined;
    if (step?.type !== 'AssignmentExpression') continue;
    const name = methodBoundBy(step.right);
    if (!name || name[0] === '#' || memberName(step.left) !== name) continue;
    methods.push(name);
    steps.push(`this[${JSON.stringify(name)}] = this[${JSON.stringify(name)}].bind(this);`);
  }
  for (const [index, { start, end }] of accessors.entries()) {
    // A function declaration is hoisted, so the guard above it can call it.
    const name = `__accessors${index}`;
    edits.push([start, start, `function ${name}() { `], [end, end, ` } ${name}.call(this);`]);
    steps.push(`${name}.call(this);`);
  }
  const open = body!.start + 1;
  return [[open, open, ` if (${reviving}) { ${steps.join(' ')} return; }`], ...edits];
}
