import { describe, expect, test } from 'vitest';
import { outgoing } from '../harness';
import {
  ACK,
  ascii,
  block,
  errorOf,
  INCOMING,
  iti,
  online,
  PAGE_SET,
  paged,
  result,
  SET,
  T6530,
  TO_CONVERSATION,
  TO_PAGE,
  text,
  watch,
} from './rig';

describe('the subdevice', () => {
  test('ITI-1 must be configured, and open', async () => {
    const t = await iti({ su: T6530 });
    expect(t.am.fileinfo(t.file).devtype).toEqual([6, 4]);
    expect(await errorOf(t.am.open('$L.#OTHER'))).toBe(14);
    await t.am.close(t.file);
    expect(await errorOf(t.am.control(t.file, 11))).toBe(16);
  });

  test.each([
    [0, 2],
    [1, 0],
    [2, 0],
    [3, 2],
    [4, 0],
    [63, 2],
  ])('ITI-2 ITI-3 IG-24 page mode on type 6,%i gives error %i', async (subtype, error) => {
    const t = await iti({ su: { devtype: [6, subtype] } });
    expect(await errorOf(t.setmode(8, 1))).toBe(error);
    expect(await t.setmode(8)).toEqual([error ? 0 : 1, 3]);
  });

  test('ITI-3 a plain terminal is never sent a mode sequence', async () => {
    const t = await online();
    expect(await errorOf(t.setmode(8, 1))).toBe(2);
    await t.setmode(8, 0);
    await t.sent();
  });

  test('ITI-4 IG-14 every call and every first open begins in conversation mode', async () => {
    const t = await paged();
    await t.packet('13 00 00');
    expect(await t.connect()).toEqual([SET]);
    expect(await t.setmode(8)).toEqual([0, 3]);
    await t.packet('13 00 00');
    await t.setmode(8, 1);
    await t.am.close(t.file);
    await t.open();
    expect(await t.setmode(8)).toEqual([0, 3]);
  });

  test('ITI-29 the worked example', async () => {
    const t = await iti();
    expect(await t.connect()).toEqual(['Q 02 01 01 02 01 03 7E 04 00 07 00 0D 04']);
    const name = t.writeread('NAME?');
    await t.sent('4E 41 4D 45 3F');
    await t.type('JOX\b', 'E\r');
    expect([result(name), name.value?.count]).toEqual(['JOE', 3]);
    const control = watch(t.am.control(t.file, 12));
    await t.sent('Q 01');
    await t.packet('13 00 00');
    await t.sent('packet 17');
    expect(control.state).toBe('done');
  });
});

describe('CONTROL', () => {
  test('ICT-11 ITI-15 11 accepts a call and sends the Set', async () => {
    const t = await iti();
    const control = watch(t.am.control(t.file, 11));
    await t.sent();
    expect(control.state).toBe('pending');
    await t.receive(INCOMING);
    await t.sent('packet 0F 00 00', SET);
    expect(control.state).toBe('done');
  });

  test('ICT-17 ITI-15 17 calls DESTADDR, and sends the Set once connected', async () => {
    const t = await iti();
    const control = watch(t.am.control(t.file, 17));
    await t.sent(`packet ${outgoing().slice(6).toUpperCase()}`);
    await t.packet('0F');
    await t.sent(SET);
    expect(control.state).toBe('done');
  });

  test('ICT-17 17 calls the address of SETPARAM 1, and a refusal gives its cause', async () => {
    const t = await iti();
    await t.am.setparam(t.file, 1, '77');
    const control = watch(t.am.control(t.file, 17));
    expect((await t.take())[0]).toMatch(/^packet 0B 42 77 20 47/);
    await t.packet('13 01 47');
    expect(control.error).toMatchObject({ error: 140, clearCause: 1, diagnostic: 0x47 });
  });

  test('FIELD-7 SETPARAM 8 gives an outgoing call the identifier that a PAD wants', async () => {
    const t = await iti();
    await t.am.setparam(t.file, 8, Uint8Array.of(1, 0, 0, 0));
    watch(t.am.control(t.file, 17));
    await t.sent(`packet ${outgoing('', '01 00 00 00').slice(6).toUpperCase()}`);
  });

  test('ICT-12 CTL-12c ITI-7 IG-22 12 invites the PAD behind earlier writes, and completes when it has cleared', async () => {
    const t = await online();
    t.window.isOpen = false;
    const writes = ['A', 'B', 'C'].map(t.write);
    const control = watch(t.am.control(t.file, 12));
    await t.sent('41 0D 0A', '42 0D 0A');
    t.window.isOpen = true;
    await t.sent('43 0D 0A', 'Q 01');
    expect([...writes, control].map(({ state }) => state)).toEqual(['done', 'done', 'done', 'pending']);
    await t.packet('13 00 00');
    await t.sent('packet 17');
    expect(control.state).toBe('done');
  });

  test('ITI-7 in page mode the invitation waits for the last ACK', async () => {
    const t = await paged();
    t.write('A');
    watch(t.am.control(t.file, 12));
    await t.sent(block('0', 'A'));
    await t.send(ACK);
    await t.sent('Q 01');
  });

  test.each([true, false])('IG-22 ITI clears if the PAD does not in time (window open: %s)', async (isOpen) => {
    const t = await online();
    t.window.isOpen = isOpen;
    for (const line of 'ABC') t.write(line);
    const control = watch(t.am.control(t.file, 12));
    await t.wait(19_999);
    expect(await t.take()).not.toContain('packet 13 00 00');
    await t.wait(1);
    await t.sent('packet 13 00 00');
    await t.packet('17');
    expect(control.state).toBe('done');
    expect(await t.get(t.file, 9)).toMatch(/^00 02/);
  });

  test('ITI-7 output that keeps moving may take longer than that', async () => {
    const t = await online();
    t.window.isOpen = false;
    const write = t.write('x'.repeat(1000));
    watch(t.am.control(t.file, 12));
    for (let pr = 2; pr < 10; pr++) {
      await t.wait(15_000);
      t.window.released = pr;
      await t.packet(((((pr & 7) << 5) | 1) + 0x100).toString(16).slice(1));
    }
    expect(write.state).toBe('done');
    expect((await t.take()).at(-1)).toBe('Q 01');
  });

  test('an invitation that a reset may have destroyed is sent again', async () => {
    const t = await online();
    watch(t.am.control(t.file, 12));
    await t.packet('1B 00 00');
    await t.sent('Q 01', 'packet 1F', 'Q 01');
  });

  test('IG-22 12 with no call succeeds, and forms control is error 2', async () => {
    const t = await iti();
    await t.am.control(t.file, 12);
    await t.connect();
    expect(await errorOf(t.am.control(t.file, 1))).toBe(2);
    await t.sent();
  });
});

