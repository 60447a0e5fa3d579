import { expect, it } from 'vitest';
import type { Circuit } from '../../src/line/circuit';
import { Line } from '../../src/line/line';
import { Network } from '../../src/network/network';
import { lossy } from '../../src/testing/lossy';
import { Terminal } from '../../src/testing/terminal';
import { VirtualClock } from '../../src/testing/virtual-clock';
import { bytes, hex } from '../support/hex';

async function setUp(options = {}) {
  const clock = new VirtualClock();
  const network = new Network({ clock });
  const line = new Line({ transport: network.attach('3120'), clock });
  const terminal = new Terminal({ transport: network.attach('3110'), address: '3110', clock, ...options });
  await clock.run(line.start());
  return { clock, network, line, terminal };
}

async function called(options = {}) {
  const r = await setUp(options);
  const accepted = new Promise<Circuit>((resolve) => r.line.once('call', (incoming) => resolve(incoming.accept())));
  await r.clock.run(r.terminal.call('3120'));
  const host = await accepted;
  return {
    ...r,
    host,
    say: (text: string) => host.send(Buffer.from(text)),
    hear: async () => String((await host.receive())?.data),
  };
}

it('X29-19 calls, types and reads its screen', async () => {
  const { terminal, host, say, hear } = await called();
  expect([host.calling, hex(host.userData)]).toEqual(['3110', '01 00 00 00']);
  await host.send(bytes('02 03 02 0d 04'), { q: true });
  await say('Name: ');
  expect([await terminal.waitFor(': '), terminal.screen, terminal.parameters[13]]).toEqual(['Name: ', 'Name: ', 4]);
  await terminal.type('Zox\bë\r');
  expect(await hear()).toBe('Zox\bë\r');
  await say('a\tb\x07\r\nwrong\rright  \r\n');
  expect(await terminal.waitFor(/r\w+t/g)).toBe('Zox\bë\r\na\tb\x07\r\nwrong\rright');
  expect(terminal.lines).toEqual(['Name: Zoë', 'a       b', 'right', '']);
  terminal.clearScreen();
  expect(terminal.output).toHaveLength(0);
});

it('matches each piece of output once, even across packets', async () => {
  const { terminal, say, clock } = await called();
  const waits = [terminal.waitFor('ab'), terminal.waitFor(Buffer.from('ab'))];
  for (const text of ['1a', 'b2a', 'b']) await Promise.all([say(text), clock.advance(1)]);
  expect(await Promise.all(waits)).toEqual(['1ab', '2ab']);
});

it('says what came instead when the time runs out or the call ends', async () => {
  const { terminal, host, say, clock } = await called();
  await say('Password?');
  await expect(clock.run(terminal.waitFor('Name', { timeout: 500 }))).rejects.toThrow(
    'waited 500 ms for "Name"; the new output ends with "Password?"',
  );
  void host.clear({ diagnostic: 7 });
  await expect(terminal.waitFor('Name')).rejects.toMatchObject({ code: 'X25_CLEARED' });
  expect([await terminal.waitFor('Pass'), await terminal.waitForClear()]).toMatchObject(['Pass', { diagnostic: 7 }]);
  await expect(terminal.type('x')).rejects.toThrow('cannot type: the terminal has no call');
});

it('presses BREAK as parameter 7 says', async () => {
  const { terminal, host, clock } = await called({ parameters: { 7: 21 } });
  const interrupts: string[] = [];
  host.on('interrupt', (data) => interrupts.push(hex(data)));
  terminal.pressBreak();
  expect(await host.receive()).toEqual({ data: bytes('03 08 01'), q: true });
  expect(interrupts).toEqual(['00']);
  await host.send(bytes('02 07 02'), { q: true });
  await clock.settle();
  terminal.pressBreak();
  await expect(host.receive()).rejects.toMatchObject({ code: 'X25_RESET' });
  await host.send(Buffer.from('still here'));
  expect(await terminal.waitFor('here')).toBe('still here');
});

it('clears when invited, and can call again from its profile', async () => {
  const { terminal, host, say, line } = await called({ profile: 'transparent' });
  await host.send(bytes('02 02 01'), { q: true });
  await say('bye');
  await host.send(bytes('01'), { q: true });
  await terminal.waitForClear();
  expect([terminal.screen, terminal.connected, await host.receive()]).toEqual(['bye', false, null]);
  line.once('call', (incoming) => incoming.accept());
  await terminal.call('3120');
  expect([terminal.connected, terminal.parameters[2]]).toEqual([true, 0]);
  await expect(terminal.call('3120')).rejects.toThrow('has a call already');
});

it('takes X.28 commands after DLE', async () => {
  const { terminal, host, hear } = await called();
  const interrupted = new Promise((resolve) => host.once('interrupt', resolve));
  await terminal.type('\x10what\r\x10int\r\x10\rhi\r');
  expect([await hear(), await interrupted]).toEqual(['hi\r', bytes('00')]);
  expect(terminal.lines).toContain('ERR');
  await terminal.type('\x10CLR\r');
  expect(await host.receive()).toBeNull();
});

