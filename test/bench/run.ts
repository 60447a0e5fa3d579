/** `npm run bench [-- name ...]`. Each benchmark has a process of its own, so that none inherits another's heap. */
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { GATEWAY } from './gateway';
import { IN_MEMORY } from './in-memory';
import { SCALE } from './scale';
import { XOT } from './xot';

const BENCHMARKS = { ...XOT, ...SCALE, ...IN_MEMORY, ...GATEWAY };
const TIME_LIMIT = 120_000;

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown !== undefined) {
  console.error(`there is no benchmark ${JSON.stringify(unknown)}; there are ${Object.keys(BENCHMARKS).join(', ')}`);
  process.exitCode = 2;
} else if (asked.length === 1) {
  setTimeout(() => {
    throw new Error(`${asked[0]} took more than ${TIME_LIMIT} ms`);
  }, TIME_LIMIT).unref();
  await BENCHMARKS[asked[0]]();
} else {
  console.log(`Node ${process.version} on ${cpus()[0]?.model}`);
  for (const name of asked.length > 0 ? asked : Object.keys(BENCHMARKS)) {
    const { status } = spawnSync(process.execPath, [...process.execArgv, process.argv[1], name], { stdio: 'inherit' });
    if (status !== 0) process.exitCode = 1;
  }
}
