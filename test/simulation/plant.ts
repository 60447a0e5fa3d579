/** `npm run simulate:mutants`: plants each fault in a copy of the library, in memory, and expects a run to fail. */
import { loadSimulator, mutatedSource } from './bundle';
import { MUTANTS } from './mutants';

const MOST_RUNS = 5000;

for (const mutant of MUTANTS) {
  await mutatedSource(mutant).catch((error: Error) => {
    console.error(error.message);
    process.exit(2);
  });
}

const sound = await loadSimulator();
let caught = 0;
for (const mutant of MUTANTS) {
  const { failures } = await (await loadSimulator({ mutant })).runBatch(1, MOST_RUNS);
  const [failure] = failures;
  if (!failure) {
    console.log(`MISSED  ${mutant.name}: ${MOST_RUNS} runs passed`);
  } else if ((await sound.runBatch(failure.seed, 1)).failures.length > 0) {
    console.log(`UNCLEAR ${mutant.name}: seed ${failure.seed} fails without it too`);
  } else {
    caught++;
    console.log(`caught  ${mutant.name}\n        seed ${failure.seed}: ${failure.violation}`);
  }
}
console.log(`${caught} of ${MUTANTS.length} caught`);
process.exitCode = caught === MUTANTS.length ? 0 : 1;
