/** How cost grows with the number of circuits, calls, bytes, writes and subdevices. */
import { equal, ok } from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { memoryHeld } from '../support/memory';
import { echo, memoryLines, throughLine } from './ends';
import { KB, Line, medians, memoryPair, milliseconds, reportFigure, reportRatio, X25AM, XotTransport } from './measure';

const CHANNELS = 4095;

async function open(rig, count) {
  const calls = [];
  while (calls.length < count) calls.push(await rig.connect());
  return calls;
}

async function circuits() {
  const [alone, crowded] = [throughLine(await memoryLines('frames')), throughLine(await memoryLines('frames'))];
  const one = await open(alone, 1);
  const before = await memoryHeld();
  const all = await open(crowded, CHANNELS);
  const idle = ((await memoryHeld()) - before) / CHANNELS / 2;
  const costOfPacket = (calls) => async () => {
    const time = await milliseconds(async () => {
      for (let turn = 0; turn < CHANNELS; turn++) await echo(calls[turn % calls.length], 128, 4);
    });
    return (time * 1e6) / (CHANNELS * 8);
  };
  const [withOne, withAll] = await medians([costOfPacket(one), costOfPacket(all)]);
  reportRatio('A Data packet: 4,095 circuits in turn / one', withAll, withOne, 'ns', { atMost: 1.3 });
  reportFigure('An idle circuit, one end', idle, 'bytes', { atMost: 4 * KB });
  await Promise.all([alone.stop(), crowded.stop()]);
}

async function manyCalls() {
  const [lineCount, callCount] = [4, 10_000];
  const server = fork(new URL('echo-server.ts', import.meta.url), [String(lineCount)]);
  const [gateways] = await once(server, 'message');
  const before = await memoryHeld();
  const lines = gateways.map((gateway) => new Line({ transport: new XotTransport({ gateway }) }));
  await Promise.all(lines.map((line) => line.start()));
  const calls = [];
  while (calls.length < callCount) calls.push(await lines[calls.length % lineCount].call('3120'));
  await Promise.all(
    calls.map(async (circuit, index) => {
      await circuit.send(Buffer.from(String(index)));
      equal(String((await circuit.receive()).data), String(index));
    }),
  );
  const here = (await memoryHeld()) - before;
  server.send('How much do you hold?');
  const [there] = await once(server, 'message');
  reportFigure('10,000 XOT calls, all echoed: a calling end', here / calls.length, 'bytes', { atMost: 6 * KB });
  reportFigure('10,000 XOT calls, all echoed: a called end', there / calls.length, 'bytes', { atMost: 6 * KB });
  await Promise.all(lines.map((line) => line.stop()));
  server.disconnect();
}

// Each of these calls `atPeak` when it holds the most.

async function oneRecord(size, atPeak) {
  const rig = throughLine(await memoryLines('packets', { window: 7 }));
  const [from, to] = await rig.connect();
  const record = Buffer.alloc(size, 0x55);
  const sent = from.send(record);
  const { data } = await to.receive();
  await atPeak();
  ok(data.equals(record));
  await sent;
  await rig.stop();
}

async function queuedWrites(count, atPeak) {
  const rig = throughLine(await memoryLines('packets', { window: 7 }));
  const [from, to] = await rig.connect();
  const record = Buffer.alloc(100);
  for (let i = 0; i < count; i++) void from.send(record.fill(i));
  await atPeak();
  for (let i = 0; i < count; i++) equal((await to.receive()).data[99], i & 0xff);
  await rig.stop();
}

async function subdevices(count, atPeak) {
  const am = new X25AM();
  const names = [];
  for (let pair = 0; pair < 4; pair++) {
    const [near, far] = memoryPair({ carries: 'packets' });
    am.addLine(`$A${pair}`, { transport: near, circuits: 250, svcrange: [1, 250] });
    am.addLine(`$B${pair}`, { transport: far, circuits: 250, svcrange: [1, 250], framemode: 'DCE' });
    for (let i = 0; i < count / 8; i++) {
      am.addSubdevice(`$A${pair}.#S${i}`, { protocol: 'PTP', destaddr: '00' });
      am.addSubdevice(`$B${pair}.#S${i}`, { protocol: 'PTP' });
      names.push([`$A${pair}.#S${i}`, `$B${pair}.#S${i}`]);
    }
  }
  await am.start();
  for (const [from, to] of names) {
    const [caller, callee] = [await am.open(from), await am.open(to)];
    await Promise.all([am.control(callee, 11), am.control(caller, 17)]);
    await am.write(caller, Buffer.from(to));
    equal(String((await am.read(callee, 128)).buffer), to);
  }
  await atPeak();
  await am.stop();
}

const tenTimes = (what, work, size) => async () => {
  const sizes = [size, size * 10];
  // The small job runs ten times over, so that both pay alike for collecting their garbage.
  const time = (each) => async () => {
    const repeats = (size * 10) / each;
    const total = await milliseconds(async () => {
      for (let i = 0; i < repeats; i++) await work(each, () => {});
    });
    return total / repeats;
  };
  const memory = (each) => async () => {
    let peak = 0;
    await work(each, async () => {
      peak = await memoryHeld();
    });
    // Against the level after it, since the level before still holds some of the other size's run.
    return (peak - (await memoryHeld())) / KB;
  };
  const [shortTime, longTime] = await medians(sizes.map(time));
  const [little, much] = await medians(sizes.map(memory), { warmUp: 0, measured: 2000 });
  reportRatio(`Ten times ${what}: time`, longTime, shortTime, 'ms', { atMost: 12 });
  reportRatio(`Ten times ${what}: memory`, much, little, 'KB', { atMost: 12 });
};

export const SCALE = {
  circuits,
  'many-calls': manyCalls,
  'record-size': tenTimes('a record of 1 MiB', oneRecord, 1024 * 1024),
  writes: tenTimes('1,000 queued writes', queuedWrites, 1000),
  'many-writes': tenTimes('10,000 queued writes', queuedWrites, 10_000),
  subdevices: tenTimes('200 subdevices', subdevices, 200),
};
