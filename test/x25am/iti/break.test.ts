import { describe, expect, test } from 'vitest';
import type { BreakEvent } from 'x25am';
import {
  ACK,
  block,
  bytes,
  conversationSet,
  errorOf,
  type ItiRig,
  online,
  paged,
  result,
  SET,
  text,
  watch,
} from './rig';

const interrupt = (t: ItiRig) => t.packet('23 00');
const indicate = (t: ItiRig) => t.x29('03 08 01');
const press = async (t: ItiRig) => {
  await interrupt(t);
  await indicate(t);
};

/** The rig's file owns BREAK, and the PAD has been told. */
async function owned(mode = 0) {
  const t = await online();
  const breaks: BreakEvent[] = [];
  t.am.on('break', (event) => breaks.push(event));
  await t.setmode(11, 7, mode);
  t.write('');
  await t.take();
  return { ...t, breaks };
}

describe('the key', () => {
  test('BRK-1 BRK-2 ERR-7 ERR-21 IG-21 the interrupt is confirmed and ends the read; the indication has output resumed', async () => {
    const t = await online();
    const read = t.read();
    await t.type('LOST');
    await interrupt(t);
    await t.sent('packet 27');
    expect(result(read)).toBe(111);
    await indicate(t);
    await t.sent('Q 02 08 00');
  });

  test('ITI-12 IG-21 an indication alone counts, and without 8:1 draws no Set', async () => {
    const t = await owned();
    const read = t.read();
    await t.x29('03');
    await t.sent();
    expect([result(read), t.breaks.length]).toEqual([111, 1]);
  });

  test('IG-21 the two are one BREAK, even with a read between, and input from before it is dropped', async () => {
    const t = await owned();
    await t.type('OLD\r', 'OLD\r', 'OLD');
    await interrupt(t);
    const read = t.read();
    await indicate(t);
    await t.type('NEW\r');
    expect([result(read), t.breaks.length]).toEqual(['NEW', 1]);
  });

  test('a prompt written between the two is not discarded by the PAD', async () => {
    const t = await owned();
    await interrupt(t);
    t.writeread('?');
    await t.sent('packet 27', 'Q 02 08 00', '3F');
  });

  test('IG-21 writes get 111 and stop, with their M sequence properly ended', async () => {
    const t = await owned();
    t.window.isOpen = false;
    const writes = [t.write('x'.repeat(4000)), t.write('NEVER')];
    await press(t);
    t.window.isOpen = true;
    const packets = (await t.take()).map((packet) => packet.slice(0, 10));
    expect(packets).toEqual(['M 78 78 78', 'M 78 78 78', 'packet 27', '78 78 78 7', 'Q 02 08 00']);
    expect(writes.map(result)).toEqual([111, 111]);
  });

  test('BRK-6 IG-21 further ones are ignored until a read, but output is always resumed', async () => {
    const t = await owned();
    await press(t);
    t.write('A');
    await t.take();
    await press(t);
    await t.sent('packet 27', 'Q 02 08 00');
    expect(t.breaks).toHaveLength(1);
    t.writeread('?');
    await press(t);
    expect(t.breaks).toHaveLength(2);
  });

  test('BRK-2 in page mode it ends the exchange, and the next begins cleanly', async () => {
    const t = await paged();
    const requests = [t.read(), t.writeread('?')];
    await t.send('02 30 41');
    await press(t);
    await t.take();
    requests.push(t.write('B'));
    await t.send(ACK);
    await t.wait(100_000);
    await t.sent(block('1', 'B'));
    expect(requests.map(result)).toEqual([111, 111, '']);
  });
});

