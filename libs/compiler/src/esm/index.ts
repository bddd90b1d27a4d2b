export { Resolver } from '../resolver';
export * from './browser-modules';
export * from './bundle-modules';
export * from './es-modules';
export type { ImportSite } from './import-sites';

/** Loaded on demand, since it needs the parser. */
export async function loadImportSites(): Promise<typeof import('./import-sites').importSites> {
  return (await import('./import-sites')).importSites;
}
