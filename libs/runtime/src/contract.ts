/**
 * JSON Schema 2020-12. A named type is `{ "$ref": "#/$defs/<Name>" }`. What JSON has no form for
 * carries `x-type` (`Date`, `BigInt`, `Map`, `Set`, `Buffer`, `undefined`…) beside the schema of its
 * plain JSON form, and a class of the app carries its id in `x-class`.
 */
export type JsonSchema = { [keyword: string]: unknown };

/** What a procedure takes and gives, by its types and its doc comment. */
export interface Contract {
  description?: string;
  /** False for plain JavaScript, where there are no types to check by. */
  checked: boolean;
  /** An object, keyed by the names that outside callers use. */
  arguments: JsonSchema;
  result: JsonSchema;
}

export interface Contracts {
  /** By the procedure's key. */
  procedures: Record<string, Contract>;
  /** What `#/$defs/<Name>` refers to. */
  types: Record<string, JsonSchema>;
}
