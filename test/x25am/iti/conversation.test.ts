import { describe, expect, test } from 'vitest';
import { ascii, block, conversationSet, errorOf, type ItiRig, iti, online, paged, result, SET } from './rig';

/** What one read makes of these packets. */
async function reading(t: ItiRig, ...packets: string[]) {
  const read = t.read();
  await t.type(...packets);
  return result(read);
}

describe('reading', () => {
  test('CONV-1 CONV-8 CONV-12 IG-2 CR ends a read, is not counted, and draws no LF', async () => {
    const t = await online();
    const reads = [t.read(), t.read()];
    await t.type('NOW IS THE TIME\r', '\r');
    expect(reads.map(({ value }) => [`${value?.buffer}`, value?.count, value?.error])).toEqual([
      ['NOW IS THE TIME', 15, 0],
      ['', 0, 0],
    ]);
    await t.sent();
  });

  test('CONV-2 CONV-5 IG-8 BS takes back one character, if there is one, and sends nothing', async () => {
    const t = await online();
    expect(await reading(t, '\b', 'ABC\b', '\b', 'D\r')).toBe('AD');
    await t.sent();
  });

  test('CONV-2 CONV-6 CAN empties the line and sends @', async () => {
    const t = await online();
    expect(await reading(t, 'WRONG\x18', 'RIGHT\r')).toBe('RIGHT');
    await t.sent('40 0D 0A');
  });

  test('CONV-2 CONV-7 IG-9 FS-4 ERR-2 EG-1 CTRL-Y sends EOF! and gives the line with error 1', async () => {
    const t = await online();
    const read = t.writeread('');
    await t.type('AB\x19');
    await t.sent('45 4F 46 21 0D 0A');
    expect(read.value).toMatchObject({ error: 1, count: 2, buffer: Buffer.from('AB') });
    expect(t.am.fileinfo(t.file).condition).toBe('CCG');
  });

  test('CONV-9 IG-7 CR LF in one packet is dropped, and the read goes on', async () => {
    expect(await reading(await online(), 'A\r\nB\r')).toBe('AB');
  });

  test('CONV-11 IG-7 an LF in the next packet is data for the next read', async () => {
    const t = await online();
    expect(await reading(t, 'A\r', '\n')).toBe('A');
    expect(await reading(t, 'B\r')).toBe('\nB');
  });

  test('CONV-13 IG-8 the read count ends a read, and the rest waits for the next', async () => {
    const t = await online();
    await t.type('ABCDE\rF\r');
    const reads = [t.read(0), t.read(3), t.read(2), t.read(), t.read()];
    await t.sent();
    expect(reads.map(result)).toEqual(['', 'ABC', 'DE', '', 'F']);
    expect(reads.map(({ value }) => value?.dropped)).toEqual([0, 0, 0, 0, 0]);
  });

  test('IG-8 type-ahead is limited by the window, and none is lost', async () => {
    const t = await online();
    const lines = Array.from({ length: 20 }, (_, index) => `LINE ${index}`);
    await t.type(...lines.map((line) => `${line}\r`));
    expect(t.waiting).toHaveLength(18);
    const reads = lines.map(() => t.read());
    await t.settle();
    expect(reads.map(result)).toEqual(lines);
  });

  test('empty packets do not shut the window', async () => {
    expect(await reading(await online(), '', '', '', 'A', '', '\r')).toBe('A');
  });

  test('FS-39 a WRITEREAD joins the read queue when its prompt has left', async () => {
    const t = await online();
    t.window.isOpen = false;
    const reads = [t.writeread('x'.repeat(300)), t.read()];
    await t.type('1\r');
    t.window.isOpen = true;
    await t.type('2\r');
    expect(reads.map(result)).toEqual(['2', '1']);
  });
});

