/** Follows the tutorial as written, in an empty folder outside the checkout that holds only the packed file. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { ROOT, run } from '../support/run';

const TEN_MINUTES = 600_000;
const folder = mkdtempSync(join(tmpdir(), 'x25am-tutorial-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const tutorial = readFileSync(join(ROOT, 'docs/guides/tutorial.md'), 'utf8');
const steps = [...tutorial.matchAll(/(?:Save this as `(.+)`:\n\n)?^```(\w+)\n([\s\S]*?)^```$/gm)];

const shell = (commands: string) => run('sh', ['-ec', commands], folder, TEN_MINUTES);
const withoutTimesAndPorts = (text: string) => text.replace(/^\S+Z /gm, '').replace(/(?<=127\.0\.0\.1):\d+/g, '');

test('every step of the tutorial works as written', { timeout: TEN_MINUTES }, async () => {
  const packed = await run('npm', ['pack', '--ignore-scripts', '--pack-destination', folder], ROOT, TEN_MINUTES);
  expect(packed.status, packed.stderr).toBe(0);

  let last = { commands: '', stdout: '' };
  for (const [, file, language, code] of steps) {
    if (language === 'js') {
      writeFileSync(join(folder, file), code);
      continue;
    }
    const [, commands = code, shown] = /^\$ (.*)\n([\s\S]*)/.exec(code) ?? [];
    const { status, stdout, stderr } = await shell(commands);
    expect(status, commands + stdout + stderr).toBe(0);
    if (shown) expect(withoutTimesAndPorts(stdout + stderr)).toBe(withoutTimesAndPorts(shown));
    last = { commands, stdout };
  }
  expect(last.stdout).toMatch(/pass 1\n\W+fail 0/);

  const bank = join(folder, 'bank.mjs');
  writeFileSync(bank, readFileSync(bank, 'utf8').replace('100', '1000'));
  const failed = await shell(last.commands);
  expect(failed.status).toBe(1);
  expect(failed.stdout).toMatch(/expected: "DECLINED 500.00"\s+received: "APPROVED 500.00"[\s\S]*Call Accepted/);
});
