import { describe, expect, it } from 'vitest';
import { connected, DLE, start } from './rig';

describe('placing a call', () => {
  it('PAD-7 PAD-10 PAD-70 runs the session in the manual', async () => {
    const r = await start();
    expect(r.opening).toBe('}');
    expect(await r.type('set echo on, editing on, linefold 80\r')).toBe('set echo on, editing on, linefold 80\n}');
    r.host.answer = '13 0d 00';
    expect(await r.command('call 123-456-78911')).toBe('CALL CLEARED. THAT NUMBER IS NOT IN SERVICE.\n}');
    r.host.answer = '0f';
    expect(await r.command('call 123-456-78910')).toBe('CALL ESTABLISHED.\n');
    await r.type('hellp\bo\r');
    expect(r.host.data).toEqual(['hello\r']);
  });

  it('PAD-1 PAD-9 PAD-11 PAD-22 PAD-23 sends what follows CALL as data, with Q = 0', async () => {
    const r = await start();
    expect(await r.type('CALL 3120\rstatus\r')).toBe('CALL 3120\nCALL ESTABLISHED.\nstatus\r');
    expect(r.host.calls[0]).toMatch(/^.4 31 20 /);
    expect([r.host.data, r.host.events]).toEqual([['status\r'], []]);
  });

  it('FIELD-7 X29-19 is taken by a Cisco PAD, and answers its Read unseen', async () => {
    const r = await start();
    r.host.answer = '0f 00 06 42 07 07 43 02 02';
    await r.command('call 23600001');
    expect(r.host.calls[0]).toMatch(/ 01 00 00 00$/);
    r.host.x29('04');
    r.host.say('\r\nR1>');
    expect(await r.raw()).toBe('\r\nR1>');
    expect(r.host.events).toEqual([
      '00 01 01 02 01 03 02 04 00 05 00 06 05 07 15 08 00 09 00 0a 00 0b 0e 0c 00 0d 00 0e 00 0f 00 10 08 11 18 12 12 ' +
        '13 02 14 00 15 00 16 00',
    ]);
  });

  it("X29-19 keeps the identifier after an incoming call, and beside a port or the operator's user data", async () => {
    const r = await start();
    r.host.callIn('cc');
    await r.look();
    await r.type(`${DLE}clear, call 3120\r`);
    expect(r.host.calls[0]).toMatch(/ 01 00 00 00$/);
    const port = await connected(undefined, { subdevice: { remotenet: 'X25UD' } });
    expect(port.host.calls[0]).toMatch(/ 01 00 00 00 54$/);
    const own = await connected(undefined, { subdevice: { cud: '0000000054534F' } });
    expect(own.host.calls[0]).toMatch(/ 01 00 00 00 54 53 4f$/);
  });

  it('PAD-25 PSET-1 XG-5 uses ADDRESS when CALL has none, and CALL leaves it alone', async () => {
    const r = await start();
    expect(await r.command('call')).toBe('ERROR: ADDRESS IS UNDEFINED.\n}');
    await r.command('set address 77-88, call 123456789012345, clear, call');
    expect(r.host.calls).toEqual([
      expect.stringMatching(/^.f 12 34 56 78 90 12 34 5/),
      expect.stringMatching(/^.4 77 88/),
    ]);
  });

  it('PAD-24 XG-8 refuses a second call', async () => {
    const r = await connected();
    await r.type(DLE);
    expect(await r.command('call 99')).toBe('ERROR: CALL ALREADY IN PROGRESS: ADDRESS 3120\n}');
    expect(r.host.calls).toHaveLength(1);
  });

  it.each([
    ['0d', ' THAT NUMBER IS NOT IN SERVICE.'],
    ['09', ' THAT NUMBER IS NOT IN SERVICE.'],
    ['01', ' THAT NUMBER IS BUSY. TRY AGAIN LATER.'],
    ['19', ' THAT NUMBER WILL NOT ACCEPT REVERSE-CHARGE CALLS.'],
    ['29', ' THAT NUMBER WILL NOT ACCEPT "FAST SELECT" CALLS.'],
    ['05', ' THE NETWORK IS BUSY. TRY AGAIN LATER.'],
    ['0b', ' THE NETWORK WILL NOT ALLOW YOU TO CALL THAT NUMBER.'],
    ['03', ' A FACILITY WHICH WAS REQUESTED IS NOT AVAILABLE.'],
    ['00', ' BY THE CALLED PARTY.'],
    ['80', ' BY THE CALLED PARTY.'],
    ['ff', ' BY THE CALLED PARTY.'],
    ['13', ' LOCAL PROCEDURE ERROR.'],
    ['11', ' REMOTE PROCEDURE ERROR.'],
    ['15', ''],
  ])('PAD-20 PAD-26 XG-4 words the clearing cause %s', async (cause, text) => {
    const r = await start();
    r.host.answer = `13 ${cause} 00`;
    expect(await r.command('call 1')).toBe(`CALL CLEARED.${text}\n}`);
  });

  it('says why when no Clear explains the failure', async () => {
    const r = await start();
    r.host.answer = undefined;
    await r.command('call 1');
    await r.clock.advance(300_000);
    expect(await r.look()).toMatch(
      /^CALL CLEARED\.\n(DIAGNOSTIC.*\n)? {2}CONTROL on \$X25\.#PTP failed with error 140: .+\n}$/,
    );
  });

  it('PAD-15 gives up a call at BREAK, with what was typed behind it', async () => {
    const r = await start();
    r.host.answer = undefined;
    await r.type('call 1\rexit\r');
    r.pad.pressBreak();
    expect(await r.look()).toBe('CALL CLEARED.\n}');
    expect([r.host.events, r.state.exited]).toEqual([['clear'], false]);
  });
});

