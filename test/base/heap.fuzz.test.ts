import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Heap } from '../../src/base/heap';

const settings = { numRuns: Number(process.env.FUZZ_RUNS ?? 300), seed: Number(process.env.FUZZ_SEED ?? 25) };

test('the first item has the lowest rank, and was given it first', () => {
  const changes = fc.array(fc.tuple(fc.nat(20), fc.option(fc.nat(50), { freq: 3 })), { maxLength: 100, size: 'max' });
  fc.assert(
    fc.property(changes, (list) => {
      const [heap, ranks] = [new Heap(), new Map()];
      for (const [item, rank] of list) {
        ranks.delete(item);
        for (const each of [heap, ranks]) rank === null ? each.delete(item) : each.set(item, rank);
        const lowest = Math.min(...ranks.values());
        expect(heap.first).toBe([...ranks].find(([, each]) => each === lowest)?.[0]);
      }
    }),
    settings,
  );
});