describe('interrupt characters', () => {
  test('ISM-9 CONV-3 CONV-10 IG-6 a chosen one ends the read and stays in it; one in no slot is data', async () => {
    const t = await online();
    expect(await t.setmode(9, 0x1b08)).toEqual([0x0818, 0x0d19]);
    expect(await t.setmode(9)).toEqual([0x1b08, 0x0d19]);
    expect(await reading(t, 'AX\b', '\x18', '\x1b')).toBe('A\x18\x1b');
    await t.sent(SET);
  });

  test('IG-6 meaning goes with the value, not the slot', async () => {
    const t = await online();
    await t.setmode(9, 0x0d03, 0x0808);
    expect(await reading(t, 'AB\b\x19\r')).toBe('A\x19');
    await t.setmode(9, 0x0303);
    expect(await reading(t, 'A\r\x03')).toBe('A\r\x03');
  });

  test('CONV-4 IG-6 on a 6510 all four are CR, whatever is set', async () => {
    const t = await iti({ su: { devtype: [6, 1] } });
    await t.setmode(9, 0x0818, 0x0d19);
    expect(await t.setmode(9)).toEqual([0x0d0d, 0x0d0d]);
    expect(await t.connect()).toEqual([conversationSet({ forward: '02' })]);
    expect(await reading(t, 'A\b\x18\x19\r')).toBe('A\b\x18\x19');
  });
});

describe('SETMODE 38', () => {
  test('ISM-38a ISM-38d IG-5 ITI-21 sends its Set at once, with no LF after CR', async () => {
    const t = await online();
    await t.setmode(9, 0x0d0d, 0x0d0d);
    await t.setmode(38, 0, 10);
    await t.sent(conversationSet({ forward: '7E', lf: '00' }));
    await t.setmode(38, 0, 13);
    await t.sent(conversationSet({ forward: '02', lf: '00' }));
    expect(await reading(t, 'A\r')).toBe('A');
    await t.sent();
  });

  test('ISM-38b IG-5 CONV-3 the terminator counts only at the end of a packet with M = 0, and CR is data', async () => {
    const t = await online();
    await t.setmode(38, 0, 32);
    const read = t.read();
    await t.type('A B\r');
    await t.send(ascii('C '), 1);
    expect(read.state).toBe('pending');
    await t.type('DX\b', ' ');
    expect(result(read)).toBe('A B\rC D');
  });

  test('ISM-38 ISM-38e 1 counts the terminator, 2 goes back to CR, and last params give the mode', async () => {
    const t = await online();
    expect(await t.setmode(38, 1, 8)).toEqual([2, 13]);
    expect(await reading(t, 'A\b')).toBe('A\b');
    await t.take();
    expect(await t.setmode(38, 2, 65)).toEqual([1, 8]);
    await t.sent(SET);
    expect(await reading(t, 'AB\b', '\r')).toBe('A');
  });

  test('ISM-38c IG-5 only the listed terminators, and modes up to 2, are allowed', async () => {
    const t = await iti();
    const allowed = [];
    for (let character = 0; character < 300; character++) {
      const error = await errorOf(t.setmode(38, 0, character));
      if (error !== 2) allowed.push(character);
    }
    expect(allowed.join(' ')).toBe('7 8 9 10 11 12 13 14 17 18 19 20 23 24 25 26 27 28 29 30 31 32 127');
    expect(await errorOf(t.setmode(38, 3, 13))).toBe(2);
    expect(await t.setmode(38)).toEqual([0, 127]);
  });
});

