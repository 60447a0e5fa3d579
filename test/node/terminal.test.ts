import { PassThrough, Readable, Writable } from 'node:stream';
import { expect, it } from 'vitest';
import { type RunOnTerminalOptions, runOnTerminal } from '../../src/node/terminal';
import { X3PAD } from '../../src/x3pad/x3pad';
import { access } from '../x3pad/rig';

async function onTerminal(isTTY: boolean, options: RunOnTerminalOptions = {}, command = '$X25.#PTP') {
  const { am, clock, host } = await access();
  const modes: boolean[] = [];
  const input = Object.assign(new PassThrough(), { isTTY, setRawMode: (raw: boolean) => modes.push(raw) });
  const seen = { screen: '' };
  const output = new PassThrough().on('data', (bytes) => {
    seen.screen += bytes;
  });
  const pad = new X3PAD(am, command);
  const result = runOnTerminal(pad, { input, output, ...options });
  result.catch(() => {});
  const press = async (keys: string) => {
    input.write(keys);
    await clock.settle();
    await clock.settle();
  };
  return { clock, host, pad, modes, input, seen, result, press };
}

const listeners = () => ['exit', 'SIGINT', 'SIGTERM', 'SIGHUP', 'SIGTSTP'].map((name) => process.listenerCount(name));

it('takes Ctrl-C for BREAK and DEL for BS on a terminal, and puts everything back afterwards', async () => {
  const before = listeners();
  const r = await onTerminal(true);
  await r.press('call 1\r');
  await r.press('ax\x7f\r\x03b\n\r');
  expect([r.modes, r.host.data, r.host.events]).toEqual([[true], ['ax\b\r', 'b\n\r'], ['interrupt 00', '03 08 01']]);
  await r.press('\x10exit\r');
  expect([await r.result, r.modes, listeners()]).toEqual([{ errors: 0 }, [true, false], before]);
});

it('leaves at Ctrl-C at the prompt, but not while a call is up', async () => {
  const r = await onTerminal(true);
  await r.press('call 1\r\x10');
  await r.press('\x03');
  expect(r.seen.screen).toMatch(/The call is still up\. Type RESUME, CLEAR or EXIT\.\r\n}$/);
  await r.press('clear\r');
  await r.press('\x03');
  expect(await r.result).toEqual({ errors: 0 });
});

it('hears BREAK behind a paste that the host is holding up', async () => {
  const r = await onTerminal(true, { breakKey: '\x1d' });
  r.host.acknowledges = false;
  await r.press('set echo off, call 1\r');
  await r.press('x'.repeat(100_000));
  await r.press('\x1d');
  expect([r.host.events, r.pad.typeAhead]).toEqual([['interrupt 00'], 0]);
  r.pad.stop();
  await r.result;
});

it('reaches the prompt by Ctrl-] when the host has taken away both the escape character and BREAK', async () => {
  const r = await onTerminal(true);
  await r.press('call 1\r');
  r.host.x29('02 01 00 07 00');
  await r.press('');
  await r.press('\x10\x03a\x1dexit\r');
  expect([await r.result, r.host.data, r.host.events]).toEqual([{ errors: 0 }, ['\x10a'], ['clear']]);
});

it('counts a held paste at Ctrl-], and runs none of it as commands', async () => {
  const r = await onTerminal(true);
  r.host.acknowledges = false;
  await r.press('set echo off, call 1\r');
  await r.press('exit\r'.repeat(2000));
  await r.press('\x1d');
  expect(r.seen.screen).toMatch(/ERROR: 5\d{3} BYTES WERE NOT SENT\.\r\n}$/);
  r.pad.stop();
  await r.result;
});

it('reads a keyboard at most 1 MiB ahead of the PAD', async () => {
  const r = await onTerminal(true);
  r.host.acknowledges = false;
  await r.press('set echo off, call 1\r');
  for (let count = 0; count < 40; count++) await r.press('x'.repeat(65_536));
  expect(Math.round(r.pad.typeAhead / 2 ** 20)).toBe(1);
  r.pad.stop();
  expect((await r.result).errors).toBe(1);
});