describe('the end of a call', () => {
  test('ITI-8 only the last close clears, and aborts what is under way', async () => {
    const t = await online();
    await t.am.close(await t.open());
    await t.sent();
    const read = t.read();
    await t.am.close(t.file);
    await t.sent('packet 13 00 00');
    expect(result(read)).toBe(16);
  });

  const endings: Record<string, (t: Awaited<ReturnType<typeof online>>) => Promise<unknown>> = {
    'a Clear': (t) => t.packet('13 00 00'),
    'an Invitation to Clear': (t) => t.x29('01'),
    'a Restart': (t) => t.receive('10 00 FB 07 00'),
    'a lost line': (t) => t.lineDown(),
  };
  test.each(Object.entries(endings))('ITI-9 ITI-10 ERR-22 %s ends every read and write with 140', async (_, end) => {
    const t = await online();
    t.window.isOpen = false;
    const requests = [t.read(), t.write('x'.repeat(1000)), t.writeread('?'), t.read()];
    await t.type('half a li');
    await end(t);
    await t.clock.settle();
    expect(requests.map(result)).toEqual([140, 140, 140, 140]);
  });

  test('ITI-9 the operator aborts the subdevice, which clears and gives 66', async () => {
    const t = await online();
    const read = t.read();
    await t.clock.run(t.am.scf('ABORT SU $L.#A'));
    await t.sent('packet 13 00 00');
    expect(result(read)).toBe(66);
  });

  test('IG-10 with no call I/O is error 140, and what one caller typed never reaches the next', async () => {
    const t = await iti();
    const before = [t.read(), t.write('A'), t.writeread('A')];
    await t.connect();
    await t.type('SECRET\r');
    await t.packet('13 00 00');
    before.push(t.read());
    await t.connect();
    const read = t.read();
    await t.type('NEW\r');
    expect([...before, read].map(result)).toEqual([140, 140, 140, 140, 'NEW']);
  });

  test('stop() fails a page-mode write, a read and a SETMODE with 66', async () => {
    const t = await paged();
    const requests = [t.read(), t.write('A'), watch(t.setmode(22)), watch(t.setmode(8, 0))];
    await t.clock.run(t.am.stop());
    expect(requests.map(({ error }) => error?.error)).toEqual([66, 66, 66, 66]);
  });

  test('a reset ends requests with 122, and the Set goes again', async () => {
    const t = await online();
    const read = t.read();
    await t.type('LOST');
    await t.packet('1B 00 00');
    const next = t.read();
    await t.type('A\r');
    await t.sent('packet 1F', SET);
    expect([read, next].map(result)).toEqual([122, 'A']);
  });

  test('a reset that finds nothing pending is reported to the next read, once', async () => {
    const t = await online();
    await t.type('LOST\r', 'LOST\r');
    await t.packet('1B 00 00');
    const requests = [t.write('A'), t.read(), t.read()];
    await t.type('B\r');
    expect(requests.map(result)).toEqual(['', 122, 'B']);
  });
});

