import { expect, onTestFinished, test, vi } from 'vitest';
import { LateAcknowledgements } from '../../src/gateway/calls/late-acknowledgements';
import { bytes, hex } from '../support/hex';

const [REQUEST, SECOND] = ['20 01 00 00 41', '20 01 02 00 42'];
const [RR_1, RR_2, REPLY, CLEAR] = ['20 01 01 02', '20 01 01 04', '20 01 00 02 43', '20 01 13 00 00'];

test.each([
  ['a reply takes the place of the RR', 2, [`<${REQUEST}`, RR_1, REPLY], [REPLY], []],
  ['without a reply, the RR leaves after 20 ms', 2, [`<${REQUEST}`, RR_1], [], [RR_1]],
  ['a second packet is acknowledged at once', 2, [`<${REQUEST}`, RR_1, `<${SECOND}`, RR_2], [RR_2], []],
  ['so are two that came together', 2, [`<${REQUEST}`, `<${SECOND}`, RR_2], [RR_2], []],
  ['so is a packet with M', 2, ['<20 01 00 01 41', RR_1], [RR_1], []],
  ['so is a packet with D', 2, ['<60 01 00 00 41', RR_1], [RR_1], []],
  ['so is a full window of one', 1, [`<${REQUEST}`, RR_1], [RR_1], []],
  ['our Clear goes behind the RR', 2, [`<${REQUEST}`, RR_1, CLEAR], [RR_1, CLEAR], []],
  ["the peer's Reset makes the RR void", 2, [`<${REQUEST}`, RR_1, '<20 01 1b 00 00'], [], []],
])('%s', (_name, window, steps, atOnce, later) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const wire = { sent: [], sink: undefined };
  const inner = { open: (sink) => Object.assign(wire, { sink }), send: (packet) => wire.sent.push(hex(packet)) };
  const transport = new LateAcknowledgements(inner, () => window);
  transport.open({ receive() {} });
  for (const step of steps) {
    if (step.startsWith('<')) wire.sink.receive(bytes(step.slice(1)));
    else transport.send(bytes(step));
  }
  expect(wire.sent.splice(0)).toEqual(atOnce);
  vi.advanceTimersByTime(20);
  expect(wire.sent).toEqual(later);
});
