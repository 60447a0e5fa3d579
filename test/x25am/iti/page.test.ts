import { describe, expect, test } from 'vitest';
import {
  ACK,
  ascii,
  block,
  bytes,
  ENQ,
  errorOf,
  type ItiRig,
  iti,
  NAK,
  online,
  PAGE_SET,
  paged,
  result,
  SET,
  T6530,
  TO_CONVERSATION,
  TO_PAGE,
  watch,
} from './rig';

const F1 = '01 40 21 20 20 03 62';
const counters = async (t: ItiRig) => (await t.get(t.file, 6)).slice(0, 11);
const x = (length: number) => 'x'.repeat(length);

describe('switching', () => {
  test('PAGE-1 PAGE-2 ISM-8 IG-14 the Set comes before the page sequence, and after the conversation one', async () => {
    const t = await online({ su: T6530 });
    const toPage = watch(t.setmode(8, 1));
    await t.sent(PAGE_SET, '04 FF 01 42 03 41');
    expect(toPage.state).toBe('pending');
    await t.send(ACK);
    expect(toPage.value).toEqual([0, 3]);
    const back = watch(t.setmode(8, 0));
    await t.sent('04 FF 01 43 03 40');
    await t.send(ACK);
    await t.sent(SET);
    expect(back.value).toEqual([1, 3]);
  });

  test('PAGE-2 CFG-86 NULLFILL puts NUL in the sequence', async () => {
    const t = await online({ su: { ...T6530, nullfill: true } });
    watch(t.setmode(8, 1));
    watch(t.setmode(8, 0));
    await t.send(ACK);
    await t.sent(PAGE_SET, '04 00 01 42 03 41', '04 00 01 43 03 40');
  });

  test('PAGE-3 NAK has the sequence sent again, even to a terminal in that mode already', async () => {
    const t = await paged();
    const again = watch(t.setmode(8, 1));
    await t.send(NAK);
    await t.sent(PAGE_SET, TO_PAGE, TO_PAGE);
    await t.send(ACK);
    expect(again.value).toEqual([1, 3]);
  });

  test('what is typed before the ACK is dropped, and the ACK may have parity', async () => {
    const t = await online({ su: T6530 });
    await t.type('OLD\r', 'OLD\r');
    const toPage = watch(t.setmode(8, 1));
    await t.type('\x02\x01', '\x86');
    expect(toPage.state).toBe('done');
  });

  test('IG-14 IG-18 a switch that fails leaves conversation mode', async () => {
    const t = await online({ su: T6530 });
    const toPage = watch(t.setmode(8, 1, 1));
    await t.wait(40_000);
    await t.sent(PAGE_SET, TO_PAGE, TO_PAGE, SET);
    expect([toPage.error?.error, await t.setmode(8)]).toEqual([171, [0, 1]]);
  });

  test('IG-14 with no call the switch follows the first Set, and writes wait for it', async () => {
    const t = await iti({ su: T6530 });
    await t.setmode(8, 1);
    watch(t.am.control(t.file, 17));
    await t.packet('13 01 00');
    expect(await t.connect()).toEqual([SET, PAGE_SET, TO_PAGE]);
    t.write('A');
    await t.sent();
    await t.send(ACK);
    await t.sent('02 30 41 03 72');
  });

  test.each([true, false])('if that switch fails, a write hears of it (issued first: %s)', async (isFirst) => {
    const t = await iti({ su: T6530 });
    await t.setmode(8, 1, 0);
    await t.connect();
    if (!isFirst) await t.wait(20_000);
    const write = t.write('A');
    await t.wait(20_000);
    t.write('B');
    await t.sent(SET, '42 0D 0A');
    expect(write.error).toMatchObject({ error: 171, message: expect.stringContaining('mode could not be set') });
  });

  test('a pending read goes on in the new mode', async () => {
    const t = await online({ su: T6530 });
    const read = t.read();
    await t.type('HALF');
    watch(t.setmode(8, 1));
    await t.send(ACK);
    await t.send(F1);
    expect(result(read)).toBe('@!  ');
  });

  test('ISM-8 IG-18 bad parameters are error 2, and an omitted one keeps its value', async () => {
    const t = await paged();
    expect([
      await errorOf(t.setmode(8, 2)),
      await errorOf(t.setmode(8, 1, 16)),
      await errorOf(t.setmode(8, undefined, 16)),
    ]).toEqual([2, 2, 2]);
    await t.setmode(8, undefined, 15);
    await t.sent();
    watch(t.setmode(8, 0));
    await t.send(ACK);
    expect(await t.setmode(8)).toEqual([0, 15]);
  });

  test('ITI-6 IG-19 a 6510 has the page mode of a 6520', async () => {
    const t = await paged({ su: { devtype: [6, 1] } });
    const read = t.read();
    await t.send(F1);
    await t.sent(ENQ, ACK);
    expect(result(read)).toBe('@!  ');
  });
});

