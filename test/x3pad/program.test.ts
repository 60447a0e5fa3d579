import { describe, expect, it } from 'vitest';
import { fixLine } from '../../src/x3pad/commands';
import { parseRunCommand } from '../../src/x3pad/run-command';
import { X3PAD } from '../../src/x3pad/x3pad';
import { access, connected, start } from './rig';

describe('the RUN command', () => {
  it.each([
    ['$X25.#PTP', {}],
    ['run x3pad $X25.#PTP ;', {}],
    ['X3PAD /IN a, out b/ $X25.#PTP', { in: 'a', out: 'b' }],
    ['X3PAD/OUT "/tmp/a b.txt"/$X25.#PTP', { out: '/tmp/a b.txt' }],
    ['/IN "a/$A.#B;"/ $X25.#PTP', { in: 'a/$A.#B;' }],
    ['/IN jobs/a/ $X25.#PTP; call 1, send b/c', { in: 'jobs/a', commands: 'call 1, send b/c' }],
  ])('PAD-5 XG-1 reads %s', (text, parts) => {
    expect(parseRunCommand(text)).toEqual({ subdevice: '$X25.#PTP', ...parts });
  });

  it.each(['', 'X3PAD', '$X25', '$X25.#PTP call 1', '/IN/ $X25.#PTP', '/NAME x/ $X25.#PTP', '/IN a, IN b/ $X25.#PTP'])(
    'refuses %j',
    (text) => {
      expect(() => parseRunCommand(text)).toThrow('the RUN command must be [X3PAD] [/IN file, OUT file/] $line');
    },
  );

  it('takes 4096 characters, and says so of more', () => {
    expect(parseRunCommand('$X25.#PTP'.padEnd(4096))).toEqual({ subdevice: '$X25.#PTP' });
    expect(() => parseRunCommand('$X25.#PTP'.padEnd(4097))).toThrow('length of the RUN command must be at most 4096');
  });

  it('PAD-6 runs a list of commands in place of the input, and stops', async () => {
    const command = 'X3PAD /IN job/ $X25.#PTP; set echo off, call 1, send text, clear';
    const r = await start({ command, disk: { job: 'show', text: 'hello' } });
    expect([r.opening, r.host.data, r.state.exited]).toEqual(['CALL ESTABLISHED.\nCALL CLEARED.\n', ['hello'], true]);
  });

  it('PAD-5 XG-1 takes input from IN, whose end is EXIT, and writes to OUT', async () => {
    const r = await start({ command: '/IN job, OUT list/ $X25.#PTP', disk: { job: 'call\nshow echo\n' } });
    expect(await r.result).toEqual({ errors: 1 });
    expect([r.opening, r.file('list')]).toEqual(['', 'ERROR: ADDRESS IS UNDEFINED.\n  job, line 1\nECHO ON\n']);
  });

  it('names an IN file or a subdevice that cannot be opened', async () => {
    await expect((await start({ command: '/IN job/ $X25.#PTP' })).result).rejects.toThrow(
      'cannot open the IN file "job"',
    );
    await expect((await start({ command: '$X25.#NONE' })).result).rejects.toMatchObject({ error: 14 });
  });
});

describe('input', () => {
  it('PAD-2 may be a program, and its last line needs no end', async () => {
    const { am, clock } = await access();
    async function* program() {
      yield 'show e';
      yield Buffer.from('cho\nshow send');
    }
    let screen = '';
    const output = (bytes: Buffer) => {
      screen += bytes;
    };
    await clock.run(new X3PAD(am, '$X25.#PTP', { echoCommands: false }).run({ input: program(), output }));
    expect(screen).toBe('}\r\nECHO ON\r\n}\r\nSEND CR\r\n');
  });

  it('leaves the call up after it ends, until the host has been silent for a while', async () => {
    const r = await connected(undefined, { linger: 1000 });
    await r.type('question');
    r.pad.end();
    for (const part of ['an', 'swer']) {
      await r.clock.advance(999);
      r.host.say(part);
    }
    await r.clock.advance(1000);
    expect([await r.look(), r.host.data, r.state.exited]).toEqual(['answer\nCALL CLEARED.\n', ['question'], true]);
    await expect(r.pad.type('more')).rejects.toThrow("X3PAD's input has ended");
  });

  it.each(['\x04', '\x19'])('ends with %j at an empty prompt', async (key) => {
    const r = await start();
    await r.type(`x${key}\b`);
    expect(r.state.exited).toBe(false);
    await r.type(key);
    expect(r.state.exited).toBe(true);
  });

  it('is dropped by stop, which clears the call without waiting for anything', async () => {
    const r = await connected();
    r.host.acknowledges = false;
    const typing = r.pad.type('x'.repeat(10_000));
    await r.look();
    r.pad.stop();
    await Promise.all([typing, r.result, r.look()]);
    expect(r.host.events).toEqual(['clear']);
  });
});

