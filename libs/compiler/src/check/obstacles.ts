import ts from '../contracts/compiler-api';
import { isOwnSymbol } from '../contracts/type-nodes';
import { isErrorType, isOpenError, readyMadeContent } from './package-types';

/** Something within a type that the codec refuses. */
interface Obstacle {
  /** The steps to it, such as `.options.onDone`. */
  path: string;
  /** Completes "it is …". */
  what: string;
  fix: string;
  /** The call goes through without it. */
  isLeftBehind?: boolean;
}

export interface CrossingContext {
  program: ts.Program;
  /** Whether a class of the app implements the interface of this name. */
  isImplemented(name: string): boolean;
  /** Whether the app's `codecs` module, or a registration, mentions the class of this name. */
  isCovered(name: string): boolean;
  /** Whether a registration with superjson mentions this name. */
  isRegistered(name: string): boolean;
  isArgument?: boolean;
  /** Told of each class whose instances the type holds. */
  onClass(type: ts.Symbol): void;
}

const collections = /^((Readonly)?(Array|Map|Set)|ArrayLike|Iterable)$/;
const leaves =
  /^(Date|RegExp|URL|Object|Buffer|ArrayBuffer|ArrayBufferView|DataView|DOMException|(Big)?(Int|Uint|Float)\d+(Clamped)?Array)$/;
const builtInBases =
  /^(Object|Array|Date|Map|Set|RegExp|URL|URLSearchParams|Boolean|Number|String|ArrayBuffer|DataView|DOMException|(Big)?(Int|Uint|Float)\d+(Clamped)?Array|(Aggregate|Eval|Range|Reference|Syntax|Type|URI)?Error)$/;
/** The depth limit. A recursive generic type can expand for ever without repeating. */
const deepest = 12;

const dataOnly = 'Only data can cross between segments.';
const noFunctions = `${dataOnly} Send what it needs or gives instead, or let the other side import it.`;
const wholeResult = "A stream crosses only as a procedure's whole result.";
const useCodecs =
  'Send plain data instead, or cover the class in the module named by "codecs" in seamline.json.';

/** The first thing in `root`, nearest first, that cannot cross between segments. */
export function obstacleIn(root: ts.Type, context: CrossingContext): Obstacle | undefined {
  const seen = new Map([[root, { path: '', depth: 0, isInInstance: false }]]);
  let leftBehind: Obstacle | undefined;
  for (const [type, { path, depth, ...outer }] of seen) {
    const verdict = judge(type, context);
    if (!Array.isArray(verdict)) return { ...verdict, path };
    const isInInstance = outer.isInInstance || isInstance(type);
    if (isInstance(type)) context.onClass(type.symbol);
    leftBehind ??= isInInstance
      ? getterLeftBehind(type, path)
      : propertyLeftBehind(type, path, context);
    for (const [step, inner] of depth < deepest ? verdict : []) {
      if (!seen.has(inner))
        seen.set(inner, { path: path + step, depth: depth + (step ? 1 : 0), isInInstance });
    }
  }
  return leftBehind;
}

const isInstance = (type: ts.Type): boolean =>
  ((type.getSymbol()?.flags ?? 0) & ts.SymbolFlags.Class) !== 0;

/** A getter of an object literal inside an instance, which arrives as its value. */
function getterLeftBehind(type: ts.Type, path: string): Obstacle | undefined {
  if (!((type.getSymbol()?.flags ?? 0) & ts.SymbolFlags.ObjectLiteral)) return undefined;
  const getter = type.getProperties().find(({ flags }) => flags & ts.SymbolFlags.GetAccessor);
  return (
    getter && {
      path: `${path}.${getter.name}`,
      what: 'an accessor of a plain object, whose code cannot cross',
      fix: 'Make its object an instance of a class that declares the accessor.',
      isLeftBehind: true,
    }
  );
}

/** A named property of a plain array, or a plain object's property under a symbol. */
function propertyLeftBehind(
  type: ts.Type,
  path: string,
  context: CrossingContext,
): Obstacle | undefined {
  const checker = context.program.getTypeChecker();
  const members = type.isIntersection() ? type.types : [type];
  const isObject = members.every((each) => each.flags & ts.TypeFlags.Object && !isInstance(each));
  if (!isObject || context.isImplemented(type.getSymbol()?.name ?? '')) return undefined;
  const isList = checker.isArrayLikeType(type);
  // A brand exists only in the type, and is mostly a member of an intersection.
  const isBrand = (name: string): boolean =>
    /brand|^_/i.test(name) || (type.isIntersection() && name.includes('@'));
  const lost = type.getProperties().find(({ name, declarations: [declaration] = [] }) => {
    const isKeyed = name.startsWith('__@');
    if (!declaration || !ts.isPropertySignature(declaration)) return false;
    if (isBrand(name.replace(/^__@/, '@'))) return false;
    const isDeclaredHere = isOwnSymbol(
      checker.getSymbolAtLocation(declaration.name),
      context.program,
    );
    return isDeclaredHere ? isKeyed || isList : isList && name === 'groups';
  });
  if (!lost) return undefined;
  const name = checker.symbolToString(lost);
  return {
    path: path + (name.startsWith('[') ? name : `.${name}`),
    what: isList ? 'a named property of an array' : 'kept under a symbol',
    fix: 'Put it in a plain object under a string key, or make the value an instance of a class.',
    isLeftBehind: true,
  };
}

type Inner = [step: string, type: ts.Type];

