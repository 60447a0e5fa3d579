import { spawn } from 'node:child_process';
import { onTestFinished } from 'vitest';
import { ROOT } from './run';

/** Starts a server, and resolves once it has printed where on loopback it listens. It is killed after the test. */
export async function startProgram(path: string, args: string[]) {
  const loader = path.endsWith('.ts') ? ['--import', 'tsx'] : [];
  const child = spawn(process.execPath, [...loader, path, ...args], { cwd: ROOT, stdio: ['ignore', 'pipe', 'pipe'] });
  const exited = new Promise((resolve) => child.on('exit', (code, signal) => resolve(signal ?? code)));
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  const port = await new Promise<number>((resolve, reject) => {
    const read = (chunk: Buffer) => {
      output += chunk;
      const found = /127\.0\.0\.1:(\d+)/.exec(String(chunk));
      if (found) resolve(Number(found[1]));
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.on('close', () => reject(new Error(`${path} ended: ${output}`)));
  });
  return { child, port, exited, output: () => output };
}
