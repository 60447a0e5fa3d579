import { describe, expect, test } from 'vitest';
import { X25Error } from 'x25am';
import { block, bytes, data, errorOf, hex, part, pattern, type Rig, rig, tidy, watch } from '../harness';

const RESET = '10 01 1B 00 00';
const CONFIRMED = '10 01 1F';

const dropped = ({ events }: Rig) => events.filter(({ name }) => name === 'DATA-DROPPED').map(({ message }) => message);

async function pvc(mode = 0, nowait = 0, line = {}) {
  const r = await rig({ pvc: true, line });
  return { ...r, file: await r.open(mode, { nowait }) };
}

/** A read of `count` takes these packets, and is then cancelled. */
async function cancelledRead(r: Rig & { file: number }, count: number, ...packets: string[]) {
  const limit = new AbortController();
  watch(r.am.read(r.file, count, { signal: limit.signal }));
  await r.receive(...packets);
  limit.abort();
}

describe('a cancelled mode 0 read', () => {
  test('gives back more than its own count', async () => {
    const r = await pvc();
    await cancelledRead(r, 10, data(0, 0, 1, 128));
    await r.receive(data(1, 0, 0, part(128, 4)));
    expect(await r.am.read(r.file, 999)).toMatchObject({ buffer: pattern(132), dropped: 0 });
  });

  test('keeps at most MAXIOSIZE, and the next read counts the rest as dropped', async () => {
    const r = await pvc(0, 0, { maxiosize: 200 });
    await cancelledRead(r, 10, data(0, 0, 1, 128), data(1, 0, 1, part(128, 128)));
    await r.receive(data(2, 0, 0, '01'));
    expect(await r.am.read(r.file, 150)).toMatchObject({ buffer: pattern(150), dropped: 107 });
  });

  test('gives back packets to a read in another mode', async () => {
    const r = await pvc();
    await cancelledRead(r, 999, data(0, 0, 1, 128), data(1, 0, 1, part(128, 128)));
    await r.am.setmode(r.file, 31, 1);
    await r.receive(data(2, 0, 0, '41'));
    const reads = [await r.read(r.file), await r.read(r.file), await r.read(r.file)];
    expect(reads).toEqual([`00 01 ${part(0, 128)}`, `00 01 ${part(128, 128)}`, '00 00 41']);
  });

  test('leaves nothing after a reset', async () => {
    const r = await pvc();
    await cancelledRead(r, 999, data(0, 0, 1, 128));
    await r.receive(RESET, data(0, 0, 0, '41'));
    expect([await errorOf(r.read(r.file)), await r.read(r.file)]).toEqual([122, '41']);
  });
});

describe.each([1, 2, 3])('in mode %i, the rest of a record that a reset has cut', (mode) => {
  const rest = bytes('00 00 5A');
  async function begun(nowait = 0) {
    const r = await pvc(mode, nowait);
    const start = block('00 01', 128);
    await (nowait ? (r.am.write(r.file, start, { tag: 1 }) ?? r.am.awaitio(r.file)) : r.am.write(r.file, start));
    await r.sent(data(0, 0, 1, 128));
    return r;
  }

  test('fails once with 122, and the next read still reports the reset', async () => {
    const r = await begun();
    await r.receive(RESET);
    expect(await errorOf(r.am.write(r.file, block('00 01', 128)))).toBe(122);
    await r.sent(CONFIRMED);
    await r.am.write(r.file, rest);
    await r.sent(data(0, 0, 0, '5A'));
    expect(await r.read(r.file).catch(({ error }) => error)).toBe(mode === 2 ? '1b 00 00 00' : 122);
  });

  test.each(['pending', 'later'])('is sent once a %s read has reported the reset', async (when) => {
    const r = await begun();
    if (when === 'pending') watch(r.read(r.file));
    await r.receive(RESET);
    if (when === 'later') await errorOf(r.read(r.file));
    expect(await errorOf(r.am.write(r.file, rest))).toBe(0);
  });

  test('is sent once a write has failed for the reset', async () => {
    const r = await begun();
    await r.receive('10 01 05');
    const blocked = errorOf(r.am.write(r.file, block('00 01', 128)));
    await r.receive(RESET);
    expect([await blocked, await errorOf(r.am.write(r.file, rest))]).toEqual([122, 0]);
  });

  test('fails while the read that reports the reset is still waiting for AWAITIO', async () => {
    const r = await begun(2);
    r.am.read(r.file, 256, { tag: 2 });
    await r.receive(RESET);
    r.am.write(r.file, rest, { tag: 3 });
    await errorOf(r.am.awaitio(r.file));
    expect(await errorOf(r.am.awaitio(r.file))).toBe(122);
    await r.sent(CONFIRMED);
  });

  test.each([
    ['a lost link', (r: Rig) => r.lineDown().then(r.lineUp)],
    ['ABORT and START', (r: Rig) => r.am.scf('ABORT SU $L.#A; START SU $L.#A').then(() => r.receive(CONFIRMED))],
  ])('fails after %s too', async (_, interrupt) => {
    const r = await begun();
    await interrupt(r);
    expect(await errorOf(r.am.write(r.file, rest))).toBe(122);
  });

  test('is not confused with the first write of a new record', async () => {
    const r = await begun();
    await r.am.write(r.file, rest);
    await r.receive(RESET);
    expect(await errorOf(r.am.write(r.file, rest))).toBe(0);
  });
});

