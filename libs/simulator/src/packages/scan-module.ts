import { createRequire } from 'node:module';
import type { Node } from 'oxc-parser';

const require = createRequire(import.meta.url);

/** What the text of one of a package's files shows. Names are matched by function, not by block. */
export interface ModuleFacts {
  isEsm: boolean;
  /** It exports the name `module.exports`, which is then all that `require()` gives. */
  hidesFromRequire: boolean;
  specifiers: Set<string>;
  /** Running it twice could do harm, or what it loads cannot be seen. */
  isUnsafe: boolean;
  hasClasses: boolean;
  /** It keeps something between calls, other than a setting. It may be only a cache. */
  hasState: boolean;
  /** It keeps a count, a time or a random value, or a function of Node that gives one. */
  hasVaryingState: boolean;
}

interface FunctionScope {
  names: Set<string>;
  params: Set<string>;
  /** The file itself, or a function that it calls while it loads. Its variables last. */
  runsAtLoad: boolean;
  readsSource: boolean;
  /** Its `this` is a class, so what it stores there lasts. */
  isStatic?: boolean;
  parent?: FunctionScope;
}

const source =
  /^(hrtime|uptime|timeOrigin|random(Bytes|Fill(Sync)?|Int|UUID)?|getRandomValues|set(Timeout|Interval|Immediate))$/;
const clock = /^(Date|performance)$/;
const mutator = /^(set|add|push|unshift|pop|shift|splice|delete)$/;
const isFunction = (node: Node): boolean =>
  /^(Function(Declaration|Expression)|ArrowFunctionExpression)$/.test(node.type);

