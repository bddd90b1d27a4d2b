import { shapes, type App } from '@seamline/config';
import { join } from 'node:path';
import picomatch from 'picomatch';
import { filesUnder, wayFrom } from './files';
import type { Project } from './project';
import type { Service } from './service-file';

const withoutLead = (path: string): string => shapes.normalizePath(path).replace(/^\.?\//, '');

/** What a service's repository serves: from the target, or from the sources where only they have any. */
export function assetsOf(project: Project, service: Service | undefined): App['assets'] {
  const { repository } = service ?? {};
  if (!repository?.assets?.length) return undefined;
  const { assetRoot = '.', index = repository.indexFilename ?? 'index.html' } = repository;
  const include = repository.assets.map(withoutLead);
  const isAsset = picomatch(include);
  const folders = [project.target, project.sources].map((top) => join(top, withoutLead(assetRoot)));
  const hasAny = (folder: string): boolean =>
    filesUnder(folder).some((file) => isAsset(wayFrom(folder, file).slice(2)));
  return {
    folder: folders.find(hasAny) ?? folders[0]!,
    include,
    index: withoutLead(index),
    fallback: repository.serveIndexOnNotFound ?? false,
  };
}
