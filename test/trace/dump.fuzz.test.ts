import { expect, test } from 'vitest';
import { parseHex, X25Error } from 'x25am';
import { randomDump, randomFrom } from './dumps';

const RUNS = Number(process.env.FUZZ_RUNS ?? 1500);
const SEED = Number(process.env.FUZZ_SEED ?? 25);
const timeout = 60_000 + RUNS * 5;

function read(text: string) {
  try {
    return { hex: parseHex(text).toString('hex') };
  } catch (error) {
    if (!(error instanceof X25Error) || !/^line \d+: /.test(error.message)) throw error;
    return { cause: error.message.replace(/^line \d+: /, '').replace(/"[^"]*"|\b\w*\d\w*\b/g, '_') };
  }
}

test('a dump in any layout is read exactly, or refused with its cause', { timeout }, () => {
  const random = randomFrom(SEED);
  const causes: Record<string, number> = {};
  let exact = 0;
  for (let run = 0; run < RUNS; run++) {
    const { bytes, print } = randomDump(random);
    const { hex, cause } = read(print());
    if (cause) causes[cause] = (causes[cause] ?? 0) + 1;
    else if (hex === bytes.toString('hex')) exact++;
    else expect(hex, print()).toBe(bytes.toString('hex'));
  }
  if (process.env.FUZZ_RUNS) console.log({ exact, ...causes });
  expect(exact / RUNS).toBeGreaterThan(0.95);
});

test('a dump that has lost a row from its middle is refused', { timeout }, () => {
  const random = randomFrom(SEED);
  for (let run = 0; run < RUNS; run++) {
    const { rows, print, countsOctetsInHex } = randomDump(random);
    if (!countsOctetsInHex || rows.length < 3) continue;
    const text = print(rows.toSpliced(1 + random.below(rows.length - 2), 1));
    expect(read(text).cause, text).toBeDefined();
  }
});
