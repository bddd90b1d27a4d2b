import { override } from './host-sources';

/** Waits until all of a response's body has come, and leaves it unread. */
async function arrival(response: unknown): Promise<void> {
  try {
    await (response as Response).clone().arrayBuffer();
  } catch {
    // Node says what is wrong with it.
  }
}

/** Holds virtual time while V8 compiles WebAssembly, which no async hook reports. */
export function waitForWasmCompiles(): void {
  // It is missing under `--jitless`.
  if (typeof WebAssembly === 'undefined') return;
  for (const name of ['compile', 'instantiate']) {
    override(WebAssembly, name, ({ waitFor }, args, real) =>
      waitFor(real(...args) as Promise<unknown>),
    );
    override(WebAssembly, `${name}Streaming`, async ({ waitFor }, [source, ...rest], real) => {
      // A mock may need virtual time to answer, so the clock is held only after that.
      const response: unknown = await source;
      await arrival(response);
      return waitFor(real(response, ...rest) as Promise<unknown>);
    });
  }
}