describe('a WRITEREAD with an older reset to report', () => {
  test.each([0, 1, 3])('fails in mode %i before it sends', async (mode) => {
    const r = await pvc(mode);
    await r.receive(RESET);
    expect(await errorOf(r.am.writeread(r.file, bytes('00 00'), 256))).toBe(122);
    await r.sent(CONFIRMED);
    const retry = watch(r.am.writeread(r.file, bytes('00 00'), 256));
    await r.sent(data(0, 0, 0, mode ? '' : '00 00'));
    expect(retry.state).toBe('pending');
  });

  test('sends in mode 2, and reads the Reset', async () => {
    const r = await pvc(2);
    await r.receive(RESET);
    expect(hex((await r.am.writeread(r.file, bytes('00 00 41'), 256)).buffer)).toBe('1b 00 00 00');
    await r.sent(CONFIRMED, data(0, 0, 0, '41'));
  });

  test("fails in mode 2 before it sends, if the reset was X25AM's own and has no packet to show", async () => {
    const r = await pvc(2);
    await r.receive(data(5, 0, 0, '41'), CONFIRMED);
    expect(await errorOf(r.am.writeread(r.file, bytes('00 00 41'), 256))).toBe(122);
    await r.sent('10 01 1B 00 01');
  });
});

describe('the parts of a record that a reset has cut', () => {
  test('all fail if they are written together, and a write after the failure is sent', async () => {
    const r = await pvc(1);
    const start = Buffer.concat([bytes('00 01'), pattern(128)]);
    await r.am.write(r.file, start);
    await r.receive(RESET);
    await r.sent(data(0, 0, 1, 128), CONFIRMED);
    const rest = [start, bytes('00 00 EE')].map((buffer) => errorOf(r.am.write(r.file, buffer)));
    expect(await Promise.all(rest)).toEqual([122, 122]);
    await r.am.write(r.file, bytes('00 00 41'));
    await r.sent(data(0, 0, 0, '41'));
  });
});

describe('the last close of a PVC', () => {
  test('with nothing unread sends nothing', async () => {
    const r = await pvc();
    await r.am.close(r.file);
    await r.sent();
    expect(dropped(r)).toEqual([]);
  });

  test('that follows a write drops input with an operator event, and no reset', async () => {
    const r = await pvc();
    await r.receive(data(0, 0, 0, '41'));
    await r.am.write(r.file, bytes('5A'));
    await r.am.close(r.file);
    await r.sent(data(0, 0, 0, '5A'));
    expect(dropped(r)).toEqual(['$L.#A: unread input was dropped, since the subdevice was closed']);
  });

  test('resets if a read has completed since that write', async () => {
    const r = await pvc();
    await r.am.write(r.file, bytes('5A'));
    await r.receive(data(0, 1, 0, '41'), data(1, 1, 0, '42'));
    await r.read(r.file);
    await r.am.close(r.file);
    await r.sent(data(0, 0, 0, '5A'), RESET);
    expect(dropped(r)).toEqual([]);
  });

  test('in the middle of a mode 1 record leaves no tail for the next open', async () => {
    const r = await pvc(1);
    await r.receive(data(0, 0, 1, 128));
    await r.read(r.file);
    await r.am.write(r.file, bytes('00 00 5A'));
    await r.am.close(r.file);
    await r.receive(data(1, 0, 0, 'EE'), data(2, 0, 0, '41'));
    expect(await r.read(await r.open(1))).toBe('00 00 41');
  });

  test('resets for a record that is half written, which the peer would join to the next', async () => {
    const r = await pvc(3);
    await r.am.write(r.file, block('00 01', 128));
    await r.am.close(r.file);
    await r.sent(data(0, 0, 1, 128), RESET);
  });

  test('lets a write that has begun finish its record', async () => {
    const r = await pvc();
    watch(r.am.write(r.file, pattern(300)));
    await r.am.close(r.file);
    await r.receive('10 01 41');
    await r.sent(data(0, 0, 1, 128), data(1, 0, 1, part(128, 128)), data(2, 0, 0, part(256, 44)));
  });
});