it('answers a call, on a line that it leaves running', async () => {
  const { line, network, clock } = await setUp();
  const shared = new Line({ transport: network.attach('3130'), clock });
  const terminal = new Terminal({ line: shared, clock });
  await clock.run(terminal.start());
  const [, host] = await Promise.all([terminal.answer(), line.call('3130')]);
  await host.send(Buffer.from('ring'));
  await terminal.waitFor('ring');
  await terminal.stop();
  expect([await host.receive(), shared.state]).toEqual([null, 'up']);
});

it('times its waits by the clock of a line that it is given', async () => {
  const { network, clock } = await setUp();
  const terminal = new Terminal({ line: new Line({ transport: network.attach('3130'), clock }) });
  await expect(clock.run(terminal.answer())).rejects.toThrow('waited 10000 ms for a call');
  expect(clock.now()).toBe(10_000);
});

it('reads no more once its screen holds 16 MiB, until that is cleared', async () => {
  const { clock, terminal, host } = await called({ parameters: { 9: 255 } });
  // Padding makes 256 bytes of each CR.
  void host.send(Buffer.from(`${'\r'.repeat(66_000)}end`));
  await expect(clock.run(terminal.waitFor('end'))).rejects.toThrow('the screen is full');
  expect(terminal.output.length - 16 * 1024 * 1024).toBeLessThan(8192);
  terminal.clearScreen();
  await clock.run(terminal.waitFor('end'));
});

it('pastes 1 MiB to a host that echoes it, and loses nothing', async () => {
  const { terminal, host, clock } = await called({ parameters: { 2: 0 } });
  void (async () => {
    for await (const { data } of host) await host.send(data);
  })();
  const text = `${Array.from({ length: 131_072 }, (_, i) => String(i).padStart(8)).join('')}\r`;
  const [, echoed] = await clock.run(Promise.all([terminal.type(text), terminal.waitFor('\r')]));
  expect(echoed === text).toBe(true);
});

it('says so when the call ends under a paste', async () => {
  const { terminal, host, clock } = await called();
  const typing = expect(terminal.type('x'.repeat(100_000))).rejects.toMatchObject({ code: 'X25_DATA_LOST' });
  await clock.run(Promise.all([host.clear(), typing]));
});

it('holds a flooding host while it is stopped by XOFF', async () => {
  const { terminal, say, clock } = await called();
  await terminal.type('\x13');
  let sent = false;
  void say(`${'x'.repeat(100_000)}!`).then(() => {
    sent = true;
  });
  await clock.advance(5000);
  expect([sent, terminal.screen]).toEqual([false, '']);
  await terminal.type('\x11');
  expect(await clock.run(terminal.waitFor('!'))).toHaveLength(100_001);
});

it('fails a wait when it is stopped, and leaves no timer', async () => {
  const { terminal, line, network, clock } = await called();
  const waiting = expect(terminal.waitFor('never')).rejects.toMatchObject({ code: 'X25_STOPPED' });
  await clock.run(Promise.all([terminal.stop(), waiting]));
  await clock.run(Promise.all([line.stop(), network.stop()]));
  expect(clock.pending).toBe(0);
});

it('rejects a refused call, and refuses bad options by name', async () => {
  const { terminal, line, clock } = await setUp();
  await expect(clock.run(terminal.call('999'))).rejects.toMatchObject({ clearCause: 13 });
  expect(() => new Terminal({})).toThrow('a transport and perhaps an address, or else a Line');
  expect(() => new Terminal({ line, parameters: { 2: 2 } })).toThrow('X.3 parameter 2 must be 0 to 1, got 2');
  expect(() => new Terminal({ line, parameters: { 23: 0 } })).toThrow('a number from 1 to 22, got "23"');
  expect(() => new Terminal({ line, echo: false } as never)).toThrow('unknown option "echo"');
});

it('moves a virtual clock by itself, so that a wait which cannot succeed fails and does not hang', async () => {
  const { clock, line, terminal } = await setUp();
  line.on('call', (incoming) => clock.timer(() => incoming.accept().send(Buffer.from('NAME? '))).start(5000));
  await terminal.call('3120');
  await expect(terminal.waitFor('LOGON')).rejects.toThrow(
    'waited 10000 ms for "LOGON"; the new output ends with "NAME? "',
  );
});

it('hangs up and stops over a slow link with nobody else moving the clock', async () => {
  const { clock, network, line } = await setUp();
  line.on('call', (incoming) => incoming.accept());
  const terminal = new Terminal({ transport: lossy(network.attach('3130'), { delay: 1 }), clock });
  await terminal.call('3120');
  await terminal.clear();
  await terminal.call('3120');
  await terminal.stop();
  expect([terminal.connected, terminal.line.state]).toEqual([false, 'stopped']);
});
