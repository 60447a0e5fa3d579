import { expect, it } from 'vitest';
import { lossy } from 'x25am/testing';
import { pattern } from '../support/hex';
import { twoEnds } from '../support/two-lines';

const MIB = 1024 * 1024;
const SIZES = [0, 1, 127, 128, 129, 256, 1000, 4096, 20_000];

it.each([
  [8, 7],
  [128, 40],
])('1 MiB crosses a link that drops, repeats and delays 10%% of frames, in modulo %i', async (modulo, window) => {
  const { clock, caller, callee, transport, stop } = await twoEnds(
    { modulo, window, link: { modulo, k: window, n2: 20 } },
    { wrap: (inner) => lossy(inner, { seed: modulo, drop: 0.1, repeat: 0.1, delay: 0.1 }) },
  );
  const all = pattern(MIB);
  const records = [];
  for (let offset = 0; offset < MIB; offset += records.at(-1).length) {
    records.push(all.subarray(offset, offset + SIZES[records.length % SIZES.length]));
  }
  const received = [];
  const sending = Promise.all(records.map((record) => caller.send(record))).then(() => caller.end());
  const receiving = (async () => {
    for await (const { data } of callee) received.push(data);
  })();
  await transport.annotate(clock.run(Promise.all([sending, receiving]), { limit: 24 * 3_600_000 }));

  expect(received.map(({ length }) => length)).toEqual(records.map(({ length }) => length));
  expect(Buffer.concat(received).equals(all)).toBe(true);
  const { messages, dropped, repeated, delayed } = transport.counts;
  for (const count of [dropped, repeated, delayed]) expect(count / messages).toBeGreaterThan(0.08);
  await stop();
  expect(clock.pending).toBe(0);
});

it('a reader that stops reading stops the sender after one window, and loses nothing', async () => {
  const { clock, caller, callee, stop } = await twoEnds({ window: 3 });
  let sent = 0;
  const sending = (async () => {
    for (; sent < 100; sent++) await caller.send(Buffer.of(sent));
  })();
  await callee.receive();
  await clock.advance(600_000);
  expect([sent, callee.stats.packetsReceived]).toEqual([4, 4]);
  for (let next = 1; next < 100; next++) expect((await clock.run(callee.receive())).data[0]).toBe(next);
  await sending;
  await stop();
});