describe('FC', () => {
  it.each([
    ['cal 3120', '   il', 'call 3120'],
    ['calll 3120', '  d', 'call 3120'],
    ['call 3120', '      r99', 'call 3990'],
    ['call 3120', '       345', 'call 31345'],
    ['call 3120', 'dddd ix// R7', ' x3120 7'],
    ['show', '     echo', 'show echo'],
  ])('PAD-31 edits %j by %j', (line, template, fixed) => {
    expect(fixLine(line, template)).toBe(fixed);
  });

  it('PAD-31 shows the previous line, edits it, and runs it', async () => {
    const r = await start();
    expect(await r.command('fc')).toBe('ERROR: INVALID COMMAND.\n  There is no previous line for FC to edit.\n}');
    await r.command('sow echo');
    expect(await r.command('fc')).toBe(' sow echo\n.');
    expect(await r.command(' ih')).toBe(' show echo\n.');
    expect(await r.command('')).toBe('ECHO ON\n}');
    await r.command('fc');
    expect(await r.command('//')).toBe('}');
    await r.command('fc');
    r.pad.pressBreak();
    expect(await r.look()).toBe('\n}');
  });
});

it('PAD-32 XG-9 HELP shows the syntax of one command, or lists the 18', async () => {
  const r = await start();
  expect(await r.command('help call')).toMatch(/^CALL \[address]\n/);
  expect(await r.command('help set')).toContain('  ECHO      ON or OFF\n');
  expect((await r.command('help')).match(/^\w+/gm)?.join(' ')).toBe(
    'BREAK CALL CLEAR ENV EXIT FC HELP LOG OBEY OUT RECEIVE RESUME SEND SET SHOW STATUS SYSTEM VOLUME',
  );
});

it('refuses bad options by name, a second run, and files when it has none', async () => {
  const { am, clock } = await access();
  const make = (options: object) => new X3PAD(am, '$X25.#PTP', options);
  expect(() => make({ file: 1 })).toThrow('unknown option "file"');
  expect(() => make({ filter: 'am' })).toThrow('filter must be one of');
  expect(() => make({ linger: -1 })).toThrow('linger must be');
  const pad = make({});
  const shown: Buffer[] = [];
  await clock.run(pad.run({ input: 'log to x\r', output: (bytes) => shown.push(bytes) }));
  expect(shown.join('')).toContain('X3PAD was started without the files option');
  await expect(pad.run({ output() {} })).rejects.toThrow('has been run already');
});

it.each([[7], [null], [[0x50, 0x49, 0x4e]], [Promise.resolve('PIN')], [new Uint16Array(2)], [{ text: 'PIN' }]])(
  'refuses the input %o without quoting it, and can then still be run',
  async (input) => {
    const { am, clock } = await access();
    const pad = new X3PAD(am, '$X25.#PTP');
    const output = () => {};
    await expect(pad.run({ input, output })).rejects.toThrow(/^input must be (?!.*(PIN|80))/);
    await expect(pad.type(input)).rejects.toThrow(/^what is typed must be (?!.*(PIN|80))/);
    expect(await clock.run(pad.run({ input: 'exit\r', output }))).toEqual({ errors: 0 });
  },
);
