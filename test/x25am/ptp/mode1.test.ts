import { expect, test } from 'vitest';
import { block, bytes, data, rig, rr, watch } from '../harness';

test.each([1, 2])('M1-4 PG-7: a write in mode %i sends one packet with its own M, and drops the rest', async (mode) => {
  const { am, connected, sent } = await rig();
  const file = await connected(mode);
  expect(await am.write(file, block('0000', 200))).toMatchObject({ error: 0, count: 130, dropped: 72 });
  expect(await am.write(file, block('0001', 129))).toMatchObject({ error: 0, count: 130, dropped: 1 });
  await sent(data(0, 0, 0, 128), data(1, 0, 1, 128));
});

test('M1-3: a packet has the negotiated size, not the configured one', async () => {
  const { am, open, call, sent } = await rig({ line: { packetsize: 256 }, su: { negotiate: ['PKTSIZE'] } });
  const file = await open(1);
  await call(file, '10 01 0F 00 03 42 07 07');
  expect((await am.write(file, block('0000', 256))).dropped).toBe(128);
  await sent(data(0, 0, 0, 128));
});

test.each([1, 3])('PG-9: in mode %i a second interrupt waits for the confirmation of the first', async (mode) => {
  const { am, connected, receive, sent } = await rig();
  const file = await connected(mode);
  const stop = new AbortController();
  await am.write(file, bytes('00 04 01'));
  watch(am.write(file, bytes('00 04 02'), { signal: stop.signal }));
  const third = watch(am.write(file, bytes('00 04 03')));
  await sent('10 01 23 01');
  expect(third.state).toBe('pending');
  stop.abort();
  await receive('10 01 27');
  await sent('10 01 23 03');
  expect(third.state).toBe('done');
});

test.each([1, 3])('PTP-26: in mode %i reads see no RR, RNR, confirmation or Diagnostic', async (mode) => {
  const { am, connected, receive } = await rig();
  const exchange = am.writeread(await connected(mode), bytes('00 04 01'), 10);
  await receive('10 01 27', '10 01 05', rr(0), '10 00 F1 26', data(0, 0, 0, '58'));
  expect((await exchange).buffer).toEqual(bytes('00 00 58'));
});
