/** `Line` over XOT beside the bare socket, and `X25AM` beside `Line`. Both ends share one thread, on loopback. */
import { bareCalls, bareEcho, bareStream } from './bare-tcp';
import { echo, stream, throughLine, throughX25AM, xotLines } from './ends';
import { median, medians, perSecond, reportRatio } from './measure';

const throughput = (packetSize, window, target) => ({
  title: `${packetSize} bytes, window ${window}`,
  unit: 'records/s',
  target,
  sizes: { packetSize, window },
  bare: () => bareStream(packetSize, window),
  async ours(rig) {
    const ends = await rig.connect();
    return (count) => stream(ends, packetSize, count);
  },
  measure: (run) => perSecond(1000 * window, () => run(1000 * window)),
});

const roundTrip = {
  title: 'Round trip',
  unit: 'µs',
  target: { atMost: 1.3 },
  amTarget: { atMost: 1 / 0.8 },
  bare: () => bareEcho(128),
  async ours(rig) {
    const ends = await rig.connect();
    return (count, tick) => echo(ends, 128, count, tick);
  },
  async measure(run) {
    const times = [performance.now()];
    await run(1000, () => times.push(performance.now()));
    return median(times.slice(1).map((time, index) => (time - times[index]) * 1000));
  },
};

const calls = {
  title: 'Connect, call and clear',
  unit: 'calls/s',
  target: { atLeast: 0.75 },
  bare: bareCalls,
  ours: (rig) => async (count) => {
    for (let i = 0; i < count; i++) {
      const [caller, callee] = await rig.connect();
      await Promise.all([callee.cleared(), caller.clear()]);
    }
  },
  measure: (run) => perSecond(150, () => run(150)),
};

const on = async (rig, work) => ({ run: await work.ours(rig), stop: rig.stop });
const onLine = async (work) => on(throughLine(await xotLines(work.sizes)), work);

async function compare(work, label, target, contenders) {
  const [ours, baseline] = await medians(
    contenders.map(
      ({ run }) =>
        () =>
          work.measure(run),
    ),
  );
  for (const { stop } of contenders) await stop();
  reportRatio(`${work.title}: ${label}`, ours, baseline, work.unit, target);
}

const lineBesideTcp = (work) => async () =>
  compare(work, 'Line / TCP', work.target, [await onLine(work), await work.bare()]);

const x25amBesideLine = (work) => async () =>
  compare(work, 'X25AM / Line', work.amTarget ?? { atLeast: 0.8 }, [
    await on(await throughX25AM(work.sizes), work),
    await onLine(work),
  ]);

const WORK = Object.entries({
  small: throughput(128, 2, { atLeast: 0.8 }),
  large: throughput(1024, 7, { atLeast: 0.6 }),
  'round-trip': roundTrip,
  calls,
});

export const XOT = Object.fromEntries([
  ...WORK.map(([name, work]) => [name, lineBesideTcp(work)]),
  ...WORK.map(([name, work]) => [`x25am-${name}`, x25amBesideLine(work)]),
]);
