import {
  forEachChild,
  isFunction,
  memberName,
  nameOf,
  type ClassNode,
  type FunctionNode,
  type Node,
  type NodeOf,
} from '../syntax/ast';
import { scopeOf } from '../syntax/references';
import type { CallStyle, Flow, FlowVariable, FunctionKind, PartFlow } from './flow';
import type { TopLevelStatement } from './statements';

/** @param outer what a name stands for if the statement does not declare it in an inner scope */
export function reduceToFlow(
  { node, names }: TopLevelStatement,
  outer: (name: string) => FlowVariable,
): PartFlow {
  const reducer = new FlowReducer(outer);
  const isUnnamedDefault =
    names.length > 0 && !/Declarator$|Statement$/.test(node.type) && !idOf(node);
  const flow: Flow = isUnnamedDefault
    ? ['assign', outer(names[0]!), reducer.reduce(node)]
    : reducer.reduce(node);
  return { flow: JSON.stringify(flow), inert: reducer.inert, hasText: reducer.hasText };
}

const idOf = (node: Node): Node | null =>
  node.type === 'FunctionDeclaration' || node.type === 'ClassDeclaration' ? node.id : null;

function join(kind: 'sequence' | 'either' | 'convert', flows: Flow[]): Flow {
  const kept = flows.filter((each, at) => each || (kind === 'sequence' && at === flows.length - 1));
  if (kept.length === 0) return 0;
  return kept.length === 1 && kind !== 'convert' ? kept[0]! : [kind, kept];
}

/** Whether an expression starts with `__seam`, and so was added by the compiler. */
function isGenerated(node: Node): boolean {
  if (node.type === 'MemberExpression') return isGenerated(node.object);
  return node.type === 'Identifier' && node.name === '__seam';
}

/**
 * Whether a node only puts its children's values together. Any other may run a function that is
 * written in it, as a call, a getter or a conversion does, though it mentions no name itself.
 */
function onlyBuilds(node: Node): boolean {
  if (node.type === 'VariableDeclarator') return node.id.type === 'Identifier';
  if (node.type === 'ObjectExpression')
    return node.properties.every(({ type }) => type === 'Property');
  return /^(Identifier|Literal|Array|Class)/.test(node.type);
}

class FlowReducer {
  inert = true;
  hasText = false;
  #depth = 0;
  #count = 0;
  /** Innermost last. `this`, `arguments` and `super` are variables too. */
  readonly #scopes: Map<string, FlowVariable>[] = [];

  constructor(private readonly outer: (name: string) => FlowVariable) {}

