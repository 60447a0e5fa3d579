import { spawn } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { watcher } from '../x3pad/over-xot';

/** `examples/chat` on a pseudo-terminal that socat makes. The terminal echoes, and ends each line with CR LF. */
function onPty(otherPort: number) {
  const script = `tty; "$NODE" --import tsx examples/chat/main.ts 0 ${otherPort}; echo exit $?`;
  const socat = spawn('socat', ['STDIO', 'SYSTEM:eval $SCRIPT,pty,setsid,ctty,stderr'], {
    env: { ...process.env, SCRIPT: script, NODE: process.execPath },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => void socat.kill());
  const { add, see } = watcher();
  socat.stdout.on('data', add);
  return { see, type: (keys: string) => socat.stdin.write(keys) };
}

test('two copies chat on terminals over XOT, and one stays responsive when the other hangs up', async () => {
  // The called end places no call, so it never dials the port that it is given.
  const called = onPty(1);
  expect(await called.see('port ')).toMatch(/^\/dev\/(pts|tty)/);
  const caller = onPty(Number.parseInt(await called.see('CALL or WAIT? '), 10));
  called.type('wait\r');
  await called.see('Waiting for a call.');
  await caller.see('CALL or WAIT? ');
  caller.type('call\r');
  await Promise.all([caller.see('? '), called.see('? ')]);

  caller.type('hello\r');
  expect(await called.see('? ')).toBe('\r\nhello\r\n? ');
  expect(await caller.see('? ')).toBe('hello\r\n? ');
  called.type('hello yourself\r');
  expect(await caller.see('? ')).toBe('\r\nhello yourself\r\n? ');
  await called.see('? ');

  caller.type('\x04');
  await caller.see('exit 0');
  expect(await called.see('? ')).toBe('\r\nError 140 on the line.\r\n? ');
  called.type('anyone?\r');
  expect(await called.see('line.\r\n? ')).toBe('anyone?\r\n\r\nError 140 on the line.\r\n? ');
  called.type('\x04');
  expect(await called.see('exit 0')).toBe('\r\nexit 0');
}, 120_000);
