import type { Plugin } from 'vite';
import { Apps } from './apps';
import { vitestPlugin } from './vitest-plugin';

interface PluginOptions {
  /** The app's folder, or several. By default they are looked for at and around Vite's root. */
  app?: string | URL | readonly (string | URL)[];
}

/**
 * Lets tests import procedures and classes from their source. A call enters the open simulation.
 *
 * @example
 * export default defineConfig({ plugins: [seamline()] });
 */
export function seamline({ app }: PluginOptions = {}): Plugin[] {
  const apps = new Apps(app === undefined ? undefined : [app].flat());
  return [vitestPlugin(apps)];
}
