import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Queue } from '../../src/base/queue';

it('a queue behaves as an array does, whatever is taken out of its middle', () => {
  const step = fc.tuple(fc.constantFrom('push', 'push', 'push', 'shift', 'remove', 'remove', 'drain'), fc.nat(12));
  const property = fc.property(fc.array(step, { maxLength: 40, size: 'max' }), (steps) => {
    const queue = new Queue();
    const array = [];
    for (const [action, item] of steps) {
      const at = array.indexOf(item);
      if (action === 'shift') expect(queue.shift()).toBe(array.shift());
      else if (action === 'drain') expect(queue.drain()).toEqual(array.splice(0));
      else if (action === 'remove') {
        expect(queue.remove(item)).toBe(at >= 0);
        if (at >= 0) array.splice(at, 1);
      } else if (at < 0) {
        queue.push(item);
        array.push(item);
      }
      expect([[...queue], queue.length, queue.peek(), queue.peekLast()]).toEqual([
        array,
        array.length,
        array[0],
        array.at(-1),
      ]);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