describe("an operator's STOP of a closed PVC", () => {
  test('still skips the rest of a record that the close dropped', async () => {
    const r = await pvc();
    await r.receive(data(0, 0, 1, 128));
    await r.am.write(r.file, bytes('5A'));
    await r.am.close(r.file);
    await r.am.scf('STOP SU $L.#A; START SU $L.#A');
    await r.receive(data(1, 0, 0, 'EE'), data(2, 0, 0, '41'));
    expect(await r.read(await r.open())).toBe('41');
  });

  test('keeps whole records for the next open', async () => {
    const r = await rig({ pvc: true });
    await r.receive(data(0, 0, 0, '41'));
    await r.am.scf('STOP SU $L.#A; START SU $L.#A');
    expect(await r.read(await r.open())).toBe('41');
  });
});

describe('input that a cleared call left unread', () => {
  test.each([
    ['the subdevice was closed', (r: Rig, file: number) => r.am.close(file)],
    ['CONTROL 12 was issued', (r: Rig, file: number) => r.am.control(file, 12)],
    ['a new call has begun', (r: Rig, file: number) => r.call(file)],
  ])('is reported to the operator when %s', async (why, act) => {
    const r = await rig();
    const file = await r.connected();
    await r.receive(data(0, 0, 0, '41'));
    await r.hangUp();
    await act(r, file);
    await r.clock.settle();
    expect(dropped(r)).toEqual([`$L.#A: unread input was dropped, since ${why}`]);
  });

  test('is reported under ITI as the call ends', async () => {
    const r = await rig({ su: { protocol: 'ITI' } });
    await r.connected();
    await r.receive(data(0, 0, 0, '41 0D'));
    await r.hangUp();
    expect(dropped(r)).toEqual(['$L.#A: unread input was dropped, since the call ended']);
  });
});

describe('the reply to a fast select call, on a line without EXTFORMAT', () => {
  const call = bytes('0B 00 02 01 80 50');

  test('is read from the Clear', async () => {
    const r = await rig();
    const reply = r.am.writeread(await r.open(2), call, 256);
    await r.receive('10 01 13 00 00 00 00 4F 4B');
    expect(hex((await reply).buffer)).toBe(tidy('13 00 00 00 00 4F 4B'));
  });

  test('waits in the Call Connected for a read that comes later', async () => {
    const r = await rig();
    const file = await r.open(2);
    await r.am.write(file, call);
    await r.receive('10 01 0F 00 00 4F 4B', data(0, 0, 0, '41'));
    expect([await r.read(file), await r.read(file)]).toEqual([tidy('0F 00 00 4F 4B'), '00 00 41']);
  });
});

test('charging information that our call asked for is read, on a line without EXTFORMAT', async () => {
  const r = await rig();
  const file = await r.open(2);
  await r.am.write(file, bytes('0B 00 02 04 01'));
  await r.receive('10 01 0F');
  const answer = r.am.writeread(file, bytes('13 00'), 256);
  await r.receive('10 01 17 00 06 C1 04 00 00 01 30');
  expect(hex((await answer).buffer)).toBe(tidy('17 00 06 C1 04 00 00 01 30'));
});

test('data that the transport says was lost with our Clear is an operator event', async () => {
  const r = await rig();
  const clearing = r.am.control(await r.connected(), 12);
  r.peer.sink?.receive(bytes('10 01 17'), { reason: new X25Error('X25_DATA_LOST', '2 packets may be lost') });
  await clearing;
  await r.clock.settle();
  expect(dropped(r)).toEqual(['$L.#A: 2 packets may be lost']);
});

describe('a call that the peer has cleared', () => {
  async function cleared() {
    const r = await rig();
    const file = await r.connected();
    await cancelledRead({ ...r, file }, 999, data(0, 0, 1, 128));
    await r.receive(data(1, 0, 0, part(128, 4)));
    await r.hangUp();
    return { ...r, file };
  }

  test('keeps the start of its unread record when the line goes down', async () => {
    const r = await cleared();
    await r.lineDown();
    await r.lineUp();
    expect(await r.read(r.file)).toBe(part(0, 132));
  });

  test.each([
    ['stop', ({ am }) => am.stop()],
    ['ABORT SU', ({ am }) => am.scf('ABORT SU $L.#A')],
  ])('has its unread input reported at %s', async (_, stop) => {
    const r = await cleared();
    await r.clock.run(stop(r));
    await r.clock.settle();
    expect(dropped(r)).toEqual([expect.stringContaining('a call has left unread input')]);
  });
});