describe('the two states', () => {
  it('PAD-12 PAD-52 XG-3 escapes, forwarding what was typed but not the escape, and resumes', async () => {
    const r = await connected();
    expect(await r.type(`ab${DLE}`)).toBe('ab\n}');
    expect(await r.type('resume\rc\r')).toBe('resume\nc\r');
    expect(r.host.data).toEqual(['ab', 'c\r']);
  });

  it('PAD-8 XG-2 shows data and obeys X.29 at the prompt too', async () => {
    const r = await connected();
    await r.type(DLE);
    r.host.say('news');
    r.host.x29('04 02 00');
    expect(await r.look()).toBe('news');
    expect(r.host.events).toEqual(['00 02 01']);
  });

  it('PAD-13 PAD-17 XG-3 takes a call whenever it has none, and goes to data transfer', async () => {
    const r = await start();
    r.host.answer = '13 01 00';
    for (const before of ['', 'call 1\r', 'sta']) {
      await r.type(before);
      r.host.callIn();
      expect(await r.look()).toBe('\nCALL ESTABLISHED.\n');
      expect(await r.type(`hi${DLE}status\r`)).toBe('hi\n}status\nCALL IN PROGRESS. ADDRESS 555\n}');
      await r.command('clear');
    }
    expect(r.host.data).toEqual(['hi', 'hi', 'hi']);
  });

  it('PAD-14 XG-13 raises suspended for BREAK at the prompt, and keeps the call', async () => {
    const r = await connected();
    let suspended = 0;
    r.pad.on('suspended', () => suspended++);
    await r.type(DLE);
    r.pad.pressBreak();
    await r.look();
    expect([suspended, r.pad.connected, r.host.events]).toEqual([1, true, []]);
  });

  it('PAD-21 XG-9 sends an interrupt for the BREAK command', async () => {
    const r = await connected();
    expect(await r.type(`${DLE}break\r`)).toBe('}break\n}');
    expect(r.host.events).toEqual(['interrupt 00']);
  });

  it.each([
    ['PAD-28', 'clear', 'THERE IS NO CALL IN PROGRESS.\n}'],
    ['PAD-52', 'resume', 'THERE IS NO CALL IN PROGRESS.\n}'],
    ['XG-9', 'break', 'THERE IS NO CALL IN PROGRESS.\n}'],
    ['PAD-59', 'status', 'THERE IS NO CALL IN PROGRESS.\n}'],
    ['PAD-56', 'send', 'ERROR: THERE IS NO CALL IN PROGRESS.\n}'],
    ['PAD-56 XG-9', 'send missing', 'ERROR: THERE IS NO CALL IN PROGRESS.\n}'],
  ])('%s answers %s with no call', async (_, command, answer) => {
    expect(await (await start()).command(command)).toBe(answer);
  });
});

