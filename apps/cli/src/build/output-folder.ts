import { displayPath } from '@seamline/config';
import { buildFileName, readBuildFile, SetupError, type BuildFile } from '@seamline/server';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';

const stagingPrefix = '.seamline-staging-';

/** The names in `out` that an earlier build wrote. Throws unless the folder is new, empty or a build's. */
function earlierEntries(out: string): string[] {
  if (!existsSync(out)) return [];
  const fix = 'Choose another folder with --out.';
  if (!statSync(out).isDirectory()) throw new SetupError(`${displayPath(out)} is a file. ${fix}`);
  const names = readdirSync(out).filter((name) => !name.startsWith(stagingPrefix));
  const earlier = readBuildFile(out);
  // Filter the real listing, so that the build file cannot name a path outside the folder.
  if (earlier) return names.filter((name) => earlier.entries.includes(name));
  if (names.every((name) => /^\.(gitkeep|gitignore|DS_Store)$/.test(name))) return [];
  throw new SetupError(
    `${displayPath(out)} holds files that "seamline build" did not write, so it is left as it is. Choose another folder with --out, or empty this one if nothing needs them.`,
  );
}

function isRunning(pid: number): boolean {
  try {
    // In a container, each build may have the same id as the last.
    return pid > 0 && pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Deletes the staging folders of killed builds. Throws if another build is running. */
function clearOtherBuilds(out: string, own: string): void {
  for (const name of readdirSync(out)) {
    const folder = join(out, name);
    if (!name.startsWith(stagingPrefix) || folder === own) continue;
    const pid = parseInt(name.slice(stagingPrefix.length), 10);
    if (isRunning(pid)) {
      throw new SetupError(
        `Another build (process ${pid}) is writing to ${displayPath(out)}. Wait for it, or choose another folder with --out. If that process is no build, delete ${displayPath(folder)}.`,
      );
    }
    rmSync(folder, { recursive: true, force: true });
  }
}

/**
 * Lets `write` fill a staging folder, then moves its contents into `out` to replace the last build.
 * Other files in `out` are kept. If `write` throws, the last build is kept too.
 */
export async function replaceOutput(
  out: string,
  write: (folder: string) => Promise<Omit<BuildFile, 'entries'>>,
): Promise<void> {
  let staging: string | undefined;
  try {
    // Check that `out` is safe to use before creating anything in it.
    earlierEntries(out);
    mkdirSync(out, { recursive: true });
    staging = mkdtempSync(join(out, `${stagingPrefix}${process.pid}-`));
    clearOtherBuilds(out, staging);
    const earlier = earlierEntries(out);
    const described = await write(staging);
    const entries = readdirSync(staging).sort();
    const foreign = entries.find((name) => !earlier.includes(name) && existsSync(join(out, name)));
    if (foreign) {
      throw new SetupError(
        `${displayPath(join(out, foreign))} is in the way, and "seamline build" did not write it. Move it, or choose another folder with --out.`,
      );
    }

    // Move whole folders, so that an interrupted build leaves no service with half its files.
    const replaced = mkdtempSync(join(staging, 'replaced-'));
    for (const name of earlier) renameSync(join(out, name), join(replaced, name));
    // The build file goes first, so that the next build recognises the folder if this one is
    // interrupted.
    const text = JSON.stringify({ ...described, entries }, undefined, 2);
    writeFileSync(join(staging, buildFileName), `${text}\n`);
    for (const name of [buildFileName, ...entries])
      renameSync(join(staging, name), join(out, name));
  } catch (cause) {
    const { syscall, message } = cause as NodeJS.ErrnoException;
    if (!syscall) throw cause;
    throw new SetupError(`The build cannot be written to ${displayPath(out)}: ${message}`, {
      cause,
    });
  } finally {
    if (staging) rmSync(staging, { recursive: true, force: true });
  }
}
