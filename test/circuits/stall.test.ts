/** A first window that stands still is reported once, since the two ends may count it differently. */
import { expect, test } from 'vitest';
import { bytes } from '../support/hex';
import { engine } from './rig';

function watched() {
  const rig = engine({ policy: { acknowledge: 'fullWindow' } });
  const stalls = [];
  rig.manager.observer.stalled = ({ channel }, evidence) => stalls.push(`${channel}: ${evidence}`);
  const send = (count) => {
    for (let i = 0; i < count; i++) rig.pvc.send({ data: bytes('aa'), failed() {} });
  };
  const after = (ms) => rig.clock.advance(ms).then(() => stalls.splice(0));
  const receive = (...packets) => {
    for (const packet of packets) rig.say(packet) && rig.pvc.read();
  };
  return { ...rig, send, receive, after };
}

const SENDER = '2: the peer has acknowledged none of 2 packets: it is not reading, or waits for more';
const READER = '2: the peer has stopped in the middle of a record, after 1 packets';

test('a sender is told once, 10 s after its first window filled', async () => {
  const { send, after } = watched();
  send(2);
  await after(5000);
  send(1);
  await after(5000);
  send(1);
  expect([await after(4999), await after(1), await after(60_000)]).toEqual([[], [SENDER], []]);
});

test('a reader is told 10 s after it took all that came of a record', async () => {
  const { receive, after } = watched();
  receive('10 02 10 61');
  expect([await after(9999), await after(1)]).toEqual([[], [READER]]);
});

test("a sender's 10 s are not moved by the packets that it reads", async () => {
  const { send, receive, after } = watched();
  receive('10 02 00 61', '10 02 02 62');
  send(3);
  await after(5000);
  receive('10 02 04 63', '10 02 06 64');
  expect(await after(5000)).toEqual([SENDER]);
});

test("a reader's 10 s are not moved by the peer's later RRs", async () => {
  const { send, say, receive, after } = watched();
  send(2);
  say('10 02 21');
  receive('10 02 30 61');
  await after(5000);
  say('10 02 41');
  expect(await after(5000)).toEqual([READER]);
});

test.each([
  ['a full window with nothing behind it', ({ send }) => send(2)],
  ['a window that has moved', ({ send, say }) => send(5) ?? say('10 02 21')],
  ['a peer that says RNR', ({ send, say }) => send(3) ?? say('10 02 05')],
  ['a reset', ({ send, say }) => send(3) ?? say('10 02 1b 00 00')],
  ['data that waits for our reset to end', ({ send, pvc }) => pvc.reset() && send(3)],
  ['a circuit that reads ahead', ({ send, manager }) => Object.assign(manager, { readAhead: () => 1 }) && send(3)],
  ['a whole record', ({ receive }) => receive('10 02 00 61')],
  ['a packet that is not read', ({ say }) => say('10 02 10 61')],
  ['a second packet that is not read', ({ say, receive }) => receive('10 02 10 61') ?? say('10 02 12 62')],
  ['a pause after the first window', ({ receive }) => receive('10 02 10 61', '10 02 12 62', '10 02 14 63')],
])('%s is no stall', async (_, act) => {
  const rig = watched();
  act(rig);
  expect(await rig.after(60_000)).toEqual([]);
});

test.each([
  ['a reset', ({ send, say }) => send(3) ?? say('10 02 1b 00 00'), ({ send }) => send(3), SENDER],
  ['our first RR', ({ receive }) => receive('10 02 10 61', '10 02 02 62'), ({ send }) => send(3), SENDER],
  [
    "the peer's first RR",
    ({ send, say }) => send(3) ?? say('10 02 21'),
    ({ receive }) => receive('10 02 30 61'),
    READER,
  ],
])('after %s, the next stall has its own 10 s', async (_, first, second, evidence) => {
  const rig = watched();
  first(rig);
  await rig.after(5000);
  second(rig);
  expect([await rig.after(9999), await rig.after(1)]).toEqual([[], [evidence]]);
});