it('takes any line end for CR on a pipe, has no BREAK key there, and ends with it', async () => {
  const r = await onTerminal(false);
  await r.press('call 1\r\na\x03\x7f\nb\r');
  await r.press('\nc\n');
  r.input.end();
  await r.clock.settle();
  await r.clock.run(r.result);
  expect([r.modes, r.host.data, r.host.events]).toEqual([[], ['a\x03\x7f\r', 'b\r', 'c\r'], ['clear']]);
});

it('leaves a pipe unread while the host is not reading, and its bytes alone if asked', async () => {
  const r = await onTerminal(false, { translate: false });
  r.host.acknowledges = false;
  await r.press('set echo off, call 1\n');
  const piece = `${'x'.repeat(8191)}\n`;
  for (let count = 0; count < 20; count++) await r.press(piece);
  expect(r.pad.typeAhead).toBeLessThan(8192);
  r.host.acknowledges = true;
  r.host.acknowledge();
  await r.press('');
  expect(r.host.data.join('') === piece.repeat(20)).toBe(true);
  r.pad.stop();
  await r.result;
});

it('restores the terminal when the run fails', async () => {
  const missing = await onTerminal(true, {}, '$X25.#NONE');
  await expect(missing.result).rejects.toMatchObject({ error: 14 });
  const output = new Writable({ write: (_bytes, _encoding, done) => done(new Error('EPIPE')) });
  const broken = await onTerminal(true, { output });
  await expect(broken.result).rejects.toThrow('EPIPE');
  expect([...missing.modes, ...broken.modes]).toEqual([true, false, true, false]);
});

it('refuses a bad option before it touches the terminal', async () => {
  const r = await onTerminal(true, { breakKey: '^C' });
  await expect(r.result).rejects.toThrow('breakKey must be one ASCII character');
  expect(r.modes).toEqual([]);
});

it.each(['empty', 'full'])('clears the call and rejects when its output is destroyed while %s', async (state) => {
  const output = new Writable({ highWaterMark: 100, write: (_bytes, _encoding, done) => r?.pad.connected || done() });
  let r: Awaited<ReturnType<typeof onTerminal>> | undefined;
  r = await onTerminal(false, { output });
  await r.press('call 1\n');
  if (state === 'full') await r.press('x'.repeat(200));
  output.destroy();
  await r.press('more\n');
  await expect(r.result).rejects.toThrow(/destroyed|closed/);
  expect(r.pad.connected).toBe(false);
});

it('takes an input that is destroyed for one that has ended', async () => {
  const r = await onTerminal(false);
  r.input.destroy();
  expect(await r.result).toEqual({ errors: 0 });
});

it.each([
  [{ input: 'call 1' }, 'input must be a readable stream, got a string of 6 characters'],
  [{ output: () => {} }, 'output must be a writable stream'],
  [{ input: null }, 'input must be a readable stream'],
])('refuses %o, and changes nothing', async (options, message) => {
  const before = listeners();
  const r = await onTerminal(true, options);
  await expect(r.result).rejects.toThrow(message);
  expect([r.modes, listeners(), r.pad.listenerCount('suspended')]).toEqual([[], before, 0]);
});

const fail = () => {
  throw new Error('broken');
};

it.each([
  ['gives objects', () => ({ input: Readable.from([{ key: 'a' }]) }), 'what the input gives must be text or bytes'],
  [
    'cannot be put in raw mode',
    () => ({ input: Object.assign(new PassThrough(), { isTTY: true, setRawMode: fail }) }),
    'broken',
  ],
  ['throws from write', () => ({ output: Object.assign(new PassThrough(), { write: fail }) }), 'broken'],
])('rejects, and leaves no listener, if a stream %s', async (_, streams, message) => {
  const before = listeners();
  const r = await onTerminal(false, streams());
  await expect(r.clock.run(r.result)).rejects.toThrow(message);
  expect(listeners()).toEqual(before);
});
