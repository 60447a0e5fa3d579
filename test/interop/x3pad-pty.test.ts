import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterEach, beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { startHost, watcher } from '../x3pad/over-xot';
import { visit } from '../x3pad/visit';

let host: Awaited<ReturnType<typeof startHost>>;
beforeEach(async () => {
  host = await startHost();
});
afterEach(() => host.stop());

/** X3PAD under a shell on a pseudo-terminal that socat makes. */
async function onPty() {
  const script = 'tty; stty -g; "$NODE" --import tsx test/interop/x3pad-pty-child.ts "$PORT"; echo after; stty -g';
  const socat = spawn('socat', ['STDIO', 'SYSTEM:eval $SCRIPT,pty,setsid,ctty,stderr'], {
    env: { ...process.env, SCRIPT: script, NODE: process.execPath, PORT: String(host.port) },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => void socat.kill());
  await once(socat, 'spawn');
  const { add, see } = watcher();
  socat.stdout.on('data', add);
  const line = async () => (await see('\n')).trim();
  const [device, modes] = [await line(), await line()];
  await see('pid ');
  const pid = Number.parseInt(await see(';'), 10);
  return {
    modes,
    pid,
    see,
    line,
    type: (keys: string) => socat.stdin.write(keys),
    modesNow: () => execFileSync('stty', ['-F', device, '-g'], { encoding: 'utf8' }).trim(),
  };
}

async function inCall() {
  const pty = await onPty();
  await pty.see('}');
  pty.type('call 3120\r');
  await pty.see('Name: ');
  expect(pty.modesNow()).not.toBe(pty.modes);
  return pty;
}

it("drives a whole call through a pseudo-terminal, and leaves the terminal's modes as they were", async () => {
  const pty = await onPty();
  await visit({ ...pty, pressBreak: () => pty.type('\x03'), backspace: '\x7f' });
  expect(pty.modesNow()).not.toBe(pty.modes);
  pty.type('exit\r');
  await pty.see('ended by ');
  expect(await pty.line()).toBe(`itself with modes ${pty.modes}`);
});

it.each(['SIGTERM', 'SIGINT', 'SIGHUP'])('restores the modes and clears the call at %s', async (signal) => {
  const pty = await inCall();
  const cleared = new Promise((resolve) => host.am.once('event', resolve));
  process.kill(pty.pid, signal);
  expect(await pty.see('ended by ')).toContain('CALL CLEARED.');
  expect(await pty.line()).toBe(`${signal} with modes ${pty.modes}`);
  await cleared;
});

it('gives the terminal back while it is suspended, and after a crash', async () => {
  const pty = await inCall();
  const eventually = { timeout: 30_000 };
  process.kill(pty.pid, 'SIGTSTP');
  await vi.waitFor(() => expect(pty.modesNow()).toBe(pty.modes), eventually);
  await vi.waitFor(() => {
    process.kill(pty.pid, 'SIGCONT');
    expect(pty.modesNow()).not.toBe(pty.modes);
  }, eventually);
  process.kill(pty.pid, 'SIGUSR2');
  await pty.see('after\r\n');
  expect(await pty.line()).toBe(pty.modes);
});
