import fc from 'fast-check';
import { expect, test } from 'vitest';

const numRuns = Number(process.env.FUZZ_RUNS ?? 3000);
const seed = Number(process.env.FUZZ_SEED ?? 25);

/**
 * Feeds a bare parser exactly `FUZZ_RUNS` inputs. `outcomeOf` throws if the parser misbehaves. Both outcomes must be
 * common, or the inputs are not reaching far enough in.
 */
export function fuzzParser<T>(title: string, inputs: fc.Arbitrary<T>, outcomeOf: (input: T) => 'read' | 'refused') {
  test(title, { timeout: 60_000 + numRuns * 2 }, () => {
    const counts = { read: 0, refused: 0 };
    fc.assert(
      fc.property(inputs, (input) => void counts[outcomeOf(input)]++),
      { numRuns, seed },
    );
    expect(Math.min(counts.read, counts.refused)).toBeGreaterThanOrEqual(Math.floor(numRuns / 50));
  });
}

/** One of `samples`, with up to three short runs of it cut out or replaced by one of `pieces` or any character. */
export function damagedText(samples: string[], pieces: string[]) {
  const anyCharacter = fc.nat(0xffff).map((code) => String.fromCharCode(code % 2 ? code >> 9 : code));
  const edit = fc.tuple(fc.nat(), fc.nat(3), fc.oneof(fc.constantFrom('', ...pieces), anyCharacter));
  return fc.tuple(fc.constantFrom(...samples), fc.array(edit, { maxLength: 3 })).map(([sample, edits]) =>
    edits.reduce((text, [place, cut, added]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + added + text.slice(at + cut);
    }, sample),
  );
}
