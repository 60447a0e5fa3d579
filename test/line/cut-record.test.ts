import { describe, expect, it } from 'vitest';
import { Line, memoryPair } from 'x25am';
import { VirtualClock } from 'x25am/testing';

describe('the parts of a record that a reset has cut', () => {
  it('all fail if they are sent together, and a send after the failure leaves', async () => {
    const clock = new VirtualClock();
    const [near, far] = memoryPair({ carries: 'packets' });
    const lines = [
      new Line({ transport: near, clock, pvcs: [1] }),
      new Line({ transport: far, clock, pvcs: [1], role: 'dce' }),
    ];
    await clock.run(Promise.all(lines.map((line) => line.start())));
    const [sender, reader] = lines.map((line) => line.pvc(1));
    await sender.send(Buffer.alloc(128), { m: true });
    await clock.run(reader.reset());
    await reader.receive().catch(() => {});
    const parts = [sender.send(Buffer.alloc(128), { m: true }), sender.send(Buffer.from('tail'))];
    expect(await Promise.all(parts.map((part) => part.catch(({ code }) => code)))).toEqual(['X25_RESET', 'X25_RESET']);
    await sender.send(Buffer.from('next'));
    expect(String((await clock.run(reader.receive())).data)).toBe('next');
    await clock.run(Promise.all(lines.map((line) => line.stop())));
  });
});
