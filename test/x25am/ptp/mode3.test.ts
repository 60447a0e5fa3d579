import { describe, expect, test } from 'vitest';
import { block, bytes, data, errorOf, hex, part, rig, watch } from '../harness';

test('M3-1 M3-3 M3-4: Q goes on every packet of a block, and its M on the last', async () => {
  const { am, connected, sent } = await rig({ line: { l3window: 3 } });
  expect((await am.write(await connected(3), block('0002', 300))).count).toBe(302);
  await sent(data(0, 0, 1, 128, '90'), data(1, 0, 1, part(128, 128), '90'), data(2, 0, 0, part(256, 44), '90'));
});

describe('what ends a block', () => {
  async function reading(count) {
    const t = await rig({ line: { l3window: 7 } });
    const file = await t.connected(3);
    const first = watch(t.am.read(file, count));
    await t.receive(data(0, 0, 1, 128));
    return { ...t, file, first };
  }

  test('PG-23: a packet with M=0', async () => {
    const { first, receive } = await reading(258);
    expect(first.state).toBe('pending');
    await receive(data(1, 0, 0, part(128, 5)), data(2, 0, 0, '58'));
    expect(first.value?.buffer).toEqual(block('0000', 133));
  });

  test('PG-23: room for less than a full packet, so that nothing is lost', async () => {
    const { first, receive, read, file } = await reading(257);
    expect(first.value).toMatchObject({ buffer: block('0001', 128), dropped: 0 });
    await receive(data(1, 0, 0, '58'));
    expect(await read(file)).toBe('00 00 58');
  });

  test('PG-23: a change of Q', async () => {
    const { first, receive, read, file } = await reading(1026);
    await receive(data(1, 0, 1, '58', '90'), data(2, 0, 0, '59', '90'));
    expect(first.value?.buffer).toEqual(block('0001', 128));
    expect(await read(file)).toBe('00 02 58 59');
  });

  test('PG-23 M3-10: an interrupt, which the next read gets', async () => {
    const { first, receive, read, file, sent } = await reading(1026);
    await receive('10 01 23 FF', data(1, 0, 0, '58'));
    expect(first.value?.buffer).toEqual(block('0001', 128));
    await sent();
    expect([await read(file), await read(file)]).toEqual(['00 04 ff', '00 00 58']);
  });

  test('PTP-21: a remote clear, which the next read reports', async () => {
    const { am, first, hangUp, file } = await reading(1026);
    await hangUp();
    expect(first.value?.buffer).toEqual(block('0001', 128));
    expect(await errorOf(am.read(file, 1026))).toBe(140);
  });

  test('PG-5: a reset drops it', async () => {
    const { first, receive, read, file } = await reading(1026);
    await receive('10 01 1B 00 00', data(0, 0, 0, '58'));
    expect([first.error?.error, await read(file)]).toEqual([122, '00 00 58']);
  });

  test('PG-20: a cancelled read takes its packets with it, and no more', async () => {
    const { am, connected, receive, read } = await rig();
    const file = await connected(3);
    const stop = new AbortController();
    watch(am.read(file, 1026, { signal: stop.signal }));
    await receive(data(0, 0, 1, 128, '90'));
    stop.abort();
    await receive(data(1, 0, 0, '58'));
    expect(await read(file)).toBe('00 00 58');
  });
});

