/** The tests that `npm run mutate` runs against each mutant of the engines. */
import { defineConfig } from 'vitest/config';
import project from '../../vitest.config';

export default defineConfig({
  resolve: project.resolve,
  test: {
    include: ['test/{lapb,circuits,line,stack}/*.test.ts'],
    // Loading the library takes longer than these tests do, so they share one copy for each mutant.
    isolate: false,
    testTimeout: 60_000,
  },
});
