import type { App } from '@seamline/config';
import { SourceModule } from '../source-module';
import type { Ownership } from './ownership';
import type { Roots } from './roots';

/** The modules that a host loads once for all its segments. */
export function sharedModules(app: App, roots: Roots, ownership: Ownership): Set<SourceModule> {
  const shared = new Set(roots.resources);
  if (!app.shareImports) return shared;
  for (const module of shared) {
    for (const index of module.unit.requests.keys()) {
      const target = module.request(index);
      if (target instanceof SourceModule && !ownership.modules.has(target)) shared.add(target);
    }
  }
  return shared;
}
