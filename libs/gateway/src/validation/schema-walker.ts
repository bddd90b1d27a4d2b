import { tagOf, type Class, type Classes } from '@seamline/codec';
import { didYouMean } from '@seamline/config';
import { isAny, type JsonSchema } from '@seamline/runtime';
import { instanceSources } from '../values/instance-sources';
import { asWritten, holdsRounded, toList, WrittenNumber } from '../values/written-numbers';
import { builtIn, isBytes, isFileType } from './built-ins';
import type { CompiledSchema, CompiledSchemas } from './compiled-schemas';
import { bigintViolation, roundingViolation } from './exact-numbers';
import { flatten, type FlatInstance } from './instances';
import { maxIssues, stepTo, type WalkResult } from './issues';
import {
  describeExpected,
  describeFound,
  hasType,
  isObject,
  isPlainObject,
  itemSchema,
  joinAlternatives,
  literalsOf,
  propertyOf,
  standsForList,
  type Data,
} from './kinds';
import { fitsTemplate } from './templates';
import { choose, flatMembers, type Choice, type MemberChecker } from './unions';

const refusal = (message: string, path: string = ''): WalkResult => ({
  issues: [{ path, message }],
  extras: 0,
});

function join(
  all: WalkResult | undefined,
  key: string | number,
  one: WalkResult | undefined,
): WalkResult | undefined {
  if (!one) return all;
  all ??= { issues: [], extras: 0 };
  all.extras += one.extras;
  for (const { path, message } of one.issues.slice(0, maxIssues - all.issues.length))
    all.issues.push({ path: stepTo(key) + path, message });
  return all;
}

function withLimits(
  { violation }: CompiledSchema,
  value: unknown,
  inner: WalkResult | undefined,
): WalkResult | undefined {
  const message = violation(value);
  return message ? { extras: 0, issues: [{ path: '', message }, ...(inner?.issues ?? [])] } : inner;
}

const isFull = (outcome: WalkResult | undefined): boolean =>
  !!outcome && outcome.issues.length >= maxIssues;

/**
 * Walks one call's arguments along their schemas, wherever Ajv's fast check did not accept them.
 */
export class SchemaWalker implements MemberChecker {
  /** Set when a field must be dropped or an instance rebuilt, even if the schema builds nothing. */
  mayChange = false;
  readonly #choices = new Map<JsonSchema[], Map<unknown, Choice>>();

  /** @param dropsExtras unknown fields are dropped, not reported */
  constructor(
    readonly schemas: CompiledSchemas,
    readonly classes: Classes,
    private readonly dropsExtras: boolean,
  ) {}

