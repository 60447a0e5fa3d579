import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/run';

const REPORT_PEAK = 'data:text/javascript,process.on("exit", () => console.log(process.resourceUsage().maxRSS))';
const filled = (start, piece, end = '') => start + piece.repeat(3_990_000 / piece.length) + end;

test.each([
  ['commas', filled('ALTER $L', ','), /expected the name of an attribute/],
  ['attributes', filled('ALTER $L', ',A'), /^x25am: stdin:1:/],
  ['one list', filled('ALTER $L, RPOA (', '1,', '1)'), /RPOA must be/],
  ['names', filled('INFO SU (', '$L.#A,', '1)'), /^x25am: stdin:1:/],
  ['doubled quotes', filled('ALTER $L, NUI "', '""', '"'), /nui must be/],
  ['long commands that fail', `INFO LINE $A${',A'.repeat(3000)},,\n`.repeat(600), /expected the name of an attribute/],
])(
  'scf refuses 4 MB of %s within 256 MB',
  (_, input, message) => {
    const args = ['--import', REPORT_PEAK, join(ROOT, 'dist/cli.js'), 'scf', '-'];
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { input, encoding: 'utf8' });
    expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(message) });
    expect(Number(/(\d+)\n$/.exec(stdout)?.[1])).toBeLessThan(256 * 1024);
  },
  120_000,
);