describe('a reset of the terminal', () => {
  test('PAGE-5 PAGE-6 PAGE-7 IG-15 in page mode gives 191, and page mode is set again', async () => {
    const t = await paged();
    const requests = [t.read(), t.write('A'), t.writeread('B')];
    await t.take();
    await t.send('02 30 41');
    await t.send('05 0D');
    expect(requests.map(result)).toEqual([191, 191, 191]);
    const write = t.write('A');
    await t.sent(TO_PAGE);
    await t.send(ACK);
    await t.send(ACK);
    await t.sent('02 30 41 03 72');
    expect(write.state).toBe('done');
  });

  test('PAGE-6 PAGE-7 IG-14 in conversation mode the two may come apart, and the ACK is dropped', async () => {
    const t = await online({ su: { devtype: [6, 2] } });
    const read = t.read();
    await t.type('AB\x05', '\r');
    const next = t.writeread('?');
    await t.sent(TO_CONVERSATION, '3F');
    await t.type('\x06', 'C\x06\r');
    expect([read, next].map(result)).toEqual([191, 'C\x06']);
  });

  test('PAGE-6 ERR-18 EG-1 it is seen with only a write pending', async () => {
    const t = await online({ su: T6530 });
    t.window.isOpen = false;
    const write = t.write(x(1000));
    await t.type('\x05', '\r');
    expect(result(write)).toBe(191);
  });

  test('during a switch it has the sequence sent again', async () => {
    const t = await online({ su: T6530 });
    const toPage = watch(t.setmode(8, 1));
    await t.type('\x05\r', '\x06');
    await t.sent(PAGE_SET, TO_PAGE, TO_PAGE);
    expect(toPage.state).toBe('done');
  });

  test.each([0, 1])('IG-14 type 6,%i takes ENQ CR for input', async (subtype) => {
    const t = await online({ su: { devtype: [6, subtype] } });
    const read = t.read();
    await t.type('\x05\r');
    expect(result(read)).toBe('\x05');
  });
});

describe('READ', () => {
  test('PAGE-8 PAGE-13 PAGE-14 PAGE-18 PAGE-23 PAGE-24 IG-16 asks with ENQ, and waits for a key without a timer', async () => {
    const t = await paged();
    const read = t.read();
    await t.wait(600_000);
    await t.sent('05');
    await t.send('01 40 21');
    await t.send('20 20 03');
    await t.send('62');
    await t.sent('06');
    expect(read.value?.buffer).toEqual(bytes('40 21 20 20'));
  });

  test('PAGE-27 the key may come in a text block, with fields', async () => {
    const t = await paged();
    const read = t.read();
    await t.send(block('7', 'A!$!\x11  JOE'));
    expect(result(read)).toBe('A!$!\x11  JOE');
  });

  test('writes go on while it waits, and each read asks in its turn', async () => {
    const t = await paged();
    const requests = [t.read(), t.read(), t.write('A')];
    await t.send(`${F1} ${ACK}`);
    await t.send(block(undefined, 'B!  '));
    await t.sent(ENQ, block('0', 'A'), ACK, ENQ, ACK);
    expect(requests.map(result)).toEqual(['@!  ', 'B!  ', '']);
  });

  test('the key that answers a cancelled read is kept for the next; a block that nobody asked for is not', async () => {
    const t = await paged();
    await t.send(block(undefined, 'UNASKED'));
    const file = await t.am.open('$L.#A', { nowait: 1 });
    t.am.read(file, 80, { tag: 1 });
    t.am.cancel(file);
    await t.send(F1);
    const read = t.read();
    await t.sent(ACK, ENQ, ACK);
    expect(result(read)).toBe('@!  ');
  });

  test.each([1, 2, 3, 4, 5, 6, 0x0d, 0x15])('IG-15 a check character of %i is only that', async (lrc) => {
    const t = await paged();
    const read = t.read();
    const body = `@${String.fromCharCode(0x40 ^ 3 ^ lrc)}`;
    await t.send(block(undefined, body));
    expect(result(read)).toBe(body);
  });
});

