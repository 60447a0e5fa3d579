import { describe, expect, it } from 'vitest';
import { data, errorOf, type Rig, rig } from './harness';

describe.each([
  ['PTP', '42'],
  ['ITI', '42 0D'],
] as const)('input that a %s PVC loses while no READ is pending', (protocol, typed) => {
  const losses: Record<string, (rig: Rig, file: number) => Promise<unknown>> = {
    'a stop of the line': ({ am, clock }) => clock.run(am.stop().then(() => am.start())),
    'a lost link': ({ lineDown, lineUp }) => lineDown().then(lineUp),
    'a reset that fails a WRITE': async ({ am, receive }, file) => {
      const write = errorOf(am.write(file, Buffer.alloc(1000, 'x')));
      await receive('10 01 1B 00 00');
      expect(await write).toBe(122);
    },
    'an abort of the subdevice': async ({ am, receive, sent }) => {
      await am.scf('ABORT SU $L.#A; START SU $L.#A');
      await sent('10 01 1B 00 00');
      await receive('10 01 1F');
    },
  };

  it.each(Object.keys(losses))('is reported once, after %s', async (loss) => {
    const parts = await rig({ pvc: true, su: { protocol } });
    const { open, receive, read } = parts;
    const file = await open();
    await receive(data(0, 0, 0, '41 0D'));
    await losses[loss](parts, file);
    await receive(data(0, 0, 0, typed));
    expect(await errorOf(read(file))).toBe(122);
    expect(await read(file)).toBe('42');
  });
});

describe('stopping and starting again', () => {
  it('leaves the line stopped if a stop came last', async () => {
    const { am, clock } = await rig();
    const results = await clock.run(Promise.allSettled([am.stop(), am.start(), am.stop()]));
    expect(results[1]).toMatchObject({ status: 'rejected', reason: { code: 'X25_STOPPED' } });
    expect(am.status('$L').state).toBe('STOPPED');
  });
});
