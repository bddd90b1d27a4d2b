export type AnyClass = abstract new (...args: never[]) => object;

type HeaderValues = Readonly<Record<string, string>>;

export interface ConnectOptions {
  /** Sent with every call. A function is asked before each one, for a token that changes. */
  headers?: HeaderValues | (() => HeaderValues | Promise<HeaderValues>);
  /** Opens protected procedures. */
  trustKey?: string;
  /** Milliseconds that a call may take, connecting included; 0 for no limit. Default: 125,000. */
  timeout?: number;
  /** The classes to revive, errors too. Give them by name where a minifier renames classes. */
  classes?: readonly AnyClass[] | Readonly<Record<string, AnyClass>>;
}

/** What a client is without a declaration from `seamline describe --types`. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- nothing is known of the results
export type UntypedApi = any;

interface Closable {
  /** Closes the connection, which fails the calls under way. An idle one keeps no process alive. */
  [Symbol.dispose](): void;
}

/** Each method takes one object of named arguments. */
export type Client<Api> = Api & Closable;

interface Failure {
  success: false;
  code: string;
  message: string;
  /** What `connect` would have thrown. */
  error: Error;
}

type ResultKey<Name> = Name extends 'success' | 'code' | 'message' ? 'result' : Name & string;

type Success<Name, Result> = Result extends { success: boolean }
  ? Result
  : { success: true; code: 'SUCCESS'; message: string } & Record<ResultKey<Name>, Result>;

/** Each method gives `{ success, code, message }`, with its result under its own name. */
export type SafeClient<Api> = 0 extends 1 & Api
  ? UntypedApi
  : Closable & {
      [Name in keyof Api]: Api[Name] extends (...args: infer Args) => Promise<infer Result>
        ? (...args: Args) => Promise<Success<Name, Result> | Failure>
        : never;
    };
