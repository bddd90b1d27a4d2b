import { makeFolder, writeFiles, type Files } from '../fixtures';
import { serve } from '../processes';

/** A segment of one module, all of whose exported async functions are public. */
export function segment(name: string, code: string): Files {
  const names = [...code.matchAll(/export async function (\w+)/g)].map(([, each]) => each);
  const listings = Object.fromEntries(names.map((each) => [each, { access: 'public' }]));
  return { [`segments/${name}.json`]: { [`./${name}/main`]: listings }, [source(name)]: code };
}

export const source = (name: string) => `src/${name}/main.ts`;
export const says = (text: string) => `export async function say() { return '${text}'; }`;
export const counts = `let calls = 0; export async function count() { return ++calls; }`;
export const relays = `import { say } from '../a/main'; export async function relay() { return say(); }`;
export const failed = /The last good code is still serving/;

/** `seamline serve` on an app made of `files`. */
export async function serveFiles(files: Files, args: string[] = [], app = '') {
  const folder = makeFolder(files);
  const server = await serve(folder, app ? [app, ...args] : args);
  const request = (path: string, init?: RequestInit) => fetch(`${server.url}/rpc/${path}`, init);

  /** Does something, and waits until the output after it matches. */
  async function after(action: () => unknown, pattern: RegExp) {
    const from = server.seen.output.length;
    await action();
    return server.waitFor(pattern, from);
  }

  return {
    ...server,
    folder,
    request,
    after,
    get: async (path: string, init?: RequestInit) => (await request(path, init)).text(),
    save: (changes: Files, pattern = /Reloaded (.*) in/) =>
      after(() => writeFiles(folder, changes), pattern),
  };
}

/** Keeps several requests under way. The function that it returns ends that, and gives each answer. */
export function underLoad(request: () => Promise<Response>) {
  const answers = new Set<string>();
  let isOn = true;
  const loops = Array.from({ length: 4 }, async () => {
    while (isOn) {
      const answer = await request().then(
        async (response) => `${response.status} ${await response.text()}`,
        (error) => `failed ${error.cause?.code}`,
      );
      answers.add(answer);
    }
  });
  return async () => {
    isOn = false;
    await Promise.all(loops);
    return [...answers];
  };
}
