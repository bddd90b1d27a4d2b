import type { SourceModule } from '../../source-module';
import type { CallStyle, Flow, FlowVariable } from '../../unit/flow';
import { callBuiltInMethod } from './built-in-methods';
import { callGlobal } from './global-functions';
import {
  argumentAt,
  argumentsFrom,
  listing,
  union,
  withPrototypes,
  type CallArguments,
  type Cell,
  type Values,
} from './heap';
import { callHooks } from './hooks';
import { ObjectAccess, type CallSite } from './object-access';
import { callPackage } from './package-calls';

/**
 * How many steps one statement may take, and how deep its calls may go, before the analysis gives
 * up on it.
 */
const stepLimit = 200_000;
const depthLimit = 100;

/**
 * Follows one top-level statement, and the functions that it calls, to find what it may change.
 * Nothing is ever overwritten: a variable holds all that it was ever given, and the statement is
 * followed again until that adds nothing.
 */
export class Evaluation extends ObjectAccess {
  /** The calls that have been followed in this pass. */
  readonly #followed = new Set<Cell>();
  #steps = 0;
  #depth = 0;

  run(flow: Flow): void {
    try {
      do {
        this.grew = false;
        this.#followed.clear();
        this.#evaluate(flow, [this.variables]);
      } while (this.grew && this.#steps < stepLimit);
    } catch (error) {
      // A very long list is more than a call can take as its arguments.
      if (!(error instanceof RangeError)) throw error;
      this.#steps = stepLimit;
    }
    if (this.#steps < stepLimit) return;
    this.unsafe('is too long to follow');
    for (const each of this.statement.evaluates) this.change(this.world.variablesOf(each), '*');
  }

  /** @param scopes the variables of the statement, and of each function around `flow` */
  #evaluate(flow: Flow, scopes: readonly Cell[]): Values {
    if (flow === 0 || this.#steps++ > stepLimit) return [];
    const frame = scopes.at(-1)!;
    const of = (inner: Flow | undefined): Values => (inner ? this.#evaluate(inner, scopes) : []);
    switch (flow[0]) {
      case 'local':
        return this.load(scopes[flow[1]]!, flow[2]);
      case 'own':
      case 'import':
        return this.world.read(this, this.#moduleOf(scopes), flow);
      case 'global':
        if (flow[1] === 'arguments') return this.#rest(flow, scopes, 0);
        return this.get([this.world.global('')], flow[1]);
      case 'assign':
        return this.#assign(flow[1], flow[2] === undefined ? undefined : of(flow[2]), scopes);
      case 'get':
        return this.get(of(flow[1]), flow[2]);
      case 'put': {
        const values = of(flow[3]);
        this.put(of(flow[1]), flow[2], flow[3] === undefined ? undefined : values);
        return values;
      }
      case 'define':
        this.define(of(flow[1]), flow[2], of(flow[3]));
        return [];
      case 'object': {
        const object = this.allocate(flow, frame);
        for (const [key, value] of flow[1]) {
          if (key === '...') this.copy([object], of(value));
          else this.store(object, key, of(value));
        }
        return [object];
      }
      case 'cursor':
        return [Object.assign(this.allocate(flow, frame), { advance() {} })];
      case 'function': {
        const cell = this.allocate(flow, frame);
        cell.closure ??= { body: flow[1], kind: flow[2], scopes };
        return [cell];
      }
      case 'argument':
        return union(this.load(frame, `argument ${flow[1]}`), this.load(frame, 'spread'));
      case 'rest':
        return this.#rest(flow, [frame], flow[1]);
      case 'call': {
        const site = this.#site(flow, frame, flow[4]);
        return this.call(of(flow[1]), of(flow[2]), this.#arguments(flow[3], scopes), site);
      }
      case 'method': {
        const site = this.#site(flow, frame, flow[3]);
        let receiver = of(flow[1]);
        // In `list.push.bind(list)`, a method that the app does not define is a built-in one.
        if (
          receiver.length === 0 &&
          flow[1] &&
          flow[1][0] === 'get' &&
          /^(call|apply|bind)$/.test(site.name)
        ) {
          receiver = [this.world.global(`Object.prototype.${flow[1][2]}`)];
        }
        const from = flow[4] === undefined ? undefined : of(flow[4]);
        return this.#method(receiver, this.#arguments(flow[2], scopes), site, from);
      }
      case 'new': {
        const site = this.#site(flow, frame, ['new', false]);
        const instance = flow[3] === undefined ? undefined : of(flow[3]);
        return this.construct(of(flow[1]), this.#arguments(flow[2], scopes), site, instance);
      }
      case 'sequence':
        return flow[1].map(of).at(-1)!;
      case 'either':
        return union(...flow[1].map(of));
      case 'convert':
        this.inspect(union(...flow[1].map(of)));
        return [];
      case 'instanceof': {
        const [value, type] = [of(flow[1]), of(flow[2])];
        callHooks(this, 'instanceof', type, value, this.#site(flow, frame, ['', false]));
        return [];
      }
      case 'items':
      case 'spread':
        return this.items(of(flow[1]));
      case 'return':
        this.store(frame, 'result', of(flow[1]));
        return [];
      case 'throw':
        this.store(this.variables, 'thrown error', of(flow[1]));
        return [];
      case 'caught':
        return this.load(this.variables, 'thrown error');
      case 'await': {
        this.unsafe('waits for a promise');
        const values = of(flow[1]);
        return union(values, this.get(values, 'resolved value'));
      }
    }
  }

  #moduleOf(scopes: readonly Cell[]): SourceModule {
    return scopes[0]!.creator!.module;
  }

  #site(flow: object, frame: Cell, [name, isDropped]: CallStyle): CallSite {
    return { place: flow, frame, name, isDropped };
  }

  #assign(variable: FlowVariable, values: Values | undefined, scopes: readonly Cell[]): Values {
    if (variable[0] === 'global') this.put([this.world.global('')], variable[1], values);
    else if (variable[0] === 'local') this.store(scopes[variable[1]]!, variable[2], values);
    else if (variable[0] === 'own') {
      const home = this.world.declaration(this.#moduleOf(scopes), variable[1]);
      if (home) this.store(this.world.variablesOf(home), variable[1], values);
    }
    return values ?? [];
  }

  /** An array of the arguments from `start` on, of the calls that `frames` stand for. */
  #rest(place: object, frames: readonly Cell[], start: number): Values {
    const array = this.allocate(place, frames.at(-1)!);
    for (const frame of frames) {
      for (const key of [...frame.fields.keys()]) {
        const isTaken = key === 'spread' || Number(/^argument (\d+)/.exec(key)?.[1]) >= start;
        if (isTaken) this.store(array, '[]', this.load(frame, key));
      }
    }
    return [array];
  }

  #arguments(flows: readonly Flow[], scopes: readonly Cell[]): CallArguments {
    const values = flows.map((each) => this.#evaluate(each, scopes));
    const spread = flows.findIndex((each) => each && each[0] === 'spread');
    if (spread < 0) return listing(...values);
    return { listed: values.slice(0, spread), rest: union(...values.slice(spread)) };
  }

  #method(receiver: Values, args: CallArguments, site: CallSite, from: Values | undefined): Values {
    const { name } = site;
    const defines = (cell: Cell): boolean =>
      cell.global !== undefined ||
      withPrototypes([cell]).some(
        (each) =>
          each.package !== undefined ||
          each.namespace ||
          (name === '*' ? this.get([each], name).length > 0 : each.fields.get(name)?.size) ||
          each.fields.has(`get ${name}`),
      );
    const isApps = (cell: Cell): boolean => cell.global === undefined && defines(cell);
    const plain = receiver.filter((cell) => (from ? !from.some(isApps) : !defines(cell)));
    const isBuiltIn = plain.length > 0 || receiver.length === 0;
    const starts = from?.filter(({ global }) => global === undefined) ?? receiver;
    return union(
      this.call(this.get(starts, name), receiver, args, site),
      isBuiltIn ? callBuiltInMethod(this, plain, args, site) : [],
    );
  }

  call(callees: Values, receiver: Values, args: CallArguments, site: CallSite): Values {
    if (this.#steps++ > stepLimit) return [];
    return union(
      ...callees.map((callee) => {
        if (callee.closure) return this.#enter(callee, receiver, args, site);
        if (callee.package !== undefined) return callPackage(this, callee, args, site);
        if (callee.global !== undefined)
          return callGlobal(this, callee.global, receiver, args, site);
        if (!callee.native || this.#followed.has(callee)) return [];
        // Only while it runs, since a function may be bound to itself.
        this.#followed.add(callee);
        const result = callee.native.call(this, receiver, args);
        this.#followed.delete(callee);
        return result;
      }),
    );
  }

  construct(types: Values, args: CallArguments, site: CallSite, instance?: Values): Values {
    const own = types.filter(({ closure }) => closure);
    const made = instance ?? (own.length > 0 ? [this.allocate(site.place, site.frame, 'new')] : []);
    if (!instance) this.define(made, '__proto__', this.get(own, 'prototype'));
    const results = this.call(types, made, args, { ...site, name: 'new' });
    // What a built-in parent such as `Map` is given ends up in the instance.
    for (const each of instance ? results : []) {
      if (each.package === undefined) {
        this.define(made, '[]', this.load(each, '[]'));
        for (const key of ['cause', 'errors'].filter((held) => each.fields.has(held)))
          this.define(made, key, this.load(each, key));
        // A parent that returns an object makes that one the instance, which gets the fields.
        if (!made.includes(each)) this.change(each, '*');
      }
      if (each.isMap) for (const cell of made) cell.isMap = true;
      if (each.isOpaque) for (const cell of made) cell.isOpaque = true;
    }
    return union(made, results);
  }

  #enter(callee: Cell, receiver: Values, args: CallArguments, site: CallSite): Values {
    const { body, kind, scopes } = callee.closure!;
    const frame = this.allocate(site.place, callee, 'frame');
    this.store(frame, 'this', receiver);
    args.listed.forEach((_, at) => this.store(frame, `argument ${at}`, argumentAt(args, at)));
    this.store(frame, 'spread', argumentsFrom(args, args.listed.length));
    const follow = (evaluation: Evaluation): Values => {
      if (!evaluation.#followed.has(frame)) {
        evaluation.#followed.add(frame);
        if (++evaluation.#depth > depthLimit) evaluation.#steps = stepLimit;
        evaluation.#evaluate(body, [...scopes, frame]);
        evaluation.#depth--;
      }
      return evaluation.load(frame, 'result');
    };
    if (kind === 'plain' || kind === 'class') return follow(this);
    const holder = this.allocate(site.place, callee, kind);
    this.store(holder, kind === 'async' ? 'resolved value' : '[]', follow(this));
    if (kind === 'generator') {
      // The statement that advances a generator is the one that runs its body.
      holder.advance = function (this: Evaluation) {
        this.store(holder, '[]', follow(this));
      };
    }
    return [holder];
  }
}
