import type { ReloadReport } from '@seamline/assembly';
import type { Compiler } from '@seamline/compiler';
import { renderDiagnostic, type Diagnostic } from '@seamline/config';

const firstProgress = 1500;
const nextProgress = 2000;

/** Says now and then how far a build has come, if it takes long. */
export async function withProgress<T>(compiler: Compiler, build: Promise<T>): Promise<T> {
  const say = (): void => {
    console.log(`Compiling… ${compiler.inputs.length} files so far.`);
    timer = setTimeout(say, nextProgress);
  };
  let timer = setTimeout(say, firstProgress);
  try {
    return await build;
  } finally {
    clearTimeout(timer);
  }
}

/** Prints what came of each save. */
export class Reports {
  #warnings = new Set<string>();
  #isFailing = false;

  /** Prints those that are new. One that has only moved to another line is not. */
  warn(warnings: readonly Diagnostic[]): void {
    const keyOf = ({ file, message }: Diagnostic): string => `${file} ${message}`;
    for (const warning of warnings) {
      if (!this.#warnings.has(keyOf(warning))) console.error(renderDiagnostic(warning));
    }
    this.#warnings = new Set(warnings.map(keyOf));
  }

  show({ ok, error, diagnostics, started, removed, ms }: ReloadReport): void {
    const wasFailing = this.#isFailing;
    this.#isFailing = !ok;
    if (!ok) return console.error(`\n${error}\n\nThe last good code is still serving.`);
    this.warn(diagnostics);
    const lines = [
      ...(started.length > 0 ? [`Reloaded ${started.join(', ')} in ${ms} ms.`] : []),
      ...(removed.length > 0 ? [`Stopped ${removed.join(', ')}.`] : []),
    ];
    if (lines.length > 0) console.log(lines.join(' '));
    else console.log(wasFailing ? 'No errors now.' : 'Rebuilt; no host needed a reload.');
  }
}