/** Why a type cannot cross, or else the types within it that must. */
function judge(type: ts.Type, context: CrossingContext): Omit<Obstacle, 'path'> | Inner[] {
  const checker = context.program.getTypeChecker();
  const same = (types: readonly ts.Type[]): Inner[] => types.map((each) => ['', each]);
  const inside = (each: ts.Symbol): Inner => [`.${each.name}`, checker.getTypeOfSymbol(each)];
  const isObject = (each: ts.Type): boolean => (each.flags & ts.TypeFlags.Object) !== 0;
  if (type.flags & ts.TypeFlags.ESSymbolLike) {
    // Any symbol may be one of those that are registered.
    const name = type.flags & ts.TypeFlags.UniqueESSymbol ? type.symbol.name : 'registerSymbol';
    return context.isRegistered(name) ? [] : { what: 'a symbol', fix: dataOnly };
  }
  if (type.isUnion()) return same(type.types);
  // In a branded type such as `string & { brand: symbol }`, the object does not exist at run time.
  if (type.isIntersection()) return type.types.every(isObject) ? same(type.types) : [];
  if (type.flags & ts.TypeFlags.Instantiable) {
    const constraint = checker.getBaseConstraintOfType(type);
    return constraint ? same([constraint]) : [];
  }
  if (!isObject(type)) return [];

  const symbol = type.getSymbol();
  const name = symbol?.name ?? '';
  const isForeign = !isOwnSymbol(symbol, context.program);
  if (type.getCallSignatures().length + type.getConstructSignatures().length > 0) {
    return { what: 'a function', fix: noFunctions };
  }
  if (checker.isTupleType(type) || (isForeign && collections.test(name))) {
    const items = checker.getTypeArguments(type as ts.TypeReference);
    return items.map((item) => ['[]', item]);
  }
  if (isForeign) {
    // Any error can cross: the codec replaces the fields that cannot with a description.
    if (leaves.test(name) || isErrorType(type) || context.isCovered(name)) return [];
    const content = readyMadeContent(type, checker)?.flatMap((key) => type.getProperty(key) ?? []);
    if (content) return content.map(inside);
    if (name === 'AbortSignal') {
      const what = 'an AbortSignal, which can follow its original only while a call runs';
      return context.isArgument ? [] : { what, fix: 'Pass it as an argument.' };
    }
    if (/^Promise(Like)?$/.test(name)) return { what: 'a promise', fix: 'Await it first.' };
    if (name === 'Function') return { what: 'a function', fix: noFunctions };
    if (/Generator|Iterator|AsyncIterable/.test(name)) {
      const fix = name.includes('Async') ? wholeResult : 'Send a list, or a page of one at a time.';
      return { what: 'an iterator', fix };
    }
    // The platform's classes are declared as an interface and a variable of one name.
    if (symbol && symbol.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Variable)) {
      return { what: `an instance of ${name}, which is not a class of the app`, fix: useCodecs };
    }
  } else {
    const base = foreignBase(type, context.program);
    if (base && context.isRegistered(name)) return [];
    if (base && isOpenError(base)) {
      const own = type.getProperties().filter((each) => isOwnSymbol(each, context.program));
      return own.filter((each) => isSent(each, false)).map(inside);
    }
    if (base && !context.isCovered(name) && !context.isCovered(base.symbol.name)) {
      const what = `an instance of ${name}, whose base class ${base.symbol.name} is not part of the app`;
      return { what, fix: useCodecs };
    }
  }

  const hasClass = context.isImplemented(name);
  const fields = type.getProperties().filter((each) => isSent(each, hasClass));
  return [
    ...fields.map(inside),
    ...checker.getIndexInfosOfType(type).map((info): Inner => ['[]', info.type]),
  ];
}

/** The class from a package that a class of the app extends, if it does. */
function foreignBase(type: ts.Type, program: ts.Program): ts.Type | undefined {
  const declared = (type as ts.TypeReference).target ?? type;
  if (!declared.isClass()) return undefined;
  const [base] = program.getTypeChecker().getBaseTypes(declared);
  const symbol = base?.getSymbol();
  if (!base || !symbol) return undefined;
  if (isOwnSymbol(symbol, program)) return foreignBase(base, program);
  const isOurs = symbol.declarations?.some((each) =>
    each.getSourceFile().fileName.includes('/libs/core/'),
  );
  return isOurs || builtInBases.test(symbol.name) ? undefined : base;
}

/**
 * Whether a property is encoded. Methods, accessors and function fields are not: the receiver's
 * class provides them.
 */
function isSent({ declarations, escapedName, name }: ts.Symbol, hasClass: boolean): boolean {
  // Under a symbol, a type alone cannot tell a brand from state. The call itself finds out.
  if (String(escapedName).startsWith('__@')) return false;
  const [declaration] = declarations ?? [];
  if (!declaration) return true;
  if (ts.isMethodSignature(declaration) || ts.isPropertySignature(declaration)) {
    const isMethod =
      !ts.isPropertySignature(declaration) || declaration.type?.kind === ts.SyntaxKind.FunctionType;
    const isBuiltIn = /\/lib\.[\w.]+\.d\.ts$/.test(declaration.getSourceFile().fileName);
    return !(isMethod && (hasClass || isBuiltIn));
  }
  if (!ts.isClassLike(declaration.parent)) return true;
  if (!ts.isPropertyDeclaration(declaration)) return false;
  const { initializer, parent } = declaration;
  if (initializer && ts.isFunctionLike(initializer)) return false;
  return !parent.getText().includes(`this.${name}.bind(this)`);
}
