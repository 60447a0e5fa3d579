import { Readable, Writable } from 'node:stream';
import { run } from '../../src/cli/run';

/** Runs the command in this process. `both` is stdout and stderr in the order written. */
export async function x25am(
  args: string[],
  { stdin = '' as string | Buffer | Iterable<Buffer>, terminal = false } = {},
) {
  const output = { stdout: '', stderr: '', both: '' };
  const collect = (name: 'stdout' | 'stderr') =>
    new Writable({
      write(chunk, _, done) {
        output[name] += chunk;
        output.both += chunk;
        done();
      },
    });
  const code = await run(args, {
    stdin: Readable.from(typeof stdin === 'string' ? Buffer.from(stdin) : stdin),
    stdout: collect('stdout'),
    stderr: Object.assign(collect('stderr'), { isTTY: terminal }),
  });
  return { code, ...output };
}
