import { Script } from 'node:vm';
import { dateOnVirtualTime, virtualNow } from './clock-overrides';
import { currentSources, override } from './host-sources';

type Intrinsics = [global: object, Date?: DateConstructor, Math?: Math, prototype?: object];

const prepared = new WeakSet<object>();

/** What the sandbox supplies in place of the context's own `Date` and `Math` is left alone. */
function prepare([global, date, math, prototype]: Intrinsics): void {
  const isOwn = (value: object | undefined): boolean =>
    Object.prototype.isPrototypeOf.call(prototype, value!);
  if (isOwn(math)) {
    const apply = (real: () => number): number => currentSources()?.entropy() ?? real();
    Reflect.set(math!, 'random', new Proxy(math!.random, { apply }));
  }
  if (!isOwn(date)) return;
  const value = dateOnVirtualTime(date!);
  if (!Reflect.defineProperty(global, 'Date', { value, writable: true, configurable: true }))
    return;
  Reflect.set(date!, 'now', virtualNow(date!.now));
  Reflect.set(date!.prototype, 'constructor', value);
}

/** A `vm` context has a `Date` and a `Math` of its own. Each way to run a script in one ends here. */
export function overrideContexts(): void {
  const { runInContext } = Script.prototype;
  override(Script.prototype, 'runInContext', (_, args, real) => {
    const [context] = args as [object];
    if (!prepared.has(context)) {
      const script = new Script('[this, this.Date, this.Math, ({}).__proto__]');
      prepare(runInContext.call(script, context) as Intrinsics);
      prepared.add(context);
    }
    return real(...args);
  });
}
