import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { checkRecovery, TestPeer, VirtualClock } from 'x25am/testing';
import { startServer } from '../../examples/nowait-server';
import { ROOT, run, scratchFolder } from '../support/run';

const runServer = (...args: string[]) =>
  run(process.execPath, ['--import', 'tsx', 'examples/nowait-server.ts', ...args]);

test('one awaitio loop serves as many terminals as it has subdevices, twice over', async () => {
  expect(await runServer('50')).toEqual({
    status: 0,
    stderr: '',
    stdout: [
      '50 different replies, from "APPROVED PAY 1" to "DECLINED PAY 50"',
      '50 different replies, from "APPROVED PAY 51" to "DECLINED PAY 100"\n',
    ].join('\n'),
  });
});

test('a terminal that floods it with requests is disconnected, and a back end that fails is reported', async () => {
  const clock = new VirtualClock();
  const peer = new TestPeer({ clock });
  const authorise = (request) =>
    request === 'BAD' ? Promise.reject(new Error('down')) : new Promise<string>(() => {});
  const server = await startServer(peer.transport, { clock, subdevices: 1, authorise });
  const call = await peer.call('3120');
  await call.send('BAD');
  await call.expect('UNAVAILABLE BAD');
  for (let i = 0; i < 17; i++) await call.send('PAY');
  await call.expectClear();
  await server.stop();
  expect([clock.now(), clock.pending]).toEqual([0, 0]);
});

describe('checkRecovery', () => {
  const check = (start: typeof startServer) =>
    checkRecovery({
      start(transport, clock) {
        const authorise = () => new Promise<string>((resolve) => clock.timer(() => resolve('APPROVED')).start(200));
        return start(transport, { clock, subdevices: 1, authorise });
      },
      async scenario(peer, run) {
        const call = await peer.call('3120');
        await call.send(`PAY ${run}`);
        await call.expect(`APPROVED PAY ${run}`);
        await call.clear();
      },
    });

  test('passes it', async () => {
    expect((await check(startServer)).runs).toBeGreaterThanOrEqual(30);
  });

  const folder = scratchFolder('mistakes');
  const source = readFileSync(join(ROOT, 'examples/nowait-server.ts'), 'utf8');
  const REARM = 'DISCONNECTED) waitForCall(file);';

  test.each([
    ['no re-arming after a clear', REARM, 'DISCONNECTED) return;', 'clear', /to be accepted/],
    [
      'a reset taken for the end',
      'RESET) awaitRequest(subdevice)',
      'RESET) waitForCall(file)',
      'reset',
      /to be accepted/,
    ],
    ['a late reply to the next caller', 'reply, { call })', 'reply)', 'clear', /sent another record/],
    ['a retry that spins', REARM, 'DISCONNECTED) awaitRequest(subdevice);', undefined, /it spins/],
  ])('catches %s, planted in a copy', async (name, right, wrong, fault, message) => {
    vi.spyOn(console, 'error').mockImplementation(() => {});
    expect(source).toContain(right);
    const path = join(folder, `${name.replaceAll(' ', '-')}.ts`);
    writeFileSync(path, source.replace(right, wrong));
    const checking = check((await import(path)).startServer);
    await expect(checking).rejects.toMatchObject({ fault, message: expect.stringMatching(message) });
  });
});
