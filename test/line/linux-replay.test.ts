import { test } from 'vitest';
import { Line } from 'x25am';
import { replay, VirtualClock } from 'x25am/testing';
import { lineOptions, loadFrames, TITLED } from '../support/linux-exchanges';

// A replay fails at the first byte of ours that differs from what the kernel accepted.
test.each(TITLED)('with frames recorded from Linux, %s', async (_, exchange) => {
  const clock = new VirtualClock();
  const kernel = replay(loadFrames(exchange), { exact: true, timing: false });
  const line = new Line({ transport: kernel.transport, clock, ...lineOptions(exchange) });
  await Promise.all([clock.run(exchange.play(line)), kernel.done()]);
});
