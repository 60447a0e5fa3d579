import { describe, expect, test } from 'vitest';
import {
  ACK,
  conversationSet,
  errorOf,
  iti,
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

describe('messages from the PAD', () => {
  test.each(['05 02 04', '05 00', '05'])('ITI-12 ITI-13 the Error %s clears the call', async (message) => {
    const t = await online();
    const read = t.read();
    await t.x29(message);
    await t.sent('packet 13 00 00');
    expect(read.error).toMatchObject({ error: 140, reason: 7, message: expect.stringContaining('X.29 Error') });
  });

  test('IG-4 an Invitation to Clear clears, even behind type-ahead and a message that filled the window', async () => {
    const t = await online();
    await t.type('UNREAD\r');
    await t.x29('04');
    await t.x29('01');
    await t.sent('packet 13 00 00');
  });

  test.each(['02 02 00', '04', '06 02 00', '07 31', '00 82 02', '00 0B 0E'])(
    'ITI-11 ITI-14 IG-4 %s is dropped silently, and is never input',
    async (message) => {
      const t = await online();
      const read = t.read();
      await t.x29(message);
      await t.type('A\r');
      await t.sent();
      expect(result(read)).toBe('A');
    },
  );

  test.each([
    ['', '05 00'],
    ['09', '05 02 09'],
    ['FF 01 02', '05 02 FF'],
    ['00 0B', '05 04 00'],
    ['01 00', '05 04 01'],
    ['03 08', '05 04 03'],
  ])('the malformed or unknown message "%s" draws the Error %s, and the call goes on', async (message, answer) => {
    const t = await online();
    const read = t.read();
    await t.x29(message);
    await t.type('A\r');
    await t.sent(`Q ${answer}`);
    expect(result(read)).toBe('A');
  });

  test('a message may span packets, up to 256 bytes', async () => {
    const t = await online();
    const half = '00 '.repeat(128);
    for (let count = 0; count < 50; count++) await t.x29(half, 1);
    await t.x29('00');
    await t.sent('Q 05 0A 00');
    const speed = watch(t.setmode(22));
    await t.x29(half, 1);
    await t.x29('00 0B 0E');
    expect(speed.value).toEqual([14, 0]);
  });

  test.each([
    ['X.29 Errors', (t: Awaited<ReturnType<typeof online>>) => t.x29('09'), 'Q 05 02 09'],
    ['line cancels', (t: Awaited<ReturnType<typeof online>>) => t.send('18'), '40 0D 0A'],
  ])('at most 64 %s wait for a shut window; then input is held, and none is lost', async (_, provoke, answer) => {
    const t = await online();
    t.read();
    t.window.isOpen = false;
    for (let count = 0; count < 200; count++) await provoke(t);
    // Two answers have left, and up to a window of packets is unacknowledged.
    expect(200 - t.waiting.length).toBeGreaterThanOrEqual(66);
    expect(200 - t.waiting.length).toBeLessThanOrEqual(68);
    t.window.isOpen = true;
    expect(await t.take()).toEqual(Array(200).fill(answer));
  });
});

describe('the Set', () => {
  test.each(['X25', 'DATAPAC', 'DATEX-P', 'UNINET'] as const)(
    'CFG-60 ITI-18 ITI-27 ITI-28 IG-1 IG-2 the built-in profiles serve for %s',
    async (remotenet) => {
      const t = await iti({ su: { ...T6530, remotenet } });
      expect(await t.connect()).toEqual(['Q 02 01 01 02 01 03 7E 04 00 07 00 0D 04']);
      watch(t.setmode(8, 1));
      await t.sent('Q 02 01 00 02 00 03 00 04 04 07 00 09 00 0A 00 0C 00 0D 00 0E 00 0F 00', TO_PAGE);
    },
  );

  test("ITI-16 ITI-17 the subdevice's list replaces the line's, which replaces the profile", async () => {
    const line = {
      cpadparms: [
        [12, 1],
        [2, 0],
      ],
    } as const;
    expect(await (await iti({ line })).connect()).toEqual(['Q 02 0C 01 02 00']);
    expect(await (await iti({ line, su: { cpadparms: [[5, 1]] } })).connect()).toEqual(['Q 02 05 01']);
  });

  test('ITI-19 BPADPARMS goes out on the switch to page mode, and CPADPARMS on the switch back', async () => {
    const t = await iti({ line: { bpadparms: [[4, 1]] }, su: { ...T6530, cpadparms: [[5, 1]] } });
    await t.sent();
    await t.connect();
    await t.setmode(20, 1);
    watch(t.setmode(8, 1));
    watch(t.setmode(8, 0));
    await t.send(ACK);
    await t.send(ACK);
    await t.sent('Q 02 04 01', TO_PAGE, TO_CONVERSATION, 'Q 02 05 01 02 01');
  });

  test('ITI-19 ITI-20 ALTER sends nothing, and refuses an empty list with 590', async () => {
    const t = await iti();
    await t.am.close(t.file);
    await t.clock.run(t.am.scf('STOP SU $L.#A'));
    expect(await errorOf(t.am.scf('ALTER SU $L.#A, CPADPARMS ()'))).toBe(590);
    expect(await errorOf(t.am.scf('ALTER SU $L.#A, BPADPARMS ()'))).toBe(590);
    await t.clock.run(t.am.scf('ALTER SU $L.#A, CPADPARMS (12,1); START SU $L.#A'));
    await t.open();
    await t.sent();
    expect(await t.connect()).toEqual(['Q 02 0C 01']);
  });

  test('IG-1 a SETMODE overwrites or extends a configured list, but not its national part', async () => {
    const t = await online({
      su: {
        cpadparms: [
          [13, 7],
          [2, 1],
          [0, 0],
          [2, 9],
          [7, 9],
        ],
      },
    });
    await t.setmode(20, 0);
    t.read();
    await t.sent('Q 02 0D 07 02 00 00 00 02 09 07 09');
    await t.setmode(7, 0);
    await t.setmode(9, 0x0d0d, 0x0d0d);
    await t.setmode(11, 1);
    t.read();
    await t.sent('Q 02 0D 00 02 00 03 02 07 15 00 00 02 09 07 09');
  });

  test.each([
    [6, 1],
    [7, 1],
    [8, 0],
    [9, 0x0818],
    [10, 0],
    [20, 1],
    [27, 0],
    [31, 0],
  ])('ITI-21 ITI-23 IG-3 SETMODE %i queues the whole list for the next read or write', async (fn, param1) => {
    const t = await online();
    await t.setmode(fn, param1);
    await t.sent();
    t.write('A');
    t.write('B');
    await t.sent(SET, '41 0D 0A', '42 0D 0A');
  });

  test('IG-3 ITI-26 ISM-7 ISM-20 several SETMODEs give one Set, which waits even if a read is pending', async () => {
    const t = await online();
    t.read();
    expect(await t.setmode(20, 0xfffe)).toEqual([1, 0]);
    expect(await t.setmode(7, 0)).toEqual([1, 0]);
    await t.sent();
    t.read();
    await t.sent(conversationSet({ echo: '00', lf: '00' }));
  });

  test('fetching a mode, or setting parity, queues no Set', async () => {
    const t = await online();
    await t.setmode(20);
    await t.setmode(24, 2);
    t.read();
    await t.sent();
  });

  test('ITI-22 a SETMODE before the call is folded into the first Set', async () => {
    const t = await iti();
    await t.setmode(20, 0);
    expect(await t.connect()).toEqual([conversationSet({ echo: '00' })]);
    t.read();
    await t.sent();
  });

  test.each([
    [0x0d0d, 0x0d0d, '02'],
    [0x0d0d, 0x0d19, '7E'],
    [0x080d, 0x0d0d, '7E'],
  ])('ITI-25 interrupt characters %i, %i give parameter 3 the value %s', async (param1, param2, forward) => {
    const t = await iti();
    await t.setmode(9, param1, param2);
    expect(await t.connect()).toEqual([conversationSet({ forward })]);
  });

  test('ISM-0 IG-6 in page mode these SETMODEs are only remembered', async () => {
    const t = await paged();
    const settings = [
      [6, 0],
      [7, 0],
      [9, 0x0d0d, 0x0d0d],
      [10, 1],
      [20, 0],
      [27, 1],
      [31, 0x8000, 1],
      [38, 0, 13],
    ];
    for (const [fn = 0, param1, param2] of settings) await t.setmode(fn, param1, param2);
    t.write('AB');
    await t.send(ACK);
    await t.sent('02 30 41 42 03 30');
    watch(t.setmode(8, 0));
    await t.send(ACK);
    t.write('AB');
    await t.sent(TO_CONVERSATION, conversationSet({ echo: '00', forward: '02', lf: '00' }), '41', '42');
  });

  test('IG-1 a change of BREAK ownership queues a Set in page mode too', async () => {
    const t = await paged();
    await t.setmode(11, 1);
    t.read();
    await t.sent(PAGE_SET.replace('07 00', '07 15'), '05');
  });
});

describe('SETMODE 22', () => {
  test('ISM-22 IG-12 ITI-12 reads parameter 11, and gives each speed its code', async () => {
    const t = await online();
    const byCode = [10, 5, 0, 1, 6, 2, 4, 3, 7, -1, 12, -1, 13, -1, 14, 15, 8, 9, 16, 17, 18, 11];
    for (const [code, value] of byCode.entries()) {
      if (value < 0) continue;
      const speed = watch(t.setmode(22, 99));
      await t.sent('Q 04 0B 00');
      expect(speed.state).toBe('pending');
      await t.x29(`00 0B ${value.toString(16).padStart(2, '0')}`);
      expect(speed.value).toEqual([code, 0]);
    }
  });

  test.each(['00 8B 01', '00 0B 13'])('IG-12 the answer %s is error 172', async (answer) => {
    const t = await online();
    const speed = watch(t.setmode(22));
    await t.x29(answer);
    expect(speed.error?.error).toBe(172);
  });

  test('IG-12 silence is error 171, and no call 140', async () => {
    const t = await iti();
    expect(await errorOf(t.setmode(22))).toBe(140);
    await t.connect();
    const speed = watch(t.setmode(22));
    await t.x29('00 82 02');
    await t.wait(19_999);
    expect(speed.state).toBe('pending');
    await t.wait(1);
    expect(speed.error?.error).toBe(171);
  });

  test('answers pass type-ahead, which is kept', async () => {
    const t = await online();
    await t.type('KEPT\r');
    for (let count = 0; count < 3; count++) {
      const speeds = [watch(t.setmode(22)), watch(t.setmode(22))];
      await t.x29('00 0B 0E');
      expect(speeds.map(({ value }) => value)).toEqual([
        [14, 0],
        [14, 0],
      ]);
    }
    const read = t.read();
    await t.settle();
    expect(result(read)).toBe('KEPT');
  });
});

describe('SETMODE 28', () => {
  test('ISM-28 IG-23 restores every mode and parameter but the counters, and queues a Set', async () => {
    const t = await online({ su: { ...T6530, parity: 'EVEN', rexmittimeout: 7 } });
    const { am, file } = t;
    const changes = [
      [6, 0],
      [7, 0],
      [8, undefined, 9],
      [9, 1, 2],
      [10, 1],
      [11, 5, 1],
      [12, 1, 1],
      [20, 0],
      [24, 0],
      [27, 1],
      [30, 1],
      [31, 0x8000, 9],
      [38, 1, 10],
    ];
    const snapshot = async () => [
      ...(await Promise.all(changes.map(([fn = 0]) => t.setmode(fn)))),
      ...(await Promise.all([1, 3, 22].map((fn) => t.get(file, fn)))),
    ];
    const configured = await snapshot();
    expect(configured.slice(0, 13)).toEqual([
      [1, 0],
      [1, 0],
      [0, 3],
      [0x0818, 0x0d19],
      [0, 0],
      [0, 0],
      [0, 0],
      [1, 0],
      [1, 0],
      [0, 0],
      [0, 0],
      [0, 0],
      [2, 13],
    ]);
    for (const [fn = 0, param1, param2] of changes) await t.setmode(fn, param1, param2);
    await am.setparam(file, 1, '99');
    await am.setparam(file, 22, Uint8Array.of(0, 9));
    await am.setparam(file, 6, Buffer.alloc(16, 1));
    for (const [index, value] of (await snapshot()).entries()) expect(value).not.toEqual(configured[index]);
    await t.take();

    await t.setmode(28);
    expect(await snapshot()).toEqual(configured);
    expect(await am.setparam(file, 6)).toEqual(Buffer.alloc(16, 1));
    await t.sent();
    t.read();
    await t.sent(SET);
  });

  test('IG-23 it leaves page mode, behind the writes issued before it', async () => {
    const t = await paged();
    const writes = [t.write(''), t.write('')];
    const restore = watch(t.setmode(28));
    await t.send(ACK);
    await t.send(ACK);
    await t.sent('02 30 03 33', '02 31 03 32', TO_CONVERSATION);
    expect([...writes, restore].map(({ state }) => state)).toEqual(['done', 'done', 'pending']);
    await t.send(ACK);
    await t.sent(SET);
    expect([restore.state, await t.setmode(8)]).toEqual(['done', [0, 3]]);
  });

  test('IG-23 the next first open starts from the same values', async () => {
    const t = await iti();
    await t.setmode(20, 0);
    await t.am.close(t.file);
    await t.open();
    expect(await t.connect()).toEqual([SET]);
  });
});

test.each([13, 14, 23, 99])('ISM-13 ISM-14 ISM-23 ERR-20 SETMODE %i is error 2', async (fn) => {
  expect(await errorOf((await online()).setmode(fn, 1))).toBe(2);
});
