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

/** A program under a shell, on a pseudo-terminal that socat makes. */
async function onPty(program = 'test/interop/x3pad-pty-child.ts "$PORT"') {
  const script = `tty; stty -g; "$NODE" --import tsx ${program}; echo after $?; stty -g`;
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
  return {
    modes,
    see,
    line,
    type: (keys: string) => socat.stdin.write(keys),
    modesNow: () => execFileSync('stty', ['-F', device, '-g'], { encoding: 'utf8' }).trim(),
  };
}

async function inCall() {
  const pty = await onPty();
  await pty.see('pid ');
  const pid = Number.parseInt(await pty.see(';'), 10);
  await pty.see('}');
  pty.type('call 3120\r');
  await pty.see('Name: ');
  expect(pty.modesNow()).not.toBe(pty.modes);
  return { ...pty, pid };
}

it("drives a whole call through a pseudo-terminal, and leaves the terminal's modes as they were", async () => {
  const pty = await onPty();
  await visit({ ...pty, pressBreak: () => pty.type('\x03'), backspace: '\x7f' });
  expect(pty.modesNow()).not.toBe(pty.modes);
  pty.type('exit\r');
  await pty.see('ended by ');
  expect(await pty.line()).toBe(`itself with modes ${pty.modes}`);
});

it.each([
  ['over XOT', '--gateway "127.0.0.1:$PORT"'],
  ['to the demonstration host', ''],
])('makes the same call with x25am pad, %s, and leaves by Ctrl-C', async (_, options) => {
  const pty = await onPty(`src/cli/main.ts pad ${options}`);
  await visit({ ...pty, pressBreak: () => pty.type('\x03'), backspace: '\x7f' });
  pty.type('mistake\r');
  await pty.see('HELP lists them.\r');
  await pty.see('}');
  pty.type('\x03');
  await pty.see('after ');
  expect([await pty.line(), await pty.line()]).toEqual(['0', pty.modes]);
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
  await pty.see('after 1\r\n');
  expect(await pty.line()).toBe(pty.modes);
});