describe('the two-step read', () => {
  const STEP_ONE = { 1: '80', 2: '80', 3: '84 02' };

  async function twoStep(mode) {
    const t = await rig({ line: { l3window: 4 } });
    const file = await t.connected(mode);
    const ask = async (buffer = STEP_ONE[mode]) => hex((await t.am.writeread(file, bytes(buffer), 2)).buffer);
    return { ...t, file, ask };
  }

  describe.each([1, 2, 3])('in mode %i', (mode) => {
    test('TSR-1 TSR-2 TSR-3 TSR-4 TSR-5 PG-19: step one waits, and sends and takes nothing', async () => {
      const { am, file, ask, receive, sent } = await twoStep(mode);
      const size = watch(ask());
      await sent();
      expect(size.state).toBe('pending');
      await receive(data(0, 0, 0, 20, '50'));
      expect([size.value, await ask()]).toEqual(['00 16', '00 16']);
      await sent();
      expect(await am.read(file, 22)).toMatchObject({ count: 22, dropped: 0 });
    });

    test('PG-19: it measures an interrupt first, and leaves it unconfirmed', async () => {
      const { ask, receive, sent } = await twoStep(mode);
      await receive(data(0, 0, 0, 20), '10 01 23 01 02');
      expect(await ask()).toBe('00 04');
      await sent();
    });

    test('a reset or a clear ends it as it would a read', async () => {
      const { ask, receive, read, file } = await twoStep(mode);
      for (const [packet, error, buffer] of [
        ['10 01 1B 00 07', 122, '1b 00 00 07'],
        ['10 01 13 00 07', 140, '13 00 00 07'],
      ]) {
        const size = watch(ask());
        await receive(packet);
        if (mode === 2) expect([size.value, await read(file)]).toEqual(['00 04', buffer]);
        else expect(size.error?.error).toBe(error);
      }
    });

    test("TSR-4: another mode's buffer gives 179", async () => {
      const { ask } = await twoStep(mode);
      for (const buffer of mode === 3 ? ['80', 'A4 02', '80 01', '84 02 00'] : ['84 02', '81', '80 00']) {
        expect(await errorOf(ask(buffer)), buffer).toBe(179);
      }
    });
  });

  test.each([
    ['84 02', '01 07', block('0000', 261)],
    ['81 82', '01 07', block('0000', 261)],
    ['81 81', '01 02', block('0001', 256)],
    ['80 82', '00 82', block('0001', 128)],
    ['80 0C', '00 0c', block('0001', 10)],
  ])('PG-19: in mode 3, %s counts the packets that a read would join: %s', async (buffer, size, expected) => {
    const { am, file, ask, receive } = await twoStep(3);
    await receive(data(0, 0, 1, 128), data(1, 0, 1, part(128, 128)), data(2, 0, 0, part(256, 5)), data(3, 0, 0, 9));
    expect(await ask(buffer)).toBe(size);
    expect((await am.read(file, bytes(size).readUInt16BE())).buffer).toEqual(expected);
  });

  test('PG-19: in mode 3 it does not wait for the rest of a record', async () => {
    const { am, file, ask, receive } = await twoStep(3);
    await receive(data(0, 0, 1, 128));
    expect(await ask()).toBe('00 82');
    await receive(data(1, 0, 0, 1));
    expect((await am.read(file, 130)).buffer).toEqual(block('0001', 128));
  });

  test('PG-19: in mode 3 it stops at a change of Q', async () => {
    const { ask, receive } = await twoStep(3);
    await receive(data(0, 0, 1, 128), data(1, 0, 0, 5, '90'));
    expect(await ask()).toBe('00 82');
  });

  test('PG-23: only a read that step one has measured takes a short packet into less room than a full one', async () => {
    const { am, file, ask, receive, read } = await twoStep(3);
    await receive(data(0, 0, 1, 128), data(1, 0, 1, 128), data(2, 0, 1, 128), data(3, 0, 0, '58'));
    expect(await ask()).toBe('01 83');
    for (const count of [130, 130, 200]) expect((await am.read(file, count)).buffer).toEqual(block('0001', 128));
    expect(await read(file)).toBe('00 00 58');
  });

  test('PG-19: in mode 2 it measures a Clear Confirmation, which step two then reads', async () => {
    const { am, file, ask, receive, read } = await twoStep(2);
    watch(am.write(file, bytes('13 00')));
    const size = ask();
    await receive('10 01 17');
    expect([await size, await read(file, 2)]).toEqual(['00 02', '17 00']);
  });

  test('a packet that was measured in mode 2 is not read in another mode', async () => {
    const { am, file, ask, receive, read } = await twoStep(2);
    await Promise.all([ask(), receive('10 01 01', data(0, 0, 0, '58'))]);
    await am.setmode(file, 31, 1);
    expect(await read(file)).toBe('00 00 58');
  });

  test('PG-19: in mode 2 it measures an Incoming Call, which step two then reads', async () => {
    const { am, open, receive, read } = await rig();
    const file = await open(2);
    const size = am.writeread(file, bytes('80'), 2);
    await receive('10 01 0B 54 20 47 31 10 50 00 C0');
    expect([hex((await size).buffer), await read(file, 4)]).toEqual(['00 04', '0b 00 00 c0']);
  });
});