/** A few helper functions, written out in bytes as in `long` and `bson`. They are cheap to copy. */
const isSmallWasm = (code: string): boolean =>
  /^new WebAssembly\.Instance\(\s*new WebAssembly\.Module\(\s*new Uint8Array\(\[/.test(code);

function childrenOf(node: Node): Node[] {
  const children: Node[] = [];
  for (const key in node) {
    const value = (node as unknown as Record<string, Node | (Node | null)[] | null>)[key];
    if (typeof value !== 'object' || !value) continue;
    if (!Array.isArray(value)) children.push(value);
    else for (const each of value) if (each) children.push(each);
  }
  return children;
}

/** `b` for both `b` and `a.b`. */
function lastName(node: Node): string {
  if (node.type === 'MemberExpression' && !node.computed) return lastName(node.property);
  return node.type === 'Identifier' ? node.name : '';
}

/** `a` for `a.b[c]`. */
function rootName(node: Node): string {
  if (node.type === 'MemberExpression') return rootName(node.object);
  return node.type === 'ThisExpression' ? 'this' : lastName(node);
}

function declare(pattern: Node, names: Set<string>): void {
  if (pattern.type === 'Identifier') names.add(pattern.name);
  else if (pattern.type === 'AssignmentPattern') declare(pattern.left, names);
  else if (pattern.type === 'Property') declare(pattern.value, names);
  else for (const child of childrenOf(pattern)) declare(child, names);
}

function isEmptyContainer(node: Node): boolean {
  if (node.type === 'ObjectExpression') return node.properties.length === 0;
  return node.type === 'ArrayExpression' && node.elements.length === 0;
}

/** The functions that a call runs at once: `(() => {})()`, its `.call()`, and a UMD factory. */
function calledAtOnce(callee: Node, args: Node[]): Node[] {
  const called = callee.type === 'MemberExpression' ? callee.object : callee;
  return isFunction(called) ? [called, ...args.filter(isFunction)] : [];
}

export function scanModule(file: string, text: string): ModuleFacts {
  const { parseSync } = require('oxc-parser') as typeof import('oxc-parser');
  const { program, module, errors } = parseSync(file, text, { preserveParens: false });
  const facts: ModuleFacts = {
    isEsm: module.hasModuleSyntax,
    hidesFromRequire: module.staticExports.some(({ entries }) =>
      entries.some(({ exportName }) => exportName.name === 'module.exports'),
    ),
    specifiers: new Set(),
    isUnsafe: errors.length > 0,
    hasClasses: false,
    hasState: false,
    hasVaryingState: false,
  };
  const top: FunctionScope = {
    names: new Set(),
    params: new Set(),
    runsAtLoad: true,
    readsSource: false,
  };
  const writes: { name: string; scope: FunctionScope; counts: boolean }[] = [];
  const calls: { name: string; scope: FunctionScope }[] = [];
  const named: { name: string; scope: FunctionScope }[] = [];
  const scopes = [top];
  const containers = new Set<string>();
  const atOnce = new Set<Node>();
  const textOf = (node: Node): string => text.slice(node.start, node.end);
  let hasSingleton = false;

  function visit(node: Node, scope: FunctionScope, parent: Node): void {
    const write = (target: Node, counts: boolean): number =>
      writes.push({ name: rootName(target), scope, counts });
    switch (node.type) {
      case 'ImportDeclaration':
      case 'ExportAllDeclaration':
      case 'ExportNamedDeclaration':
        if (node.source) return void facts.specifiers.add(node.source.value);
        if (node.type === 'ExportNamedDeclaration' && !node.declaration) return;
        break;
      case 'ImportExpression':
        facts.isUnsafe = true;
        break;
      case 'AwaitExpression':
      case 'ForOfStatement':
        facts.isUnsafe ||= scope === top && (node.type === 'AwaitExpression' || node.await);
        break;
      case 'ClassDeclaration':
      case 'ClassExpression':
        facts.hasClasses = true;
        if (node.id) scope.names.add(node.id.name);
        break;
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression': {
        const runsAtLoad = scope.runsAtLoad && atOnce.has(node);
        const params = new Set<string>();
        for (const param of node.params) declare(param, params);
        const inner = {
          names: new Set(params),
          params,
          runsAtLoad,
          readsSource: false,
          isStatic:
            ('static' in parent && parent.static) ||
            (node.type === 'ArrowFunctionExpression' && scope.isStatic),
          parent: scope,
        };
        const id = parent.type === 'VariableDeclarator' ? parent.id : node.id;
        if (id) named.push({ name: lastName(id), scope: inner });
        if (node.id) scope.names.add(node.id.name);
        scopes.push(inner);
        for (const child of [...node.params, node.body]) if (child) visit(child, inner, node);
        return;
      }
      case 'VariableDeclarator':
        declare(node.id, scope.names);
        scope.readsSource ||= !!node.init && clock.test(lastName(node.init));
        if (scope.runsAtLoad && node.init && isEmptyContainer(node.init))
          containers.add(lastName(node.id));
        break;
      case 'UpdateExpression':
        write(node.argument, true);
        break;
      case 'AssignmentExpression': {
        const { left, right, operator } = node;
        const isMember = left.type === 'MemberExpression';
        facts.isUnsafe ||= isMember && /^(globalThis|global|process)$/.test(rootName(left));
        facts.hasClasses ||= isMember && /\.prototype\b/.test(textOf(left));
        const addsToItself =
          right.type === 'BinaryExpression' && textOf(right).includes(`${textOf(left)} + 1`);
        // A setter only stores what it is given.
        const isSetting =
          operator === '=' && !(isMember && left.computed) && scope.params.has(lastName(right));
        if (!isSetting) write(left, /^[-+]=$/.test(operator) || addsToItself);
        // `exports.now = …` gives a name, and reads no clock.
        return visit(right, scope, node);
      }
      case 'NewExpression':
        if (isSmallWasm(textOf(node))) return;
        scope.readsSource ||= lastName(node.callee) === 'Date' && node.arguments.length === 0;
        hasSingleton ||= scope === top && !(rootName(node.callee) in globalThis);
        break;
      case 'CallExpression': {
        const { callee, arguments: args } = node;
        const [first] = args;
        for (const called of calledAtOnce(callee, args)) atOnce.add(called);
        // The callee may fill it.
        for (const arg of args) {
          if (arg.type === 'Identifier' && containers.has(arg.name)) write(arg, false);
        }
        if (callee.type === 'MemberExpression') {
          if (mutator.test(lastName(callee))) write(callee.object, false);
          facts.isUnsafe ||= /^process\.(on|once|addListener|dlopen)$/.test(textOf(callee));
        } else if (lastName(callee) !== 'require') calls.push({ name: lastName(callee), scope });
        else if (first?.type === 'Literal') facts.specifiers.add(String(first.value));
        else facts.isUnsafe = true;
        break;
      }
      case 'MemberExpression':
        scope.readsSource ||= lastName(node) === 'now' && clock.test(lastName(node.object));
        break;
      case 'MethodDefinition':
        return visit(node.value, scope, node);
      case 'Property':
        if (parent.type === 'ObjectExpression') return visit(node.value, scope, node);
        break;
      case 'Identifier':
        facts.isUnsafe ||= node.name === 'WebAssembly';
        facts.hasClasses ||= node.name === 'prototype' && parent.type === 'VariableDeclarator';
        scope.readsSource ||=
          parent.type === 'VariableDeclarator'
            ? parent.init === node && source.test(node.name)
            : source.test(node.name);
        break;
    }
    for (const child of childrenOf(node)) visit(child, scope, node);
  }
  visit(program, top, program);

  const callsOf = (scope: FunctionScope): string[] =>
    calls.filter((call) => call.scope === scope).map(({ name }) => name);
  const factories = new Set(scopes.filter(({ runsAtLoad }) => runsAtLoad).flatMap(callsOf));
  for (const { name, scope } of named) {
    if (name && factories.has(name) && scope.parent!.runsAtLoad) scope.runsAtLoad = true;
  }
  facts.hasVaryingState = scopes.some(({ runsAtLoad, readsSource }) => runsAtLoad && readsSource);
  for (const { name, scope, counts } of writes) {
    facts.hasVaryingState ||=
      name === 'this' && (scope.isStatic ? counts || scope.readsSource : counts && hasSingleton);
    let owner: FunctionScope | undefined = scope;
    while (owner && !owner.names.has(name)) owner = owner.parent;
    const isExport = !owner && /^(exports|module)$/.test(name) && !scope.runsAtLoad;
    if (owner === scope || (!owner && !isExport)) continue;
    facts.hasState = true;
    facts.hasVaryingState ||= (owner?.runsAtLoad ?? true) && (counts || scope.readsSource);
  }
  return facts;
}
