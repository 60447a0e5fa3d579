import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export interface Finished {
  /** The exit code, or the signal that ended a program which did not exit by itself. */
  status: number | string;
  stdout: string;
  stderr: string;
}

/** Runs a program to its end, with nothing on its stdin. */
export function run(command: string, args: string[], cwd = ROOT, timeout = 50_000) {
  const env = { ...process.env, DEBUG: '', NO_COLOR: '1', NODE_ENV: '' };
  return new Promise<Finished>((resolve) => {
    const child = execFile(command, args, { cwd, env, timeout, maxBuffer: 1 << 26 }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.signal ?? error.code ?? 1) : 0, stdout, stderr }),
    );
    child.stdin?.end();
  });
}

export const runExample = (name: string) => run(process.execPath, ['--import', 'tsx', `examples/${name}.ts`]);

/** A folder inside the package, where `x25am` resolves to the build. It is removed after the file's tests. */
export function scratchFolder(name: string) {
  mkdirSync(join(ROOT, 'test/.scratch'), { recursive: true });
  const folder = mkdtempSync(join(ROOT, 'test/.scratch', `${name}-`));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