  reduce(node: Node | null | undefined, isDropped: boolean = false): Flow {
    if (!node) return 0;
    if (isFunction(node)) return this.#declare(node, this.#function(node));
    const names = scopeOf(node);
    const reduce = (): Flow => this.#node(node, isDropped);
    const flow = names.length === 0 ? reduce() : this.#within(names, reduce);
    if (flow && this.#depth === 0 && !onlyBuilds(node)) this.inert = false;
    return flow;
  }

  #node(node: Node, isDropped: boolean): Flow {
    switch (node.type) {
      case 'Identifier':
        return /^(undefined|NaN|Infinity|__seam)$/.test(node.name) ? 0 : this.#read(node.name);
      case 'ThisExpression':
      case 'Super':
        return this.#local('this');
      case 'MetaProperty':
        return node.meta.name === 'new' ? ['get', this.#local('this'), 'constructor'] : 0;
      case 'Literal':
        this.hasText ||= typeof node.value === 'string' && node.value !== '';
        return 'regex' in node && /[gy]/.test(node.regex.flags) ? ['cursor'] : 0;
      case 'TemplateLiteral':
        this.hasText ||= node.quasis.some(({ value }) => value.raw !== '');
        return join('convert', this.#all(node.expressions));
      case 'ArrayExpression':
        return ['object', [['[]', join('either', this.#all(node.elements))]]];
      case 'ObjectExpression':
        return this.#object(node);
      case 'ClassDeclaration':
      case 'ClassExpression':
        return this.#class(node);
      case 'MemberExpression':
        return isGenerated(node) ? 0 : this.#member(node, (object, key) => ['get', object, key]);
      case 'ChainExpression':
        return this.reduce(node.expression, isDropped);
      case 'CallExpression':
        if (isGenerated(node.callee)) return 0;
        return this.#call(node.callee, this.#arguments(node), isDropped);
      case 'TaggedTemplateExpression':
        this.hasText = true;
        return this.#call(node.tag, [0, ...this.#all(node.quasi.expressions)], isDropped);
      case 'NewExpression':
        return ['new', this.reduce(node.callee), this.#all(node.arguments)];
      case 'ImportExpression':
        return ['call', this.#read('import'), 0, [this.reduce(node.source)], ['import', false]];
      case 'SpreadElement':
        return ['spread', this.reduce(node.argument)];
      case 'AwaitExpression':
        return ['await', this.reduce(node.argument, isDropped)];
      case 'YieldExpression': {
        const value = this.reduce(node.argument);
        return ['return', node.delegate ? ['items', value] : value];
      }
      case 'AssignmentExpression':
        if (node.operator === '=') return this.#bind(node.left, this.reduce(node.right));
        if (!/^(\?\?|\|\||&&)=$/.test(node.operator)) return this.#sum(node.left, node.right);
        return ['either', [this.reduce(node.left), this.#bind(node.left, this.reduce(node.right))]];
      case 'UpdateExpression':
        return this.#sum(node.argument);
      case 'UnaryExpression':
        if (node.operator === 'delete') return this.#sum(node.argument);
        if (/^[-+~]$/.test(node.operator)) return join('convert', [this.reduce(node.argument)]);
        return join('sequence', [this.reduce(node.argument, node.operator === 'void'), 0]);
      case 'BinaryExpression': {
        const sides = this.#all([node.left, node.right]);
        if (node.operator === 'in') return ['sequence', [sides[0]!, ['get', sides[1]!, '*'], 0]];
        if (node.operator === 'instanceof') return ['instanceof', sides[0]!, sides[1]!];
        const compares = /^[=!]==?$/.test(node.operator);
        return compares ? join('sequence', [...sides, 0]) : join('convert', sides);
      }
      case 'LogicalExpression':
        return join('either', [this.reduce(node.left), this.reduce(node.right, isDropped)]);
      case 'ConditionalExpression': {
        const branches = [node.consequent, node.alternate].map((each) =>
          this.reduce(each, isDropped),
        );
        return join('sequence', [this.reduce(node.test), join('either', branches)]);
      }
      case 'SequenceExpression':
        return join('sequence', this.#all(node.expressions));
      case 'ExpressionStatement':
        return this.reduce(node.expression, true);
      case 'VariableDeclarator':
        return node.init ? this.#bind(node.id, this.reduce(node.init)) : 0;
      case 'VariableDeclaration':
        return join('sequence', [...this.#all(node.declarations), 0]);
      case 'ReturnStatement':
        return ['return', this.reduce(node.argument)];
      case 'ThrowStatement':
        return ['throw', this.reduce(node.argument)];
      case 'CatchClause':
        return [
          'sequence',
          [node.param ? this.#bind(node.param, ['caught']) : 0, this.reduce(node.body)],
        ];
      case 'ForInStatement':
      case 'ForOfStatement':
        return this.#loop(node);
      default: {
        const steps: Flow[] = [];
        forEachChild(node, (child, key) => key !== 'label' && steps.push(this.reduce(child)));
        return join('sequence', steps);
      }
    }
  }

  #all(nodes: readonly (Node | null)[]): Flow[] {
    return nodes.map((each) => this.reduce(each));
  }

  /** The key of a look-up, or a name that esbuild gives to its helper, does not count as text. */
  #arguments({ callee, arguments: given }: NodeOf<'CallExpression'>): Flow[] {
    const isLookUp = memberName(callee) === 'get' && given.length === 1;
    const takesName = isLookUp || /^__decorate/.test(nameOf(callee) ?? '');
    return given.map((each) => (takesName && each.type === 'Literal' ? 0 : this.reduce(each)));
  }

  #within(names: readonly string[], reduce: () => Flow): Flow {
    const variableFor = (name: string): FlowVariable =>
      name === 'this' ? ['local', this.#depth, name] : this.#temporary();
    this.#scopes.push(new Map(names.map((name) => [name, variableFor(name)])));
    const flow = reduce();
    this.#scopes.pop();
    return flow;
  }

  #temporary(): FlowVariable {
    return ['local', this.#depth, `${this.#count++}`];
  }

  #local(name: string): FlowVariable | 0 {
    return this.#scopes.findLast((scope) => scope.has(name))?.get(name) ?? 0;
  }

  #read(name: string): FlowVariable {
    const local = this.#local(name);
    if (!local && this.#depth === 0) this.inert = false;
    return local || this.outer(name);
  }

  /** A declaration assigns to its name. An expression only gives its value. */
  #declare(node: Node, value: Flow): Flow {
    const id = idOf(node);
    return id ? this.#bind(id, value) : value;
  }

  /** The key of a property, and the code that computes it. */
  #key(key: Node, isComputed: boolean): [key: string, steps: Flow] {
    const isSymbol = key.type === 'MemberExpression' && nameOf(key.object) === 'Symbol';
    if (isSymbol) return [`@${memberName(key)}`, 0];
    const name = isComputed && key.type === 'Identifier' ? undefined : nameOf(key);
    if (name === undefined) return ['*', join('convert', [this.reduce(key)])];
    return [/^\d|^(\[\]|\.\.\.)$/.test(name) ? '*' : name, 0];
  }

  #member(node: NodeOf<'MemberExpression'>, use: (object: Flow, key: string) => Flow): Flow {
    const [key, steps] = this.#key(node.property, node.computed);
    return join('sequence', [steps, use(this.reduce(node.object), key)]);
  }

  #sum(target: Node, amount?: Node): Flow {
    if (target.type === 'ChainExpression') return this.#sum(target.expression);
    const read = join('convert', this.#all([target, amount ?? null]));
    if (target.type === 'Identifier')
      return ['sequence', [read, ['assign', this.#read(target.name)]]];
    if (target.type !== 'MemberExpression') return read;
    return ['sequence', [read, this.#member(target, (object, key) => ['put', object, key])]];
  }

  /** Assigns `value` to a name, a property or a pattern, and gives that value. */
  #bind(target: Node, value: Flow): Flow {
    if (target.type === 'Identifier') {
      const variable = this.#local(target.name) || this.outer(target.name);
      return ['assign', variable, value];
    }
    if (target.type === 'MemberExpression') {
      return this.#member(target, (object, key) => ['put', object, key, value]);
    }
    if (target.type === 'AssignmentPattern') {
      return this.#bind(target.left, join('either', [value, this.reduce(target.right)]));
    }
    const whole = this.#temporary();
    const steps: Flow[] = [['assign', whole, value]];
    for (const each of target.type === 'ArrayPattern' ? target.elements : []) {
      const item: Flow = ['items', whole];
      if (each?.type === 'RestElement')
        steps.push(this.#bind(each.argument, ['object', [['[]', item]]]));
      else if (each) steps.push(this.#bind(each, item));
    }
    for (const each of target.type === 'ObjectPattern' ? target.properties : []) {
      if (each.type === 'RestElement') {
        steps.push(this.#bind(each.argument, ['object', [['...', whole]]]));
      } else {
        const [key, computing] = this.#key(each.key, each.computed);
        steps.push(computing, this.#bind(each.value, ['get', whole, key]));
      }
    }
    return join('sequence', [...steps, whole]);
  }

  #loop(node: NodeOf<'ForInStatement' | 'ForOfStatement'>): Flow {
    const target =
      node.left.type === 'VariableDeclaration' ? node.left.declarations[0]!.id : node.left;
    const source = this.reduce(node.right);
    const item: Flow =
      node.type === 'ForInStatement'
        ? ['sequence', [['get', source, '*'], 0]]
        : ['items', node.await ? ['await', source] : source];
    return ['sequence', [this.#bind(target, item), this.reduce(node.body)]];
  }

  #call(callee: Node, args: Flow[], isDropped: boolean): Flow {
    const parent = this.#local('super');
    if (callee.type === 'Super') return ['new', parent, args, this.#local('this')];
    if (callee.type !== 'MemberExpression') {
      return ['call', this.reduce(callee), 0, args, [nameOf(callee) ?? '', isDropped]];
    }
    return this.#member(callee, (object, key) => {
      const style: CallStyle = [key, isDropped];
      if (callee.object.type !== 'Super') return ['method', object, args, style];
      return ['method', object, args, style, ['either', [parent, ['get', parent, 'prototype']]]];
    });
  }

  #object(node: NodeOf<'ObjectExpression'>): Flow {
    const steps: Flow[] = [];
    const entries = node.properties.map((each): [string, Flow] => {
      if (each.type === 'SpreadElement') return ['...', this.reduce(each.argument)];
      const [key, computing] = this.#key(each.key, each.computed);
      steps.push(computing);
      return [each.kind === 'init' ? key : `${each.kind} ${key}`, this.reduce(each.value)];
    });
    return join('sequence', [...steps, ['object', entries.filter(([, value]) => value)]]);
  }

  #closure(kind: FunctionKind, names: readonly string[], body: () => Flow): Flow {
    this.#depth++;
    const flow = this.#within(names, body);
    this.#depth--;
    return ['function', flow, kind];
  }

  #function(node: FunctionNode): Flow {
    const kind = node.generator ? 'generator' : node.async ? 'async' : 'plain';
    const own = node.type === 'ArrowFunctionExpression' ? [] : ['this'];
    const name = node.type === 'FunctionExpression' ? node.id : null;
    // The name of a function expression is the function, so it is bound outside the call.
    const names = [...own, ...scopeOf(name ? { ...node, id: null } : node)];
    const closure = (): Flow => this.#closure(kind, names, () => this.#body(node));
    return name ? this.#within([name.name], () => this.#bind(name, closure())) : closure();
  }

  #body(node: FunctionNode): Flow {
    const parameters = node.params.map((each, position) =>
      each.type === 'RestElement'
        ? this.#bind(each.argument, ['rest', position])
        : this.#bind(each, ['argument', position]),
    );
    const body = this.reduce(node.body);
    return join('sequence', [
      ...parameters,
      node.body?.type === 'BlockStatement' ? body : ['return', body],
    ]);
  }

  #class(node: ClassNode): Flow {
    const parentValue = this.reduce(node.superClass);
    return this.#within(['super'], () => {
      const [type, parent] = [this.#temporary(), this.#local('super') as FlowVariable];
      const prototype: Flow = ['get', type, 'prototype'];
      const steps: Flow[] = [
        ['assign', parent, parentValue],
        ['assign', type, this.#construction(node)],
      ];
      steps.push(node.id ? this.#bind(node.id, type) : 0, ['define', type, '__proto__', parent]);
      steps.push(['define', prototype, '__proto__', ['get', parent, 'prototype']]);
      for (const member of node.body.body) {
        if (member.type === 'MethodDefinition' && member.kind !== 'constructor') {
          const [name, computing] = this.#key(member.key, member.computed);
          const key = member.kind === 'method' ? name : `${member.kind} ${name}`;
          steps.push(computing, [
            'define',
            member.static ? type : prototype,
            key,
            this.reduce(member.value),
          ]);
        } else if (
          member.type === 'StaticBlock' ||
          (member.type === 'PropertyDefinition' && member.static)
        ) {
          const code = this.#closure('plain', ['this'], () => this.#initialiser(member));
          if ((code as Flow[])[1] === 0) continue;
          this.inert &&= this.#depth > 0;
          steps.push(['call', code, type, [], ['', true]]);
        }
      }
      return join('sequence', [...steps, type]);
    });
  }

  #initialiser(member: NodeOf<'StaticBlock' | 'PropertyDefinition'>): Flow {
    if (member.type === 'StaticBlock') return this.reduce(member);
    const [key, computing] = this.#key(member.key, member.computed);
    const value = this.reduce(member.value);
    return join('sequence', [computing, value && ['define', this.#local('this'), key, value]]);
  }

  /** What `new` runs: the initialisers of the fields, and the constructor. */
  #construction({ body: { body } }: ClassNode): Flow {
    const [written] = body.flatMap((each) =>
      each.type === 'MethodDefinition' && each.kind === 'constructor' ? [each.value] : [],
    );
    return this.#closure('class', ['this'], () => {
      const fields = body.map((each) =>
        each.type === 'PropertyDefinition' && !each.static ? this.#initialiser(each) : 0,
      );
      const rest: Flow = written
        ? this.#within(scopeOf(written), () => this.#body(written))
        : ['new', this.#local('super'), [['spread', ['rest', 0]]], this.#local('this')];
      return join('sequence', [...fields, rest]);
    });
  }
}