describe('ownership', () => {
  test('BRK-3 ISM-11 IG-1 the PAD reports BREAK only while it has an owner', async () => {
    const t = await online();
    expect(await t.setmode(11, 0x0105, 1)).toEqual([0, 0]);
    t.read();
    await t.sent(conversationSet({ onBreak: '15' }));
    await t.setmode(11, 0x0106);
    t.read();
    await t.sent();
    expect(await t.setmode(11, 0, 0)).toEqual([0x0106, 1]);
    t.read();
    await t.sent(SET);
  });

  test('BRK-5 ISP-3 IG-20 the owner hears, with its own file number and its tag', async () => {
    const t = await online();
    const [owner, other] = [t.am.process(), t.am.process()];
    const heard: unknown[] = [];
    owner.on('break', (event) => heard.push(event));
    other.on('break', () => heard.push('the wrong process'));
    await other.open('$L.#A');
    await owner.open('$L.#A');
    const file = await owner.open('$L.#A');
    const value = bytes('00 07 00 01 80 01 00 02');
    expect(await owner.setparam(file, 3, value)).toEqual(Buffer.alloc(8));
    expect(await owner.setparam(file, 3)).toEqual(value);
    expect(await t.setmode(11)).toEqual([7, 1]);
    await press(t);
    expect(heard).toEqual([{ subdevice: '$L.#A', file: 2, tag: 0x80010002 }]);
  });

  test.each([0, 6, 10])('ISP-3 a count of %i is error 21', async (count) => {
    const t = await online();
    expect(await errorOf(t.am.setparam(t.file, 3, Buffer.alloc(count)))).toBe(21);
  });

  test('ISM-11 passing the last params hands BREAK back', async () => {
    const t = await owned();
    const second = await t.open();
    const last = await t.am.setmode(second, 11, 8, 0);
    await press(t);
    await t.am.setmode(second, 11, ...last);
    t.read();
    await press(t);
    expect(t.breaks.map(({ file }) => file)).toEqual([second, t.file]);
  });

  test('with no owner nobody hears', async () => {
    const t = await owned(1);
    await t.setmode(11, 0);
    await press(t);
    expect([t.breaks, await t.setmode(12)]).toEqual([[], [0, 0]]);
  });
});

describe('break access', () => {
  test('BRK-3 BRK-4 ISM-12 IG-21 break mode begins with the key, and shuts out opens without break access', async () => {
    const t = await owned(1);
    const other = await t.open();
    const tryWrite = (file: number) => errorOf(t.am.write(file, text('A')));
    expect(await tryWrite(other)).toBe(0);
    await press(t);
    await t.take();
    expect([await tryWrite(other), await tryWrite(t.file), await errorOf(t.am.read(other, 1))]).toEqual([
      110, 110, 110,
    ]);
    await t.sent();
    expect(await t.setmode(12, undefined, 1)).toEqual([1, 0]);
    expect([await tryWrite(other), await tryWrite(t.file)]).toEqual([110, 0]);
    expect(await t.setmode(12, undefined, 0)).toEqual([1, 1]);
    expect(await tryWrite(other)).toBe(0);
  });

  test("IG-21 ERR-6 param1 of SETMODE 12 is the terminal's mode, and param2 this open's access", async () => {
    const t = await online();
    await t.setmode(12, 0, 1);
    expect(await t.setmode(12, 1)).toEqual([0, 1]);
    expect(await t.setmode(12, 1, 0)).toEqual([1, 1]);
    expect(await errorOf(t.am.write(t.file, text('A')))).toBe(110);
  });

  test('BRK-3 in normal mode the key shuts nobody out', async () => {
    const t = await owned(0);
    await press(t);
    expect(await errorOf(t.am.write(await t.open(), text('A')))).toBe(0);
  });

  test("BRK-7 the owner's close restores normal access, and disables BREAK", async () => {
    const t = await owned(1);
    const other = await t.open();
    await press(t);
    await t.take();
    await t.am.close(t.file);
    watch(t.am.write(other, text('A')));
    await t.sent(SET, '41 0D 0A');
  });

  test('the next caller is not shut out', async () => {
    const t = await owned(1);
    await press(t);
    await t.packet('13 00 00');
    await t.connect();
    expect(await errorOf(t.am.write(t.file, text('A')))).toBe(0);
  });
});
