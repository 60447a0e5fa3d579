import { describe, expect, test } from 'vitest';
import { ACK, ascii, block, bytes, errorOf, TO_CONVERSATION, TO_PAGE, text, withTerminal } from './rig';

describe('ITI with a real PAD', () => {
  test('a user logs on with echo off, edits a line, breaks into long output and is invited to clear', async () => {
    const { clock, am, file, terminal } = await withTerminal();
    const ask = async (prompt: string) => `${(await am.writeread(file, text(prompt), 80)).buffer}`;
    const host = async () => {
      const name = await ask('NAME? ');
      await am.setmode(file, 20, 0);
      const password = await ask('PASSWORD? ');
      await am.setmode(file, 20, 1);
      await am.setmode(file, 11, 1);
      let error: unknown = 0;
      for (let line = 0; error === 0; line++) error = await errorOf(am.write(file, text(`${line} ${'.'.repeat(999)}`)));
      const command = await ask('AGAIN? ');
      await am.write(file, text('BYE'));
      await am.control(file, 12);
      return { name, password, error, command };
    };
    const user = async () => {
      await terminal.waitFor('NAME? ');
      await terminal.type('JOX\bE\r');
      await terminal.waitFor('PASSWORD? ');
      await terminal.type('SECRET\r');
      await terminal.waitFor('3 ...');
      terminal.pressBreak();
      await terminal.waitFor('AGAIN? ');
      await terminal.type('YES\x18NO\r');
      await terminal.waitForClear();
    };
    const [outcome] = await clock.run(Promise.all([host(), user()]));
    expect(outcome).toEqual({ name: 'JOE', password: 'SECRET', error: 111, command: 'NO' });
    expect(terminal.screen).not.toContain('SECRET');
    expect(terminal.screen).toMatch(/BYE\n$/);
  });

  test.each([
    ['the simple profile', {}, {}],
    ['a PAD that edits and pages', {}, { 15: 1, 16: 8, 22: 24 }],
    [
      'CPADPARMS that turn editing and flow control on',
      {
        cpadparms: [
          [12, 1],
          [15, 1],
        ],
      },
      {},
    ],
  ])('ISM-38c every terminator ends a read, under %s', async (_, su, parameters) => {
    for (const terminator of [
      7, 8, 9, 10, 11, 12, 13, 14, 17, 18, 19, 20, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 127,
    ]) {
      const { clock, am, file, terminal } = await withTerminal(su, parameters);
      await clock.run(am.setmode(file, 38, 1, terminator));
      await clock.settle();
      const line = `AB${String.fromCharCode(terminator)}`;
      const [{ buffer }] = await clock.run(Promise.all([am.read(file, 80), terminal.type(line)]));
      expect(`${buffer}`).toBe(line);
    }
  });

  test('the idle timer that a space needs goes with it', async () => {
    const { clock, am, file, terminal } = await withTerminal({ cpadparms: [[2, 1]] });
    for (const [mode, idleTime] of [
      [0, 1],
      [2, 0],
    ]) {
      await clock.run(am.setmode(file, 38, mode, 32));
      await clock.settle();
      expect(terminal.parameters[4]).toBe(idleTime);
    }
  });

  test('ITI-9 the user escapes to the PAD and clears', async () => {
    const { clock, am, file, terminal } = await withTerminal();
    const read = errorOf(am.read(file, 80));
    await clock.run(terminal.type('\x10CLR\r'));
    expect(await clock.run(read)).toBe(140);
  });

  test('PAGE-19 IG-1 a 6530 behind the PAD goes into page mode, sends a page and comes back', async () => {
    const { clock, am, file, terminal } = await withTerminal({ devtype: [6, 4] });
    const page = 'p'.repeat(256);
    const host = async () => {
      await am.setmode(file, 8, 1);
      const { buffer } = await am.writeread(file, text('\x1b<'), 2000);
      await am.setmode(file, 8, 0);
      return [`${buffer}`, `${(await am.writeread(file, text('MORE? '), 80)).buffer}`];
    };
    const replies = [
      [TO_PAGE, ACK],
      [block('0', '\x1b<'), block('0', page)],
      [ACK, block('1', 'END\x10\x13\r')],
      [TO_CONVERSATION, ACK],
      [ascii('MORE? '), ascii('NO\r')],
    ];
    const user = async () => {
      for (const [awaited = '', reply = ''] of replies) {
        await terminal.waitFor(bytes(awaited));
        await terminal.type(bytes(reply));
      }
    };
    expect((await clock.run(Promise.all([host(), user()])))[0]).toEqual([`${page}END\x10\x13\r`, 'NO']);
    expect(await am.setparam(file, 6)).toEqual(Buffer.alloc(16));
  });

  test('a paste of 1 MiB reaches a slow reader whole', { timeout: 120_000 }, async () => {
    const { clock, am, file, terminal } = await withTerminal();
    const lines = Array.from({ length: 8192 }, (_, index) => `${index}`.padEnd(127, '.'));
    await am.setmode(file, 20, 0);
    const host = async () => {
      await am.write(file, text('GO'));
      const got = [];
      while (got.length < lines.length) got.push(`${(await am.read(file, 200)).buffer}`);
      return got;
    };
    const user = terminal.waitFor('GO').then(() => terminal.type(`${lines.join('\r')}\r`));
    const [got] = await clock.run(Promise.all([host(), user]));
    expect(got).toEqual(lines);
  });

  test('ISM-22 gives the speed of the PAD, and ITI-24 a Set waits behind the output that the PAD holds', async () => {
    const { clock, am, file, terminal } = await withTerminal({ cpadparms: [[12, 1]] }, { 11: 12 });
    expect(await clock.run(am.setmode(file, 22))).toEqual([10, 0]);
    await terminal.type('\x13');
    await clock.run(am.write(file, text('HELD')));
    await am.setmode(file, 20, 0);
    await clock.run(am.write(file, text('NEXT')));
    await clock.advance(1000);
    expect([terminal.screen, terminal.parameters[2]]).toEqual(['', 1]);
    await terminal.type('\x11');
    await clock.run(terminal.waitFor('HELD\r\nNEXT'));
    expect(terminal.parameters[2]).toBe(0);
  });
});