  /** Undefined if `value` is valid. */
  check(written: JsonSchema, value: unknown): WalkResult | undefined {
    const rule = this.schemas.of(written);
    const { schema } = rule;
    if (isAny(schema))
      return value === null && schema['x-notNull'] ? refusal('must not be null') : undefined;
    if (value instanceof WrittenNumber) return this.#rounded(written, value);
    if (typeof value === 'object' && !holdsRounded(value) && rule.passes(value)) return undefined;
    if (schema.not) return unsendable(schema, value);
    const special = schema['x-type'];
    if (special === 'Map' || special === 'Set') {
      if (value instanceof (special === 'Map' ? Map : Set)) value = toList(value);
    } else if (special) return this.#builtIn(special, schema, value);
    if (standsForList(schema, value)) value = toList(value);
    // Keep the frames for each level few, or the stack would overflow below `limits.depth`.
    if (schema.anyOf) return choose(schema.anyOf, value, this).outcome;
    if (schema.type === 'object' && isPlainObject(value))
      return withLimits(rule, value, this.#fields(schema, value));
    if (schema.type === 'array' && Array.isArray(value))
      return withLimits(rule, value, this.#list(schema, value));
    return this.#plain(rule, value);
  }

  /** The member already chosen for each value. Choosing again would take exponential time. */
  choicesOf(members: JsonSchema[]): Map<unknown, Choice> {
    if (!this.#choices.has(members)) this.#choices.set(members, new Map());
    return this.#choices.get(members)!;
  }

  /** The schema of an instance's own class, if `schema` names that class. */
  classOf(schema: JsonSchema, instance: object): JsonSchema | undefined {
    const isApps = !isPlainObject(instance) && tagOf(Object.getPrototypeOf(instance) as object);
    const id =
      instanceSources.get(instance)?.id ??
      (isApps ? this.classes.idOf(instance.constructor as Class) : undefined);
    if (id === undefined) return undefined;
    if (id === schema['x-class']) return schema;
    if (!schema['x-subclasses']?.includes(id)) return undefined;
    const own = this.schemas.of(this.schemas.contracts.classes[id]!).schema;
    return own['x-class'] === id ? own : undefined;
  }

  /** Undefined for an instance that the app's own middleware has made. */
  flattened(schema: JsonSchema, instance: object): FlatInstance | undefined {
    const origin = instanceSources.get(instance);
    return (
      origin && flatten(schema, origin, (name) => !this.check(schema.properties![name]!, null))
    );
  }

  mismatch(expected: readonly JsonSchema[], value: unknown, hasRightType: boolean): WalkResult {
    const wanted = joinAlternatives(
      expected.flatMap((each) => describeExpected(each, this.schemas)),
    );
    return refusal(`must be ${wanted}${hasRightType ? '' : `, not ${describeFound(value)}`}`);
  }

  /** Both the number that the procedure would get and the one that the caller wrote must fit. */
  #rounded(schema: JsonSchema, number: WrittenNumber): WalkResult | undefined {
    const outcome = this.check(schema, number.value);
    if (outcome) return outcome;
    const messages = flatMembers([schema], this.schemas)
      .filter((each) => !this.check(each, number.value))
      .map((each) => roundingViolation(this.schemas.of(each).schema, number));
    return messages.every(Boolean) ? refusal(messages[0]!) : undefined;
  }

  #builtIn(name: string, schema: JsonSchema, value: unknown): WalkResult | undefined {
    const { is, from, check = from } = builtIn(name);
    if ((isBytes(name) || isFileType(name)) && value instanceof Uint8Array) return undefined;
    if (!is(value)) {
      const isText = schema.type === 'string';
      const fits = isText
        ? typeof value === 'string'
        : !this.#plain(this.schemas.of(schema), value);
      value = fits ? check(value as never) : undefined;
      if (value === undefined) return this.mismatch([schema], value, true);
    }
    const message = typeof value === 'bigint' && bigintViolation(schema, value);
    return message ? refusal(message) : undefined;
  }

  #template(schema: JsonSchema, text: string): WalkResult | undefined {
    const fits = (hole: JsonSchema, value: unknown): boolean => !this.check(hole, value);
    const isRight = ({ 'x-template': parts }: JsonSchema): boolean =>
      !parts || fitsTemplate(parts, text, fits);
    return isRight(schema) && (schema.allOf?.every(isRight) ?? true)
      ? undefined
      : refusal('has a part that breaks the constraints of its type');
  }

  #plain(rule: CompiledSchema, value: unknown): WalkResult | undefined {
    const { schema } = rule;
    if (schema.anyOf) return choose(schema.anyOf, value, this).outcome;
    if (!hasType(value, schema.type)) return this.mismatch([schema], value, false);
    if (literalsOf(schema)?.includes(value) === false) return this.mismatch([schema], value, true);
    let outcome: WalkResult | undefined;
    if (Array.isArray(value)) outcome = this.#list(schema, value);
    else if (isObject(value)) outcome = this.#object(schema, value);
    const limited = withLimits(rule, value, outcome);
    return limited ?? (schema['x-template'] && this.#template(schema, value as string));
  }

