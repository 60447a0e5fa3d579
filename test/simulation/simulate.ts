/** `npm run simulate`. See docs/reference/simulation.md. */
import { parseArgs } from 'node:util';
import { loadSimulator } from './bundle';
import type { Failure } from './run';
import type { Counts } from './world';

const USAGE = 'usage: npm run simulate -- [RUNS] [--from SEED] [--failures N], or --seed SEED';
const RUNS_PER_REPORT = 5000;
const LINES_OF_STORY = 80;

function readOptions(): Record<string, number> {
  const number = { type: 'string' } as const;
  try {
    const options = { from: number, seed: number, failures: number };
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    const given = positionals.length > 0 ? { ...values, RUNS: positionals.join(' ') } : values;
    const entries = Object.entries(given).map(([name, text]) => {
      if (!/^[1-9]\d{0,8}$/.test(text)) throw new Error(`${name} must be from 1 to 999999999, not ${text}`);
      return [name, Number(text)];
    });
    return Object.fromEntries(entries);
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    return process.exit(2);
  }
}

const { RUNS: runs = 1000, from = 1, seed, failures: mostFailures = 1 } = readOptions();
const simulator = await loadSimulator();

if (seed !== undefined) {
  const { story, violation } = await simulator.replay(seed);
  console.log(story);
  process.exitCode = violation ? 1 : 0;
} else {
  const counts: Counts = {};
  const failures: Failure[] = [];
  const before = process.cpuUsage();
  let done = 0;
  while (done < runs && failures.length < mostFailures) {
    const size = Math.min(RUNS_PER_REPORT, runs - done);
    const batch = await simulator.runBatch(from + done, size, mostFailures - failures.length);
    done += batch.runs;
    failures.push(...batch.failures);
    for (const [what, count] of Object.entries(batch.counts)) counts[what] = (counts[what] ?? 0) + count;
    for (const failure of batch.failures) console.log(`seed ${failure.seed}: ${failure.violation}`);
    const { user, system } = process.cpuUsage(before);
    console.log(
      `${done} runs, ${failures.length} failed, ${((user + system) / 1000 / done).toFixed(1)} ms of CPU each`,
    );
  }
  const [first] = failures;
  if (first) {
    const { story } = await simulator.replay(first.seed);
    console.log(story.split('\n').slice(-LINES_OF_STORY).join('\n'));
    process.exitCode = 1;
  } else {
    for (const what of Object.keys(counts).sort()) console.log(`${String(counts[what]).padStart(12)}  ${what}`);
  }
}
