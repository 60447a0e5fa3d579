import { expect, test } from 'vitest';
import { SETPARAM } from 'x25am';
import { errorOf, failureOf, hex, rig, watch } from '../harness';
import { withTerminal } from '../iti/rig';

test('a timer puts -22 and its parameters on $RECEIVE, which is file 0', async () => {
  const { am, clock, open } = await rig();
  const receive = await am.open('$receive', { nowait: 1 });
  expect([receive, await open()]).toEqual([0, 1]);
  am.signaltimeout(50, -2, 0x80000001);
  am.read(receive, 80, { tag: 7 });
  const waiting = watch(am.awaitio(-1));
  await clock.advance(499);
  expect(waiting.state).toBe('pending');
  await clock.advance(1);
  expect(waiting.value).toMatchObject({ file: 0, tag: 7, error: 6, count: 8 });
  expect(hex(waiting.value.buffer)).toBe('ff ea ff fe 80 00 00 01');
  expect(am.fileinfo(receive)).toMatchObject({ error: 6, condition: 'CCG', name: '$RECEIVE' });
});

test('$RECEIVE is one to a process, has a depth of 1, and is only read', async () => {
  const { am, clock } = await rig();
  expect(await errorOf(am.open('$RECEIVE', { nowait: 2 }))).toBe(28);
  const receive = await am.open('$RECEIVE');
  expect([await errorOf(am.open('$RECEIVE')), await errorOf(am.write(receive, Buffer.of(1)))]).toEqual([12, 2]);
  const other = am.process();
  const reading = watch(other.read(await other.open('$RECEIVE'), 8));
  am.signaltimeout(1);
  await clock.advance(10);
  expect([reading.state, hex((await am.read(receive, 8)).buffer)]).toEqual(['pending', 'ff ea 00 00 00 00 00 00']);
});

test('canceltimeout withdraws a queued message, and a cancelled read gives its message back', async () => {
  const { am, clock } = await rig();
  const receive = await am.open('$RECEIVE', { nowait: 1 });
  const [first, second] = [am.signaltimeout(1, 1), am.signaltimeout(2, 2), am.signaltimeout(500, 3)];
  await clock.advance(20);
  expect([am.canceltimeout(first), am.canceltimeout(first)]).toEqual([true, false]);
  am.read(receive, 8, { tag: 1 });
  expect(am.canceltimeout(second)).toBe(false);
  am.cancel(receive);
  am.read(receive, 8, { tag: 1 });
  expect((await am.awaitio(receive)).buffer.readInt16BE(2)).toBe(2);
  am.canceltimeout(-1);
  am.read(receive, 8, { tag: 1 });
  await clock.advance(10_000);
  expect(await errorOf(am.awaitio(receive, 0))).toBe(40);
});

test('a process has at most 32,767 timers, and wrong arguments are refused by name', async () => {
  const { am } = await rig();
  for (const [args, name] of [
    [[0], 'the time'],
    [[1.5], 'the time'],
    [[1, 65536], 'param1'],
    [[1, 0, 2 ** 32], 'param2'],
  ]) {
    expect(await failureOf(() => am.signaltimeout(...args))).toMatchObject({
      error: 22,
      message: expect.stringContaining(name),
    });
  }
  expect(await errorOf(() => am.canceltimeout('1'))).toBe(22);
  const tags = Array.from({ length: 32_767 }, () => am.signaltimeout(100));
  expect([new Set(tags).size, await errorOf(() => am.signaltimeout(100))]).toEqual([32_767, 33]);
  am.canceltimeout(9);
  expect(am.signaltimeout(100)).toBe(9);
});

test.each([
  [false, 'ff 97 00 01 ff ff ff fe'],
  [true, 'ff ec 00 01 00 00 ff ff ff fe'],
])('BREAK comes as a message, of which 16 wait for each terminal (C series: %s)', async (cSeries, message) => {
  const { am, clock, file, terminal } = await withTerminal();
  await clock.run(am.setparam(file, SETPARAM.BREAK, { owner: 1, mode: 0, tag: -2 }));
  const press = async (times: number) => {
    for (let n = 0; n < times; n++) {
      // ITI reports one BREAK for each read.
      const reading = errorOf(am.read(file, 80));
      await clock.advance(1000);
      terminal.pressBreak();
      expect(await clock.run(reading)).toBe(111);
    }
  };
  await press(18);
  const receive = await am.open('$RECEIVE', { nowait: 1, cSeries });
  const drain = async () => {
    const messages = [];
    for (;;) {
      am.read(receive, 80, { tag: 1 });
      const read = await am.awaitio(receive, 0).catch(() => am.cancel(receive));
      if (!read) return messages;
      messages.push(hex(read.buffer));
    }
  };
  expect(await drain()).toEqual(Array(16).fill(message));
  await press(1);
  await am.close(file);
  expect(await drain()).toEqual([]);
});