  #list(schema: JsonSchema, list: unknown[]): WalkResult | undefined {
    const { prefixItems = [], items } = schema;
    if (items === false && list.length > prefixItems.length)
      return refusal(`must not have more than ${prefixItems.length} items`);
    let outcome: WalkResult | undefined;
    for (let index = 0; index < list.length && !isFull(outcome); index++) {
      outcome = join(
        outcome,
        index,
        this.check(
          itemSchema(schema, index, list.length) as JsonSchema,
          asWritten(list, index, list[index]),
        ),
      );
    }
    return outcome;
  }

  #object(schema: JsonSchema, object: Data): WalkResult | undefined {
    if (isPlainObject(object)) return this.#fields(schema, object);
    this.mayChange = true;
    const own = this.classOf(schema, object);
    if (!own) {
      const name = schema['x-class']?.replace(/.*#/, '');
      return name
        ? refusal(`must be of the class ${name}, not ${describeFound(object)}`)
        : this.#fields(schema, object);
    }
    const flattened = this.flattened(own, object);
    return flattened && this.#fields(own, flattened.data);
  }

  #fields(schema: JsonSchema, object: Data): WalkResult | undefined {
    const { properties = {}, required = [], additionalProperties = true } = schema;
    let outcome: WalkResult | undefined;
    for (const name in properties) {
      const value = asWritten(object, name, propertyOf(object, name));
      if (value !== undefined) outcome = join(outcome, name, this.check(properties[name]!, value));
      else if (required.includes(name)) outcome = join(outcome, name, missing(properties[name]!));
    }
    // An instance that is given for an interface may have more fields than the interface.
    if (additionalProperties === true || (!additionalProperties && !isPlainObject(object)))
      return outcome;
    for (const name of Object.keys(object)) {
      if (isFull(outcome)) break;
      if (Object.hasOwn(properties, name) || object[name] === undefined) continue;
      if (additionalProperties) {
        outcome = join(
          outcome,
          name,
          this.#entry(schema, name, asWritten(object, name, object[name])),
        );
      } else if (!schema['x-derived']?.includes(name)) {
        this.mayChange = true;
        outcome = join(
          outcome,
          name,
          this.dropsExtras ? { issues: [], extras: 1 } : unknown(name, Object.keys(properties)),
        );
      }
    }
    return outcome;
  }

  /** Checks a field that only an index signature allows. */
  #entry(schema: JsonSchema, key: string, value: unknown): WalkResult | undefined {
    const { propertyNames: keys, patternProperties, additionalProperties } = schema;
    const [wrong] = (keys && this.check(keys, key)?.issues) ?? [];
    if (wrong) {
      const pattern = /^must match pattern "(.*)"$/s.exec(wrong.message)?.[1];
      return refusal(
        pattern ? `needs a key that matches ${pattern}` : `has a key that ${wrong.message}`,
      );
    }
    if (!patternProperties) return this.check(additionalProperties as JsonSchema, value);
    return this.schemas
      .of(schema)
      .signaturesFor(key)
      .map((each) => this.check(each, value))
      .find(Boolean);
  }
}

export function missing(schema: JsonSchema): WalkResult {
  return (schema.not && unsendable(schema, undefined)) || refusal('is missing');
}

export function unknown(name: string, known: readonly string[]): WalkResult {
  const hint = didYouMean(name, known);
  return refusal(hint ? `is unknown. ${hint}` : 'is unknown');
}

/** Only middleware can give a function, or an instance of a class from a package. */
function unsendable({ title, 'x-type': kind }: JsonSchema, value: unknown): WalkResult | undefined {
  if (kind === 'Function' && typeof value === 'function') return undefined;
  if (kind === 'Opaque' && isObject(value) && !isPlainObject(value) && !instanceSources.has(value))
    return undefined;
  return refusal(
    title ? `cannot be given. ${title} cannot be sent from outside the app` : 'must be left out',
  );
}
