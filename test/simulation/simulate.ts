/** `npm run simulate`. See docs/reference/simulation.md. */
import { parseArgs } from 'node:util';
import { loadSimulator } from './bundle';
import type { Failure } from './run';
import type { Counts } from './world';

const USAGE =
  'usage: npm run simulate -- [RUNS | FIRST-LAST] [--from SEED] [--failures N] [--checkout DIR], or --seed SEED';
const RUNS_PER_REPORT = 5000;
const LINES_OF_STORY = 80;
const SEEDS_SHOWN = 6;

function count(name: string, text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new Error(`${name} must be from 1 to 999999999, not ${text}`);
  return Number(text);
}

function readOptions() {
  const text = { type: 'string' } as const;
  try {
    const options = { from: text, seed: text, failures: text, checkout: text };
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    const given = positionals.join(' ') || '1000';
    const [, first, last] = /^(\d+)-(\d+)$/.exec(given) ?? [];
    if (first && values.from) throw new Error('give a range or --from, not both');
    const from = count('the first seed', first ?? values.from ?? '1');
    const runs = last ? count('the last seed', last) - from + 1 : count('RUNS', given);
    if (runs < 1) throw new Error(`the range ${given} is empty`);
    const seed = values.seed === undefined ? undefined : count('--seed', values.seed);
    return { from, runs, seed, mostFailures: count('--failures', values.failures ?? '1'), checkout: values.checkout };
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    return process.exit(2);
  }
}

/** One line for each kind of violation, whichever line, call and record it befell. */
function summary(failures: readonly Failure[]): string {
  const kinds = new Map<string, Failure[]>();
  for (const failure of failures) {
    const kind = failure.violation.replace(/".*?"|\$?\b[ABC]\b(\.#\w+)?|\d+\.\d+\.\S+|\d+|\n.*/gs, '');
    kinds.set(kind, [...(kinds.get(kind) ?? []), failure]);
  }
  const lines = [...kinds.values()].map((alike) => {
    const seeds = alike.slice(0, SEEDS_SHOWN).map((failure) => failure.seed);
    return `${String(alike.length).padStart(6)} like: ${alike[0]?.violation}\n       seeds ${seeds.join(' ')}`;
  });
  return lines.join('\n');
}

const { runs, from, seed, mostFailures, checkout } = readOptions();
const simulator = await loadSimulator({ checkout });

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
    if (batch.failures.length > 0) console.log(`failed: ${batch.failures.map((each) => each.seed).join(' ')}`);
    const { user, system } = process.cpuUsage(before);
    console.log(
      `${done} runs, ${failures.length} failed, ${((user + system) / 1000 / done).toFixed(1)} ms of CPU each`,
    );
  }
  const [first] = failures;
  if (first && mostFailures > 1) {
    console.log(summary(failures));
    process.exitCode = 1;
  } else if (first) {
    const { story } = await simulator.replay(first.seed);
    console.log(story.split('\n').slice(-LINES_OF_STORY).join('\n'));
    process.exitCode = 1;
  } else {
    for (const what of Object.keys(counts).sort()) console.log(`${String(counts[what]).padStart(12)}  ${what}`);
  }
}
