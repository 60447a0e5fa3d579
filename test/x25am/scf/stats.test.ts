import { expect, test } from 'vitest';
import { type Transport, type TransportSink, X25AM } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { bytes, data, INCOMING, rr, watch } from '../harness';
import { rows, scfRig } from './rig';

const nonZero = (counts: Readonly<Record<string, number>>) =>
  Object.fromEntries(Object.entries(counts).filter(([, count]) => count > 0));

/** A DTE line over LAPB, brought up by a UA and a Restart Confirmation. */
async function frameRig(threshold?: number) {
  const clock = new VirtualClock();
  const am = new X25AM({ clock });
  const dropped = { checksumErrors: 7, overlongFrames: 7 };
  let sink: TransportSink | undefined;
  const transport: Transport & { stats(): object } = {
    carries: 'frames',
    open(given) {
      sink = given;
      sink.up();
    },
    send() {},
    close() {},
    stats: () => dropped,
  };
  am.addLine('$L', { transport, threshold });
  const receive = async (...frames: string[]) => {
    for (const frame of frames) {
      sink?.receive(bytes(frame));
      await clock.settle();
    }
  };
  const started = am.start();
  await clock.settle();
  await receive('01 73', '03 20 10 00 FF');
  await started;
  return { am, clock, dropped, receive, loseCarrier: () => sink?.down() };
}

test("STAT-3 a subdevice's statistics cover its circuit", async () => {
  const { am, clock, scf, receive, connected, call, hangUp } = await scfRig({ start: true });
  const file = await connected();
  watch(am.write(file, Buffer.alloc(200)));
  await receive(data(0, 2, 0, 5));
  await clock.advance(3000);
  const first = { time: 3000, resetTime: 0, channel: 1, packetsSent: 2, packetsReceived: 1 };
  expect(am.stats('$L.#A')).toMatchObject(first);
  expect(rows(await scf('STATS SU $L.#A, RESET'))).toMatchObject({ Channel: '1', 'Packets sent': '2' });
  await clock.advance(1000);
  await receive(data(1, 2, 0, 5));
  expect(am.stats('$L.#A')).toMatchObject({ time: 4000, resetTime: 3000, packetsSent: 0, packetsReceived: 1 });
  await hangUp();
  await call(file);
  expect(am.stats('$L.#A')).toMatchObject({ packetsSent: 0, packetsReceived: 0 });
});

test('STAT-4 frames are counted by type, each way', async () => {
  const { am, receive } = await frameRig();
  const counts = () => {
    const { sent, received } = am.stats('$L', { reset: true }).frames;
    return [nonZero(sent), nonZero(received)];
  };
  expect(Object.keys(am.stats('$L').frames.sent).join(' ')).toBe('i iWithoutPoll rr rnr rej srej sabm disc frmr ua dm');
  expect(counts()).toEqual([
    { sabm: 1, i: 1, iWithoutPoll: 1, rr: 1 },
    { ua: 1, i: 1, iWithoutPoll: 1 },
  ]);
  await receive('03 32 10 00 F1 00', '01 25', '01 29', '01 21', '01 21');
  expect(counts()).toEqual([{ rr: 1 }, { i: 1, rnr: 1, rej: 1, rr: 2 }]);
  // Out of sequence, and then acknowledging a frame that was never sent.
  await receive('03 2A 10 00 F1 00', '01 A1');
  expect(counts()).toEqual([
    { rej: 1, frmr: 1 },
    { i: 1, iWithoutPoll: 1, rr: 1 },
  ]);
  await receive('03 3F', '01 87 00 00 00', '01 1F', '03 53');
  expect(counts()).toMatchObject([
    { ua: 1, dm: 1 },
    { sabm: 1, frmr: 1, dm: 1, disc: 1 },
  ]);
});

test('STAT-5 packet totals', async () => {
  const { am, receive, connected } = await scfRig({ start: true });
  await connected();
  await receive(data(0, 0, 0, 1), '10 09 00 41', '10 09 01', '10');
  expect(am.stats('$L')).toMatchObject({
    packetsSent: 2,
    packetsReceived: 6,
    packetsUnassigned: 2,
    packetsDiscarded: 1,
  });
});

test('STAT-6 packets are counted by type, each way', async () => {
  const { am, clock, receive, open, answer, call, hangUp } = await scfRig({
    start: true,
    line: { l3immediaterr: true },
  });
  const file = await open();
  await answer(file, INCOMING);
  watch(am.write(file, Buffer.alloc(1)));
  watch(am.read(file, 9));
  await receive(rr(1), '10 01 25', rr(1), data(0, 1, 0, 1));
  await receive('10 01 23 00', '10 01 1B 00 00', '10 00 F1 26');
  // A REJ and an unasked Interrupt Confirmation each draw a Reset.
  await receive('10 01 09', '10 01 1F', '10 01 27', '10 01 1F');
  await hangUp();
  await call(file);
  watch(am.control(file, 12));
  await clock.settle();
  await receive('10 01 17', '10 00 FB 00 00');
  const { sent, received } = am.stats('$L').packets;
  const both = {
    data: 1,
    call: 1,
    callAccepted: 1,
    clear: 1,
    clearConfirmation: 1,
    restart: 1,
    restartConfirmation: 1,
  };
  expect(nonZero(sent)).toEqual({ ...both, rr: 1, interruptConfirmation: 1, reset: 2, resetConfirmation: 1 });
  const others = { rr: 2, rnr: 1, rej: 1, diagnostic: 1, interrupt: 1, interruptConfirmation: 1 };
  expect(nonZero(received)).toEqual({ ...both, ...others, reset: 1, resetConfirmation: 2 });
});

test('STAT-7 error counters', async () => {
  const { am, clock, dropped, receive, loseCarrier } = await frameRig(4);
  dropped.checksumErrors += 2;
  dropped.overlongFrames += 1;
  await receive('55 01', '01 21');
  loseCarrier();
  await clock.settle();
  expect(am.stats('$L')).toMatchObject({
    checksumErrors: 2,
    overlongFrames: 1,
    bufferFailures: 0,
    lineQualityErrors: 1,
    framesHandled: 7,
    framesInError: 4,
    modemErrors: 1,
  });
});

test.each([
  [0, 100],
  [4, 100],
  [5, 99],
  [9, 99],
  [10, 98],
  [14, 98],
])('STAT-8 %i bad frames in 500 give a line quality of %i, for that block only', async (bad, quality) => {
  const { am, dropped, receive } = await frameRig();
  dropped.checksumErrors += bad;
  await receive(...Array(497 - bad).fill('01 21'));
  expect(am.stats('$L')).toMatchObject({ framesHandled: 499, lineQuality: 100 });
  await receive('01 21');
  expect(am.stats('$L').lineQuality).toBe(quality);
  await receive(...Array(500).fill('01 21'));
  expect(am.stats('$L').lineQuality).toBe(100);
});

test("a line's counters outlast a stop, and begin again at an ALTER", async () => {
  const { am, clock, scf } = await scfRig({ start: true });
  await scf('STOP LINE $L; START LINE $L; DELAY 1; STOP LINE $L');
  expect(am.stats('$L')).toMatchObject({ resetTime: 0, packetsSent: 2 });
  await clock.advance(1000);
  await scf('ALTER LINE $L, RETRIES 1');
  expect(am.stats('$L')).toMatchObject({ resetTime: 1000, packetsSent: 0 });
});
