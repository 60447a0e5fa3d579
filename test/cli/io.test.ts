import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { Io } from '../../src/cli/io';

test('a stalled stderr holds 1 MiB, and the lines past that are counted', async () => {
  const stderr = new PassThrough();
  const io = new Io({ stdin: new PassThrough(), stdout: new PassThrough(), stderr });
  for (let line = 0; line < 5000; line++) io.log('x'.repeat(1023));
  expect(stderr.writableLength).toBe(1024 * 1024);
  let log = '';
  for await (const chunk of stderr) {
    log += chunk;
    if (log.endsWith('being read\n')) io.log('after');
    if (log.endsWith('after\n')) break;
  }
  const kept = log.match(/^x+$/gm).length;
  expect(log).toContain(`x25am: ${5000 - kept} lines were dropped here`);
});
