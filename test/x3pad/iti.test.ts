import { expect, it } from 'vitest';
import { serveDemo } from '../../src/cli/demo-host';
import { Network } from '../../src/network/network';
import { Terminal } from '../../src/testing/terminal';
import { VirtualClock } from '../../src/testing/virtual-clock';
import { X3PAD } from '../../src/x3pad/x3pad';
import { X25AM } from '../../src/x25am/x25am';
import { startCaller, startHost, watcher } from './over-xot';
import { visit } from './visit';

it('logs on to an ITI application over XOT, edits a line, breaks into output and is invited to clear', async () => {
  const host = await startHost();
  const am = await startCaller(host.port);
  const pad = new X3PAD(am, '$X25.#PTP');
  const { add, see } = watcher();
  const running = pad.run({ output: add });
  await visit({ type: (keys) => pad.type(keys), pressBreak: () => pad.pressBreak(), see, backspace: '\b' });
  pad.end();
  expect(await running).toEqual({ errors: 0 });
  await Promise.all([am.stop(), host.stop()]);
});

async function embedded(attributes = {}) {
  const clock = new VirtualClock();
  const network = new Network({ clock });
  const am = new X25AM({ clock });
  am.addLine('$X25', { transport: network.attach('3110'), srcaddr: '3110' });
  am.addSubdevice('$X25.#PTP', { protocol: 'PTP' });
  am.addLine('$HOST', { transport: network.attach('3120'), srcaddr: '3120' });
  am.addSubdevice('$HOST.#TERM', { protocol: 'ITI', devtype: [6, 0], ...attributes });
  await clock.run(am.start());
  const serving = serveDemo(am, '$HOST.#TERM');
  await clock.settle();
  return { clock, network, am, serving };
}

it.each([
  ['no CPADPARMS', {}, 'ada\r\n'],
  ['a list without 13:4', { cpadparms: [[3, 2]] }, 'ada\r'],
])('PAD-3 PAD-4 echoes Return as a conversation-mode ITI subdevice with %s asks', async (_, attributes, echo) => {
  const { clock, am } = await embedded(attributes);
  const pad = new X3PAD(am, '$X25.#PTP');
  const { add, see } = watcher();
  void pad.run({ output: add });
  void pad.type('set notify off, call 3120\r');
  await clock.run(see('Name: '));
  void pad.type('ada\r');
  expect(await clock.run(see('Password: '))).toBe(`${echo}Password: `);
});

it('the demonstration host serves one caller after another, however each leaves', async () => {
  const { clock, network, am, serving } = await embedded();
  const terminal = new Terminal({ transport: network.attach('3130'), address: '3130', clock });
  const answer = async (prompt: string, line: string) => {
    await terminal.waitFor(prompt);
    await terminal.type(line);
  };
  await clock.run(async () => {
    await terminal.call('3120');
    await answer('Name: ', 'eve\r');
    await terminal.waitFor('Password: ');
    await terminal.clear();
    await clock.settle();

    terminal.clearScreen();
    await terminal.call('3120');
    await answer('Name: ', '\r');
    await answer('Password: ', 'secret\r');
    await answer('> ', 'who\r');
    await answer('> ', 'help\r');
    await terminal.waitFor('> ');
    terminal.pressBreak();
    await answer('> ', 'what\r');
    await answer('> ', '\x19');
    await terminal.waitForClear();
  });
  expect(terminal.screen).toMatch(/> who\nguest, calling from 3130\n.*LOGOFF .*what is not a command.*Goodbye/s);
  expect(terminal.screen).not.toContain('secret');
  await clock.run(Promise.all([am.stop(), serving]));
});
