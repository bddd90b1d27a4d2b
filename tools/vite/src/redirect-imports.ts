import { loadImportSites, type ImportSite } from '@seamline/compiler';
import { idOf, parseId } from './ids';

/**
 * Points each import of a file that must not run here at a facade of just the names that it takes.
 * Lines stay as they are, so the source map of earlier steps still holds.
 *
 * @param fileFor gives the file that an import leads to, if that is such a file
 */
export async function redirectImports(
  code: string,
  fileFor: (site: ImportSite) => Promise<string | undefined>,
): Promise<string | undefined> {
  if (!/\b(import|from)\b/.test(code)) return undefined;
  const sites = (await loadImportSites())(code).filter(
    ({ specifier }) => !parseId(specifier).query,
  );
  const files = await Promise.all(sites.map(fileFor));
  if (!files.some(Boolean)) return undefined;
  return sites.reduceRight((text, { start, end, names }, index) => {
    const file = files[index];
    return file
      ? text.slice(0, start) + JSON.stringify(idOf(file, { take: names })) + text.slice(end)
      : text;
  }, code);
}