describe('WRITE', () => {
  test('PAGE-9 PAGE-12 IG-15 IG-16 sends a text block, and completes on ACK', async () => {
    const t = await paged();
    const write = t.write('\x1bb');
    await t.sent('02 30 1B 62 03 4A');
    expect(write.state).toBe('pending');
    await t.send(ACK);
    expect(write.value?.count).toBe(2);
  });

  test.each([undefined, 0])(
    'PAGE-16 IG-16 IG-11 PAGE6520BLKSIZE %s gives blocks of 256 bytes, cut into packets',
    async (page6520blksize) => {
      const t = await paged({ su: { page6520blksize } });
      const write = t.write(x(300));
      await t.sent(`M 02 30 ${ascii(x(126))}`, `M ${ascii(x(128))}`, '78 78 03 33');
      await t.send(ACK);
      await t.sent(block('1', x(44)));
      await t.send(ACK);
      expect(write.value?.count).toBe(300);
    },
  );

  test('PAGE-16 CFG-87 IG-15 numbers run from 0 to 9 and round, a resent block keeps its own, and a switch starts again', async () => {
    const t = await paged({ su: { page6520blksize: 1 } });
    t.write(x(12));
    await t.send(NAK);
    for (let count = 0; count < 12; count++) await t.send(ACK);
    await t.sent(...[...'0012345678901'].map((number) => block(number, 'x')));
    watch(t.setmode(8, 1));
    await t.send(ACK);
    t.write('x');
    await t.sent(PAGE_SET, TO_PAGE, block('0', 'x'));
  });

  test('PAGE-17 PAGE-21 PAGE-22 IG-18 four silent attempts give 171, each counted', async () => {
    const t = await paged();
    const write = t.write('A');
    await t.wait(79_999);
    await t.sent(...Array(4).fill(block('0', 'A')));
    expect(write.state).toBe('pending');
    await t.wait(1);
    expect([result(write), await counters(t)]).toEqual([171, '00 04 00 00']);
  });

  test.each([0, 3, 15])('PAGE-22 IG-18 ERR-16 EG-1 with %i retries one more NAK gives 173', async (retries) => {
    const t = await paged();
    await t.setmode(8, undefined, retries);
    const write = t.write('A');
    for (let count = 0; count <= retries; count++) await t.send(NAK);
    await t.sent(...Array(retries + 1).fill(block('0', 'A')));
    expect([result(write), (await t.am.setparam(t.file, 6)).readUInt16BE(2)]).toEqual([173, retries + 1]);
  });

  test('IG-18 each block has its own retries', async () => {
    const t = await paged({ su: { page6520blksize: 1 } });
    const write = t.write('AB');
    for (const answer of [NAK, NAK, NAK, ACK, NAK, NAK, NAK, ACK]) await t.send(answer);
    expect(write.state).toBe('done');
  });

  test('PAGE-17 ERR-14 a shut window times out too, piles up no copies, and no ACK completes an unsent block', async () => {
    const t = await paged();
    t.window.isOpen = false;
    const write = t.write(x(256));
    await t.send(ACK);
    await t.wait(80_000);
    expect(result(write)).toBe(171);
    t.window.isOpen = true;
    expect(await t.take()).toHaveLength(3);
  });

  test("a cancelled write sends no more, and its ACK is not taken for the next one's", async () => {
    const t = await paged({ su: { page6520blksize: 1 } });
    const file = await t.am.open('$L.#A', { nowait: 1 });
    t.am.write(file, Buffer.from('AB'), { tag: 1 });
    t.am.cancel(file);
    const write = t.write('C');
    await t.send(ACK);
    await t.sent(block('0', 'A'), block('1', 'C'));
    expect(write.state).toBe('pending');
  });
});

