import { describe, expect, test } from 'vitest';
import { block, bytes, data, hex, incoming, part, type RigOptions, rig, tidy, watch } from '../harness';

/** A line whose transport says, as XOT does, that it reads ahead. */
async function overXot(options: RigOptions) {
  const r = await rig(options);
  r.peer.sink?.line.readAhead?.(() => 0);
  const dataSent = async () => {
    await r.clock.settle();
    return r.peer.take().filter((packet) => (bytes(packet).readUInt8(2) & 1) === 0);
  };
  return { ...r, dataSent };
}

const STANDARD = '42 07 07 43 02 02';
const answer = (facilities: string) => `10 01 0F 00 ${hex(Uint8Array.of(bytes(facilities).length))} ${facilities}`;

describe('an incoming XOT call', () => {
  test.each([64, 256] as const)('that states 128 and 2 is taken at a PACKETSIZE of %i', async (packetsize) => {
    const r = await overXot({ line: { packetsize, l3window: 7 } });
    expect(await r.answer(await r.open(), incoming(STANDARD))).toBe(tidy('10 01 0F 00 00'));
    const sizes = { packetSize: packetsize, window: 2 };
    expect(r.am.status('$L.#A')).toMatchObject({ sending: sizes, receiving: sizes });
  });

  test('that states another size is a request to negotiate', async () => {
    const r = await overXot({ line: { packetsize: 512 } });
    expect(await r.answer(await r.open(), incoming('42 08 08'))).toBe(tidy('10 01 13 00 81'));
  });

  test('is not answered with a window below the 2 that it stated', async () => {
    const r = await overXot({ line: { l3window: 1 }, su: { negotiate: ['L3WINDOW'] } });
    expect(await r.answer(await r.open(), incoming(STANDARD))).toBe(tidy(answer('43 02 02')));
  });

  test('that was negotiated down is read at the agreed size, and still takes a whole write', async () => {
    const r = await overXot({ line: { packetsize: 256 }, su: { negotiate: ['PKTSIZE'] } });
    const file = await r.open(1);
    await r.answer(file, incoming(STANDARD));
    expect(await r.am.write(file, block('00 00', 256))).toMatchObject({ count: 258, dropped: 0 });
    await r.receive(data(0, 2, 1, 128));
    expect(await r.read(file, 130)).toBe(hex(block('00 01', 128)));
  });
});

describe('with a PACKETSIZE above the size on the wire', () => {
  async function connected(mode: number) {
    const r = await overXot({ line: { packetsize: 256, l3window: 7 } });
    const file = await r.open(mode);
    await r.call(file, answer('42 07 07 43 07 07'));
    return { ...r, file };
  }

  test.each([1, 2])('a write in mode %i is split', async (mode) => {
    const r = await connected(mode);
    expect(await r.am.write(r.file, block('00 00', 300))).toMatchObject({ count: 258, dropped: 44 });
    expect(await r.dataSent()).toEqual([data(0, 0, 1, 128), data(1, 0, 0, part(128, 128))]);
  });

  test.each([1, 2, 3])('reads in mode %i get joined packets', async (mode) => {
    const r = await connected(mode);
    const first = watch(r.read(r.file, 258));
    await r.receive(data(0, 0, 1, 128));
    expect(first.state).toBe('pending');
    await r.receive(data(1, 0, 1, part(128, 128)), data(2, 0, 1, 128), data(3, 0, 0, part(128, 5)));
    expect(first.value).toBe(hex(block('00 01', 256)));
    expect(await r.read(r.file, 258)).toBe(hex(block('00 00', 133)));
  });

  test('a change of Q, or the end of the call, ends a joined packet', async () => {
    const r = await connected(1);
    await r.receive(data(0, 0, 1, 128), data(1, 0, 1, 128, '90'));
    expect(await r.read(r.file)).toBe(hex(block('00 01', 128)));
    await r.hangUp();
    expect(await r.read(r.file)).toBe(hex(block('00 03', 128)));
  });

  test('a reset drops what was being joined', async () => {
    const r = await connected(1);
    const cut = watch(r.read(r.file));
    await r.receive(data(0, 0, 1, 128), '10 01 1B 00 00', data(0, 0, 0, '41'));
    expect(cut.error).toMatchObject({ error: 122 });
    expect(await r.read(r.file)).toBe('00 00 41');
  });
});

describe('with a PACKETSIZE below the size on the wire', () => {
  async function connected() {
    const r = await overXot({ line: { packetsize: 64 } });
    const file = await r.open(1);
    await r.call(file, answer(STANDARD));
    return { ...r, file };
  }

  test('reads get split packets, and D = 1 is acknowledged with the last', async () => {
    const r = await connected();
    await r.receive(data(0, 0, 0, 100, '50'));
    expect(await r.read(r.file, 66)).toBe(hex(block('00 01', 64)));
    await r.sent();
    expect(await r.read(r.file, 66)).toBe(`00 00 ${part(64, 36)}`);
    await r.sent('10 01 21');
  });

  test('full packets with M set leave joined', async () => {
    const r = await connected();
    for (const start of [0, 64, 128]) await r.am.write(r.file, bytes(`00 01 ${part(start, 64)}`));
    await r.am.write(r.file, bytes(`00 00 ${part(192, 3)}`));
    expect(await r.dataSent()).toEqual([data(0, 0, 1, 128), data(1, 0, 0, part(128, 67))]);
  });
});

test.each([
  ['0B 00', '0F 00 00'],
  ['0B 00 03 42 08 08', '0F 00 03 42 07 07'],
])('the mode 2 Call %s sees only the sizes that it asked for', async (call, connected) => {
  const r = await overXot({ line: { packetsize: 256 } });
  const reply = r.am.writeread(await r.open(2), bytes(call), 256);
  await r.receive(answer('42 06 06 43 02 02'));
  expect(hex((await reply).buffer)).toBe(tidy(connected));
});