describe('the end of a call', () => {
  it('PAD-13 PAD-18 PAD-19 PAD-59 reports a clear after the last data, and STATUS remembers it', async () => {
    const r = await connected();
    r.host.say('bye');
    r.host.packet('13 05 81');
    const indication = 'THE NETWORK IS BUSY. TRY AGAIN LATER.';
    expect(await r.look()).toBe(`bye\nCALL CLEARED. ${indication}\nDIAGNOSTIC OCTET #1 = 129\n}`);
    expect(await r.command('status')).toBe(`THERE IS NO CALL IN PROGRESS. ${indication}\n}`);
  });

  it('PAD-27 XG-4 clears by command', async () => {
    const r = await connected();
    expect(await r.type(`${DLE}clear\r`)).toBe('}clear\nCALL CLEARED.\n}');
    expect(r.host.events).toEqual(['clear']);
  });

  it('PAD-20 X29-3 clears when invited', async () => {
    const r = await connected();
    r.host.say('bye\r\n');
    r.host.x29('01');
    expect(await r.look()).toBe("bye\nCALL CLEARED. BY THE CALLED PARTY, USING 'INVITATION TO CLEAR'.\n}");
    expect(r.host.events).toEqual(['clear']);
  });

  it('PAD-30 clears at EXIT, and lets go of the subdevice', async () => {
    const r = await connected();
    await r.type(`${DLE}exit\rstatus\r`);
    expect([await r.result, r.host.events]).toEqual([{ errors: 0 }, ['clear']]);
    expect(await r.am.open('$X25.#PTP', { exclusion: 'exclusive' })).toBe(1);
  });

  it('sends what was typed before it clears, and says so if the host will not take it', async () => {
    const r = await connected('echo off');
    r.host.acknowledges = false;
    await r.type(`1\r2\r3\r4\r55\r${DLE}clear\r`);
    await r.clock.advance(4000);
    r.host.acknowledge();
    await r.clock.advance(4000);
    expect([r.host.data, r.host.events]).toEqual([['1\r', '2\r', '3\r', '4\r'], []]);
    await r.clock.advance(1000);
    expect(await r.look()).toBe('CALL CLEARED.\nERROR: 3 BYTES WERE NOT SENT.\n}');
  });

  it('reports a reset, and goes on', async () => {
    const r = await connected();
    r.host.packet('1b 00 00');
    expect(await r.look()).toBe('CALL RESET. DATA MAY HAVE BEEN LOST.\n');
    await r.type('a\r');
    r.host.say('b');
    expect([await r.look(), r.host.data]).toEqual(['b', ['a\r']]);
  });

  it('sends no second Reset for a BREAK while the first is unconfirmed', async () => {
    const r = await connected();
    await r.type('\x10set break 2\rresume\r');
    r.host.confirms = false;
    for (let presses = 0; presses < 2; presses++) {
      r.pad.pressBreak();
      await r.look();
    }
    expect(r.host.events).toEqual(['reset']);
  });

  it('outlives an outage of the line', async () => {
    const r = await connected();
    r.host.sink?.down();
    expect(await r.look()).toMatch(/^CALL CLEARED\.\n {2}READ .* error 140: .+\n}$/);
    r.host.sink?.up();
    await r.look();
    r.host.callIn();
    expect(await r.look()).toBe('\nCALL ESTABLISHED.\n');
  });

  it('fails when the access method is stopped under it', async () => {
    const r = await connected();
    await r.clock.run(r.am.stop());
    await expect(r.result).rejects.toMatchObject({ error: 66 });
    expect(r.clock.pending).toBe(0);
  });

  it('works on a PVC, which is never without a call for long', async () => {
    const r = await start({ line: { pvcrange: [1, 1], svcrange: [2, 4] }, subdevice: { pvc: 1 } });
    await r.type('a\r');
    expect(r.host.data).toEqual(['a\r']);
    r.host.sink?.down();
    expect(await r.look()).toMatch(/CALL CLEARED/);
    await r.clock.advance(10_000);
    expect(await r.look()).toBe('');
    r.host.sink?.up();
    await r.clock.advance(10_000);
    expect(await r.look()).toMatch(/CALL ESTABLISHED/);
  });
});

describe('flow', () => {
  it('FIELD-8 shows each packet of an endless M sequence as it comes, at a negotiated size too', async () => {
    const r = await start({ subdevice: { negotiate: ['PKTSIZE'] }, line: { packetsize: 256 } });
    r.host.answer = '0f 00 03 42 07 07';
    await r.command('call 1');
    r.host.say('x'.repeat(128), true);
    expect(await r.look()).toHaveLength(128);
    for (let packet = 0; packet < 3000; packet++) r.host.say('x'.repeat(128), true);
    expect([(await r.look()).length, r.host.events]).toEqual([384_000, []]);
  });

  it('holds a flooding host by the window while the terminal is stopped', async () => {
    const r = await connected('x3 12:1');
    await r.type('\x13');
    for (let packet = 0; packet < 1000; packet++) r.host.say(`${packet},`);
    expect(await r.look()).toBe('');
    expect(r.host.backlog.length).toBeGreaterThanOrEqual(996);
    expect(await r.type('\x11')).toBe(Array.from({ length: 1000 }, (_, packet) => `${packet},`).join(''));
  });

  it('holds it too while the output is slow', async () => {
    let slow: Promise<void> | undefined;
    let release = () => {};
    const r = await connected(undefined, { output: () => slow });
    slow = new Promise((resolve) => {
      release = resolve;
    });
    for (let packet = 0; packet < 1000; packet++) r.host.say('x');
    expect(await r.look()).toBe('x');
    expect(r.host.backlog.length).toBeGreaterThanOrEqual(995);
    release();
    expect(await r.look()).toHaveLength(999);
  });

  it('loses nothing of a paste of 1 MiB', async () => {
    const r = await connected();
    const text = Array.from({ length: 16_384 }, (_, line) => `${String(line).padStart(63, '.')}\r`).join('');
    r.host.acknowledges = false;
    let taken = false;
    void r.pad.type(text).then(() => {
      taken = true;
    });
    const early = await r.raw();
    expect([taken, r.host.data.length, early.length < 4500]).toEqual([false, 2, true]);
    r.host.acknowledges = true;
    r.host.acknowledge();
    expect([early + (await r.raw()) === text, r.host.data.join('') === text, taken]).toEqual([true, true, true]);
  });
});