describe('WRITEREAD', () => {
  test.each([
    ['a', undefined, '_!$!'],
    ['^', undefined, '?1234'],
    ['<', '0', 'THE PAGE'],
  ])('PAGE-10 PAGE-25 PAGE-26 IG-16 ESC %s is answered with a block in place of ACK', async (code, sequence, body) => {
    const t = await paged();
    const answer = t.writeread(`\x1b${code}`);
    await t.send(block(sequence, body));
    await t.wait(100_000);
    await t.sent(block('0', `\x1b${code}`), ACK);
    expect(result(answer)).toBe(body);
  });

  test('PAGE-11 ERR-15 EG-1 an ACK for the last block is error 172', async () => {
    const t = await paged({ su: { page6520blksize: 1 } });
    const answer = t.writeread('\x1b<');
    await t.send(ACK);
    expect(answer.state).toBe('pending');
    await t.send(ACK);
    expect(result(answer)).toBe(172);
  });

  test.each([256, 252])('PAGE-14 PAGE-15 PAGE-19 PAGE-20 IG-17 blocks of %i bytes are joined', async (size) => {
    const t = await paged();
    const answer = t.writeread('\x1b<', 2000);
    await t.take();
    await t.stream(block('0', 'a'.repeat(size)));
    await t.stream(block('1', 'b'.repeat(size)));
    expect(answer.state).toBe('pending');
    await t.stream(block('2', ''));
    await t.sent(ACK, ACK, ACK);
    expect(result(answer)).toBe('a'.repeat(size) + 'b'.repeat(size));
  });

  test.each([
    ['0', 255],
    ['0', 257],
    [undefined, 256],
  ])('IG-17 a block with number %s and %i bytes ends the message', async (sequence, size) => {
    const t = await paged();
    const answer = t.writeread('?', 2000);
    await t.stream(block(sequence, x(size)));
    expect(result(answer)).toBe(x(size));
  });

  test.each(['EOT', 'silence'])('IG-17 so does %s after a full block', async (end) => {
    const t = await paged();
    const answer = t.writeread('?', 2000);
    await t.stream(block('0', x(256)));
    await (end === 'EOT' ? t.send('04') : t.wait(20_000));
    expect(result(answer)).toBe(x(256));
  });

  test('IG-15 any number is accepted, and a repeat within a message is acknowledged and dropped', async () => {
    const t = await paged({ su: { page6520blksize: 2 } });
    const answers = [t.writeread('?'), t.writeread('?')];
    for (const [number, body] of ['z:AB', 'z:AB', '3:C', '3:D'].map((each) => each.split(':')))
      await t.send(block(number, body ?? ''));
    await t.sent(block('0', '?'), ACK, ACK, ACK, block('1', '?'), ACK);
    expect(answers.map(result)).toEqual(['ABC', 'D']);
  });

  test('PAGE-15 IG-17 what exceeds the read count is dropped and counted, even past MAXIOSIZE', async () => {
    const t = await paged();
    const answer = t.writeread('?', 10);
    for (let count = 0; count < 20; count++) await t.stream(block(`${count % 10}`, x(256)));
    await t.stream(block('0', x(5000)));
    expect(answer.value).toMatchObject({ error: 0, count: 10, dropped: 20 * 256 + 5000 - 10 });
  });

  test('IG-16 IG-18 a wrong check character draws NAK, and the fourth gives 172', async () => {
    const t = await paged();
    const bad = '02 30 41 03 73';
    const answers = [t.writeread('?'), t.writeread('?')];
    for (const each of [bad, bad, bad, '02 30 41 03 72', bad, bad, bad, bad]) await t.send(each);
    await t.sent(block('0', '?'), NAK, NAK, NAK, ACK, block('1', '?'), NAK, NAK, NAK);
    expect(answers.map(result)).toEqual(['A', 172]);
  });

  test('PAGE-21 an answer that never comes, or is no block, gives 171', async () => {
    const t = await paged();
    const answer = t.writeread('?');
    await t.type('NOISE');
    await t.wait(80_000);
    await t.sent(...Array(4).fill(block('0', '?')));
    expect(result(answer)).toBe(171);
  });

  test('PAGE-21 a block that breaks off is asked for again', async () => {
    const t = await paged();
    const answers = [t.writeread('?'), t.writeread('?')];
    await t.send('02 30 42');
    await t.wait(20_000);
    await t.send(block('0', 'A'));
    await t.send('02');
    await t.wait(80_000);
    await t.sent(block('0', '?'), NAK, ACK, block('1', '?'), NAK, NAK, NAK);
    expect([...answers.map(result), await counters(t)]).toEqual(['A', 171, '00 05 00 00']);
  });

  test('a key is read once, although a slow terminal answers both NAKs for it', async () => {
    const t = await paged();
    const reads = [t.read(), t.read()];
    await t.send('01 40 21 20 20 03 63');
    await t.wait(20_000);
    await t.send(F1);
    await t.send(F1);
    await t.sent(ENQ, NAK, NAK, ACK, ENQ);
    await t.wait(600_000);
    expect(reads.map(({ state }) => state)).toEqual(['done', 'pending']);
    await t.send(F1);
    await t.sent(ACK);
    expect(reads.map(result)).toEqual(['@!  ', '@!  ']);
  });

  test('the same key is new once the terminal has answered something else', async () => {
    const t = await paged();
    const first = t.read();
    await t.send('01 40 21 20 20 03 63');
    await t.wait(20_000);
    await t.send(F1);
    t.write('X');
    await t.sent(ENQ, NAK, NAK, ACK, block('0', 'X'));
    await t.send(ACK);
    const second = t.read();
    await t.send(F1);
    expect([first, second].map(result)).toEqual(['@!  ', '@!  ']);
  });
});

