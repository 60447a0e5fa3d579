import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/run';

test('scf lists the errors of long commands without keeping the commands', () => {
  const input = `INFO LINE $A${',A'.repeat(1000)},,\n`.repeat(500);
  const args = ['--max-old-space-size=48', join(ROOT, 'dist/cli.js'), 'scf', '-'];
  const { status, stderr } = spawnSync(process.execPath, args, { input, encoding: 'utf8' });
  expect({ status, errors: stderr.match(/expected the name of an attribute/g)?.length }).toEqual({
    status: 1,
    errors: 500,
  });
}, 120_000);
