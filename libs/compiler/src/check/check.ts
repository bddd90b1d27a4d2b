import { displayPlace, renderDiagnostic, type App, type Diagnostic } from '@seamline/config';
import type { Linked } from '../link/link';
import type { Finding } from './finding';

export type { Finding };

/** A `Build`, or the `AppAnalysis` of an app that may have errors. */
type Checkable = { app: App; linked: Linked } & (
  { warnings: readonly Diagnostic[] } | { diagnostics: readonly Diagnostic[] }
);

interface CheckSettings {
  /**
   * False leaves out the rules that need types, which load TypeScript and block the thread for
   * seconds.
   */
  types?: boolean;
}

/** The findings of `seamline check` that no comment waives, sorted by file and line. */
export async function checkBuild(
  build: Checkable,
  { types = true }: CheckSettings = {},
): Promise<Finding[]> {
  // Loaded here, so that a build which finds all in its cache needs no parser.
  const { applyRules } = await import('./rules');
  const built = 'warnings' in build ? build.warnings : build.diagnostics;
  const refused = new Set(built.filter(({ severity }) => severity === 'error').map(displayPlace));
  // An import that the build refuses copies no state, so its own advice is the one to follow.
  const found = (await applyRules(build.app, build.linked, types)).filter(
    (each) => each.rule !== 'shared-state' || !refused.has(displayPlace(each)),
  );
  const all = [...built.map((each): Finding => ({ ...each, rule: 'build' })), ...found];
  return [...new Map(all.map((each) => [renderDiagnostic(each), each])).values()].sort(
    (a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0),
  );
}

/**
 * Renders a finding like a diagnostic, with the rule name that a `seamline-ignore` comment needs.
 */
export function renderFinding(finding: Finding): string {
  const { message, rule } = finding;
  return renderDiagnostic(
    rule === 'build' ? finding : { ...finding, message: `${message} [${rule}]` },
  );
}