describe('writing', () => {
  test.each([
    [1, 0, ['41 0D 0A', '0D 0A', '3F']],
    [1, 1, ['0D 0A 41', '0D 0A', '3F']],
    [0, 1, ['41', '3F']],
  ])(
    'CONV-1 CONV-14 ISM-6 ISM-27 IG-10 with spacing %i and order %i; a prompt never gets CR LF',
    async (spacing, order, packets) => {
      const t = await online();
      await t.setmode(6, spacing);
      await t.setmode(27, order);
      const writes = [t.write('A'), t.write('')];
      t.writeread('?');
      await t.sent(SET, ...packets);
      expect(writes.map(({ value }) => value?.count)).toEqual([1, 0]);
    },
  );

  const shapes = async (t: ItiRig) =>
    (await t.take()).map((packet) => packet.replace(/([\dA-F]{2} ?)+/, (all) => `${(all.length + 1) / 3}`));

  test('IG-10 M is set only on a full packet with more behind it, and a write completes when the last has left', async () => {
    const t = await online();
    t.window.isOpen = false;
    const writes = [t.write('x'.repeat(126)), t.write('x'.repeat(300))];
    expect(await shapes(t)).toEqual(['128', 'M 128']);
    expect(writes.map(({ state }) => state)).toEqual(['done', 'pending']);
    t.window.isOpen = true;
    expect(await shapes(t)).toEqual(['M 128', '46']);
    expect(writes[1]?.value?.count).toBe(300);
  });

  test('ISM-31 SM-31d IG-11 IG-10 the size is that of the first packet, which has no M', async () => {
    const t = await online();
    await t.setmode(31, 0x8003, 16);
    await t.setmode(31, 0, 5);
    expect(await errorOf(t.setmode(31, 0x8000, 128))).toBe(2);
    t.write('x'.repeat(198));
    t.writeread('x'.repeat(20));
    expect(await shapes(t)).toEqual(['Q 13', '16', 'M 128', '56', '16', '4']);
    expect(await t.setmode(31, 0x8000, 0)).toEqual([0x8000, 16]);
    t.writeread('x'.repeat(20));
    expect(await shapes(t)).toEqual(['Q 13', '20']);
  });
});

describe('parity', () => {
  test.each([
    ['ODD', 0, 'C1 43 C1 0D 8A', '40 0D 8A'],
    ['EVEN', 1, '41 C3 41 8D 0A', 'C0 8D 0A'],
    ['NONE', 2, '41 43 C1 0D 0A', '40 0D 0A'],
  ] as const)(
    'PAR-2 PAR-5 ISM-24 IG-13 %s is generated for data, and never for X.29',
    async (parity, param1, line, cancel) => {
      const [configured, set] = [await iti({ su: { parity } }), await iti()];
      expect(await set.setmode(24, param1)).toEqual([2, 0]);
      for (const t of [configured, set]) {
        expect(await t.connect()).toEqual([SET]);
        t.write('AC\xc1');
        await reading(t, '\x18');
        await t.sent(line, cancel);
      }
    },
  );

  test('IG-13 SETMODE 24 with 3 is error 2', async () => {
    expect(await errorOf((await iti()).setmode(24, 3))).toBe(2);
  });

  test.each([
    ['EVEN', true, 'AC'],
    ['EVEN', false, 'A\xc3'],
    ['NONE', true, 'A\xc3X\x88\x8d'],
  ] as const)('PAR-3 CFG-34 IG-13 input with %s parity and STRIPPARITY %s', async (parity, stripparity, line) => {
    const t = await online({ line: { stripparity }, su: { parity } });
    expect(await reading(t, 'A\xc3X\x88\x8d', '\r')).toBe(line);
  });

  test('PAR-4 CFG-35 ISM-10 IG-13 ERR-9 a bad character gives error 120 at the normal end of the read', async () => {
    const [configured, set] = [
      await online({ line: { paritychk: true }, su: { parity: 'EVEN' } }),
      await online({ su: { parity: 'EVEN' } }),
    ];
    expect(await reading(set, 'C\x8d')).toBe('C');
    expect(await set.setmode(10, 1)).toEqual([0, 0]);
    for (const t of [configured, set]) {
      const read = t.read();
      await t.type('AC');
      expect(read.state).toBe('pending');
      await t.type('\x8d');
      expect(read.error).toMatchObject({ error: 120, message: expect.stringContaining('0x43') });
      expect(await reading(t, 'A\x8d')).toBe('A');
    }
  });

  test('PAR-4 with no parity there is no check', async () => {
    expect(await reading(await online({ line: { paritychk: true } }), 'AC\r')).toBe('AC');
  });

  test('PAR-1 page mode has no parity', async () => {
    const t = await paged({ line: { stripparity: true, paritychk: true }, su: { parity: 'ODD' } });
    const answer = t.writeread('A');
    await t.send(block('0', 'A\xc1'));
    await t.sent('02 30 41 03 72', '06');
    expect(result(answer)).toBe('A\xc1');
  });
});
