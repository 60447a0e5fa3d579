/** What every benchmark shares: the built library, the way of timing, and the way of reporting. */
export * from '../../dist/index.js';
export * from '../../dist/node.js';

/** Milliseconds. The first is long enough for the compiler to have finished with the hot code. */
const WARM_UP = 3000;
const MEASURED = 4000;

export const KB = 1024;

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Runs the jobs in turn, round after round, so that a noisy moment falls on all alike. Each returns its own figure. */
async function rounds(jobs, ms) {
  const figures = jobs.map(() => []);
  for (const end = performance.now() + ms; performance.now() < end || figures[0].length < 3; ) {
    for (const [index, job] of jobs.entries()) figures[index].push(await job());
  }
  return figures;
}

export async function medians(jobs, { warmUp = WARM_UP, measured = MEASURED } = {}) {
  await rounds(jobs, warmUp);
  return (await rounds(jobs, measured)).map(median);
}

export async function milliseconds(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export const perSecond = async (count, work) => (count * 1000) / (await milliseconds(work));

const rounded = (value) => value.toLocaleString('en-US', { maximumFractionDigits: value < 100 ? 2 : 0 });

function print(work, figures, result, value, { atLeast, atMost } = {}) {
  const target = atLeast === undefined ? atMost && `at most ${rounded(atMost)}` : `at least ${atLeast}`;
  const verdict = value < atLeast || value > atMost ? 'MISSED' : 'met';
  console.log(
    [work.padEnd(50), figures.padEnd(36), result.padEnd(12), target && `${target}: ${verdict}`].join(' ').trimEnd(),
  );
}

export function reportRatio(work, ours, baseline, unit, target) {
  const ratio = ours / baseline;
  print(work, `${rounded(ours)} against ${rounded(baseline)} ${unit}`, `ratio ${ratio.toFixed(2)}`, ratio, target);
}

export const reportFigure = (work, value, unit, target) => print(work, `${rounded(value)} ${unit}`, '', value, target);