describe('a PVC', () => {
  test.each(['lost', 'stopped'])(
    'reports to the next read that its line was %s, with type-ahead on it',
    async (how) => {
      const t = await iti({ pvc: true });
      await t.type('LOST\r');
      await (how === 'lost' ? t.lineDown().then(t.lineUp) : t.clock.run(t.am.stop().then(() => t.am.start())));
      const reads = [t.read(), t.read()];
      await t.clock.settle();
      expect(reads.map(result)).toEqual([122, 'pending']);
    },
  );

  test('IG-1 is sent its first Set ahead of the first read or write', async () => {
    const t = await iti({ pvc: true });
    await t.sent();
    t.write('A');
    t.write('B');
    await t.sent(SET, '41 0D 0A', '42 0D 0A');
  });

  test('returns to conversation mode at the last close', async () => {
    const t = await iti({ pvc: true, su: T6530 });
    watch(t.setmode(8, 1));
    await t.send(ACK);
    await t.sent(PAGE_SET, TO_PAGE);
    await t.am.close(t.file);
    await t.send(ACK);
    await t.sent(TO_CONVERSATION, SET);
  });

  test('resets at the last close for half a line that a read had taken', async () => {
    const t = await iti({ pvc: true });
    t.read();
    await t.type('half a li');
    await t.take();
    await t.am.close(t.file);
    await t.sent('packet 1B 00 00');
  });

  test('resets for type-ahead at the last close, outlasts an invitation, and works after an outage', async () => {
    const t = await iti({ pvc: true });
    await t.type('OLD\r');
    await t.am.close(t.file);
    await t.sent('packet 1B 00 00');
    await t.packet('1F');
    await t.open();
    const read = t.read();
    await t.x29('01');
    await t.type('NEW\r');
    const cut = t.read();
    await t.lineDown();
    await t.lineUp();
    await t.take();
    t.write('A');
    await t.sent(SET, '41 0D 0A');
    expect([read, cut].map(result)).toEqual(['NEW', 140]);
  });
});

test('ITI-5 every procedure works nowait', async () => {
  const t = await iti({ su: T6530 });
  const { am } = t;
  const file = await am.open('$L.#A', { nowait: 15 });
  am.control(file, 11, { tag: 1 });
  await t.receive(INCOMING);
  am.setmode(file, 20, 0, undefined, { tag: 2 });
  am.write(file, text('HI'), { tag: 3 });
  am.writeread(file, text('?'), 80, { tag: 4 });
  await t.type('YES\r');
  am.setmode(file, 22, undefined, undefined, { tag: 5 });
  await t.x29('00 0B 0C');
  am.setmode(file, 8, 1, undefined, { tag: 6 });
  am.read(file, 80, { tag: 7 });
  await t.send(ACK);
  await t.send(block(undefined, '@!  '));
  am.setparam(file, 22, undefined, { tag: 8 });
  am.control(file, 12, { tag: 9 });
  await t.packet('13 00 00');
  const results = [];
  for (let left = 9; left > 0; left--) results.push(await am.awaitio(file, 0));
  expect(results.map(({ tag, buffer }) => [tag, ascii(buffer.toString('latin1'))])).toEqual([
    [1, ''],
    [2, '00 01 00 00'],
    [3, ''],
    [4, '59 45 53'],
    [5, '00 0A 00 00'],
    [6, '00 00 00 03'],
    [7, '40 21 20 20'],
    [8, '00 14'],
    [9, ''],
  ]);
});

test('ITI-5 FS-52 a cancelled read loses what it had taken, and a cancelled write stops', async () => {
  const t = await online();
  const file = await t.am.open('$L.#A', { nowait: 2 });
  t.am.read(file, 80, { tag: 1 });
  await t.type('LOST');
  t.am.cancel(file);
  const read = t.read();
  await t.type('KEPT\r');
  expect(result(read)).toBe('KEPT');

  t.window.isOpen = false;
  t.write('A');
  t.write('B');
  t.am.write(file, text('NEVER'), { tag: 2 });
  t.am.cancel(file);
  t.window.isOpen = true;
  await t.sent('41 0D 0A', '42 0D 0A');
});

test('a count above MAXIOSIZE is error 21', async () => {
  const t = await online();
  const requests = [t.read(4097), t.write('x'.repeat(4097))];
  await t.sent();
  expect(requests.map(result)).toEqual([21, 21]);
});

describe('a write that has begun', () => {
  async function begun() {
    const t = await iti({ pvc: true });
    const limit = new AbortController();
    t.window.isOpen = false;
    watch(t.am.write(t.file, Buffer.alloc(400, 'a'), { signal: limit.signal }));
    await t.sent(SET, `M ${ascii('a'.repeat(128))}`);
    const rest = async () => {
      t.window.isOpen = true;
      return (await t.take()).join(' ').match(/61|0D 0A/g);
    };
    return { ...t, limit, rest };
  }
  const whole = [...Array(400 - 128).fill('61'), '0D 0A'];

  test.each(['a cancel', 'the last close'])('is sent whole after %s', async (how) => {
    const t = await begun();
    await (how === 'a cancel' ? t.limit.abort() : t.am.close(t.file));
    expect(await t.rest()).toEqual(whole);
  });

  test('is still cut short by BREAK once it has been cancelled', async () => {
    const t = await begun();
    t.limit.abort();
    await t.packet('23 00');
    expect(await t.rest()).toHaveLength(128);
  });
});