describe('SETPARAM', () => {
  test('ISP-6 IG-18 6 holds eight counters; the first two count, and wrap', async () => {
    const t = await paged();
    const rest = '00 03 00 04 00 05 00 06 00 07 00 08';
    expect(await t.am.setparam(t.file, 6, bytes(`FF FF 00 09 ${rest}`))).toEqual(Buffer.alloc(16));
    t.write('A');
    await t.wait(20_000);
    await t.send(NAK);
    expect(await t.get(t.file, 6)).toBe(`00 00 00 0A ${rest}`);
  });

  test('ISP-22 IG-25 CFG-88 22 gets and sets the timer, which REXMITTIMEOUT configures', async () => {
    expect(await (await iti()).get(1, 22)).toBe('00 14');
    const t = await paged({ su: { rexmittimeout: 300 } });
    expect(await t.am.setparam(t.file, 22, bytes('00 02'))).toEqual(bytes('01 2C'));
    const write = t.write('A');
    await t.wait(8000);
    expect(result(write)).toBe(171);
  });

  test.each([
    [6, '00 00'],
    [6, ''],
    [22, '05'],
    [22, '00 00'],
    [22, 'FF FF'],
  ])('IG-25 IG-18 %i refuses "%s" with error 2', async (fn, value) => {
    const t = await iti();
    const before = await t.get(t.file, fn);
    expect(await errorOf(t.am.setparam(t.file, fn, bytes(value)))).toBe(2);
    expect(await t.get(t.file, fn)).toBe(before);
  });
});
