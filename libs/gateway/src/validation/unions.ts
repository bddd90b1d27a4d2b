import type { JsonSchema } from '@seamline/runtime';
import type { CompiledSchemas } from './compiled-schemas';
import { stepTo, type WalkResult } from './issues';
import {
  hasType,
  isPlainObject,
  joinAlternatives,
  literalsOf,
  propertyOf,
  standsForList,
} from './kinds';

export interface Choice {
  member?: JsonSchema;
  outcome: WalkResult | undefined;
}

/** What choosing a member needs from the `SchemaWalker` that has met the union. */
export interface MemberChecker {
  readonly schemas: CompiledSchemas;
  check(schema: JsonSchema, value: unknown): WalkResult | undefined;
  choicesOf(members: JsonSchema[]): Map<unknown, Choice>;
  mismatch(expected: readonly JsonSchema[], value: unknown, hasRightType: boolean): WalkResult;
}

/** A union's members, with those of any union inside it. */
export function flatMembers(
  members: readonly JsonSchema[],
  schemas: CompiledSchemas,
): JsonSchema[] {
  return members.flatMap((member) => {
    const { schema } = schemas.of(member);
    return schema.anyOf && !schema['x-type'] ? flatMembers(schema.anyOf, schemas) : [member];
  });
}

const ordered = new WeakMap<JsonSchema[], JsonSchema[]>();

/** Members that need no conversion come first, so that text stays text for `Date | string`. */
function inOrder(members: JsonSchema[], schemas: CompiledSchemas): JsonSchema[] {
  let all = ordered.get(members);
  if (all) return all;
  const rank = (member: JsonSchema): number => {
    const { schema } = schemas.of(member);
    return Number(!!(schema['x-type'] ?? schema['x-class']));
  };
  ordered.set(members, (all = flatMembers(members, schemas).sort((a, b) => rank(a) - rank(b))));
  return all;
}

/** The first property whose literal type rules a member out, as `kind` does in a tagged union. */
function mismatchedTag({ properties = {} }: JsonSchema, value: unknown): string | undefined {
  if (!isPlainObject(value)) return undefined;
  for (const name in properties) {
    const property = properties[name]!;
    const given = 'const' in property ? propertyOf(value, name) : undefined;
    if (given !== undefined && given !== property.const) return name;
  }
  return undefined;
}

/** The member that `value` fits. If there is none, the issues are those of the closest member. */
export function choose(members: JsonSchema[], value: unknown, walker: MemberChecker): Choice {
  const known = typeof value === 'object' ? walker.choicesOf(members) : undefined;
  let choice = known?.get(value);
  if (choice) return choice;
  const all = inOrder(members, walker.schemas);
  const tried: Required<Choice>[] = [];
  for (let index = 0; index < all.length && !choice; index++) {
    const member = all[index]!;
    const { schema } = walker.schemas.of(member);
    if (
      !(isLikely(schema, value) || schema['x-type']) ||
      mismatchedTag(schema, value) !== undefined
    )
      continue;
    const outcome = walker.check(member, value);
    if (outcome) tried.push({ member, outcome });
    else choice = { member, outcome };
  }
  choice ??= nearest(tried, value, walker.schemas) ?? {
    outcome: explain(members, value, walker),
  };
  known?.set(value, choice);
  return choice;
}

/** Whether `value` is at least of the kind that `schema` asks for. */
function isLikely(schema: JsonSchema, value: unknown): boolean {
  const { type, 'x-type': special } = schema;
  if (standsForList(schema, value)) return true;
  if (value instanceof Map) return special === 'Map';
  if (value instanceof Set) return special === 'Set';
  return type !== undefined && hasType(value, type);
}

function nearest(
  tried: Required<Choice>[],
  value: unknown,
  schemas: CompiledSchemas,
): Choice | undefined {
  const near = tried.filter(({ member }) => {
    const { schema } = schemas.of(member);
    return isLikely(schema, value) && !literalsOf(schema);
  });
  return near.sort(
    ({ outcome: a }, { outcome: b }) =>
      a!.issues.length - b!.issues.length || a!.extras - b!.extras,
  )[0];
}

/** The issue to report when no member is close to `value`. */
function explain(members: JsonSchema[], value: unknown, walker: MemberChecker): WalkResult {
  const { schemas } = walker;
  const likely = inOrder(members, schemas)
    .map((each) => schemas.of(each).schema)
    .filter((each) => isLikely(each, value));
  const tag = likely.map((each) => mismatchedTag(each, value)).find((name) => name !== undefined);
  if (tag === undefined) return walker.mismatch(members, value, likely.length > 0);
  const wanted = likely
    .filter((each) => mismatchedTag(each, value) === tag)
    .map((each) => JSON.stringify(each.properties![tag]!.const));
  return {
    issues: [{ path: stepTo(tag), message: `must be ${joinAlternatives(wanted)}` }],
    extras: 0,
  };
}
