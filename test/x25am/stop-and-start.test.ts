import { describe, expect, it } from 'vitest';
import { data, errorOf, rig } from './harness';

describe('stopping and starting again', () => {
  it("tells a PVC's next READ, once, that input may have been lost", async () => {
    const { am, clock, open, receive, read } = await rig({ pvc: true });
    const file = await open();
    await receive(data(0, 0, 0, '41'));
    await clock.run(am.stop());
    await clock.run(am.start());
    await receive(data(0, 0, 0, '42'));
    expect(await errorOf(read(file))).toBe(122);
    expect(await read(file)).toBe('42');
  });

  it('leaves the line stopped if a stop came last', async () => {
    const { am, clock } = await rig();
    const results = await clock.run(Promise.allSettled([am.stop(), am.start(), am.stop()]));
    expect(results[1]).toMatchObject({ status: 'rejected', reason: { code: 'X25_STOPPED' } });
    expect(am.status('$L').state).toBe('STOPPED');
  });
});
