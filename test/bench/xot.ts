/** `Line` and `X25AM` over XOT on loopback, each beside the bare socket. Both ends share one thread. */
import { bareCalls, bareEcho, bareStream } from './bare-tcp';
import { echo, stream, throughLine, throughX25AM, xotLines } from './ends';
import { median, medians, perSecond, reportRatio } from './measure';

/** Measures the baseline, then `Line`, then `X25AM`. `job` makes the work for one of ours. */
async function compare(bare, sizes, job, measure) {
  const ours = [throughLine(await xotLines(sizes)), await throughX25AM(sizes)];
  const runs = [bare.run];
  for (const rig of ours) runs.push(await job(rig));
  const figures = await medians(runs.map((run) => () => measure(run)));
  for (const rig of [bare, ...ours]) await rig.stop();
  return figures;
}

function reportRates(work, [bare, line, am], unit, atLeast) {
  reportRatio(`${work}: Line / TCP`, line, bare, unit, { atLeast });
  reportRatio(`${work}: X25AM / Line`, am, line, unit, { atLeast: 0.8 });
}

const throughput = (packetSize, window, atLeast) => async () => {
  const records = 5000 * window;
  const job = async (rig) => {
    const ends = await rig.connect();
    return (count) => stream(ends, packetSize, count);
  };
  const figures = await compare(await bareStream(packetSize, window), { packetSize, window }, job, (run) =>
    perSecond(records, () => run(records)),
  );
  reportRates(`${packetSize} bytes, window ${window}`, figures, 'records/s', atLeast);
};

async function roundTrip() {
  const job = async (rig) => {
    const ends = await rig.connect();
    return (count, tick) => echo(ends, 128, count, tick);
  };
  const [bare, line, am] = await compare(await bareEcho(128), {}, job, async (run) => {
    const times = [performance.now()];
    await run(5000, () => times.push(performance.now()));
    return median(times.slice(1).map((time, index) => (time - times[index]) * 1000));
  });
  reportRatio('Round trip: Line / TCP', line, bare, 'µs', { atMost: 1.5 });
  reportRatio('Round trips: X25AM / Line', 1e6 / am, 1e6 / line, 'a second', { atLeast: 0.8 });
}

async function calls() {
  const job = (rig) => async (count) => {
    for (let i = 0; i < count; i++) {
      const [caller, callee] = await rig.connect();
      await Promise.all([callee.cleared(), caller.clear()]);
    }
  };
  const figures = await compare(await bareCalls(), {}, job, (run) => perSecond(500, () => run(500)));
  reportRates('Connect, call and clear', figures, 'calls/s', 0.7);
}

export const XOT = { small: throughput(128, 2, 0.7), large: throughput(1024, 7, 0.5), 'round-trip': roundTrip, calls };
