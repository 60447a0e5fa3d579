/**
 * Runs the engines' tests for Stryker. Vitest needs about a second to load them, again for each mutant. Here they are
 * bundled once and run with Vitest's `expect`, so a mutant costs only the tests that reach it.
 */
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { format } from 'node:util';
import { declareClassPlugin, PluginKind } from '@stryker-mutator/api/plugin';
import { TestStatus } from '@stryker-mutator/api/test-runner';
import { build } from 'esbuild';
import * as vitest from 'vitest';

const FOLDERS = ['lapb', 'circuits', 'line', 'stack'];
/** Tests that take seconds, by file or title. A mutant that only they would catch counts as a survivor. */
const SLOW = /stack\/limits|65,536|10,000|1 MiB|sequence that does not end/;

const require = createRequire(import.meta.url);
/** Where instrumented code reads which mutant is on, and notes which it has reached. */
const stryker = {};
globalThis.__stryker__ = stryker;

/** Gives a function that loads a fresh copy of the library and its tests, and lists the tests. */
async function bundleTests() {
  const files = FOLDERS.flatMap((folder) => readdirSync(`test/${folder}`).map((name) => `./test/${folder}/${name}`));
  const imports = files.filter((file) => file.endsWith('.test.ts') && !SLOW.test(file));
  const { outputFiles } = await build({
    stdin: { contents: imports.map((file) => `import '${file}';`).join('\n'), resolveDir: process.cwd() },
    bundle: true,
    write: false,
    ignoreAnnotations: true,
    platform: 'node',
    target: 'node20',
    external: ['vitest', 'debug'],
    // Only this folder's helpers look for files beside themselves.
    define: { 'import.meta.url': JSON.stringify(pathToFileURL(resolve('test/support/index.ts')).href) },
  });
  const load = new Function('require', `'use strict';${outputFiles[0].text}`);
  return (onTestFinished) => {
    const tests = [];
    const it = withEach((name, body) => tests.push({ id: String(tests.length), name, body }));
    const api = { ...vitest, it, test: it, describe: withEach((_, body) => body()), onTestFinished };
    load((name) => (name === 'vitest' ? api : require(name)));
    return tests.filter(({ name }) => !SLOW.test(name));
  };
}

function withEach(declare) {
  const each = (rows) => (title, body) => {
    for (const row of rows) {
      const values = rows.every(Array.isArray) ? row : [row];
      declare(format(title, ...values.slice(0, title.split('%').length - 1)), () => body(...values));
    }
  };
  return Object.assign(declare, { each });
}

/** Tests run on the virtual clock, so one that leaves the process idle waits for something that will never come. */
function unlessStuck(outcome) {
  const start = performance.eventLoopUtilization();
  let timer;
  const stuck = new Promise((_, reject) => {
    timer = setInterval(() => {
      if (performance.eventLoopUtilization(start).idle > 500) reject(new Error('the test never ends'));
    }, 100);
  });
  return Promise.race([outcome, stuck]).finally(() => clearInterval(timer));
}

class BundleRunner {
  #load;
  /** One copy serves every mutant that does not act while the library loads, since code that has run is faster. */
  #tests;
  /** When each test last caught a mutant. Neighbouring mutants mostly fall to the same test, so it goes first. */
  #lastCatch = new Map();
  #errors = [];
  #cleanUps = [];

  capabilities() {
    return { reloadEnvironment: true };
  }

  async init() {
    const load = await bundleTests();
    this.#load = () => load((cleanUp) => this.#cleanUps.push(cleanUp));
    this.#tests = this.#load();
    process.on('unhandledRejection', (error) => this.#errors.push(error));
  }

  async dryRun() {
    const tests = [];
    for (const test of this.#tests) tests.push(await this.#run(test));
    return { status: 'complete', tests, mutantCoverage: stryker.mutantCoverage };
  }

  async mutantRun({ activeMutant, mutantActivation, hitLimit, testFilter }) {
    Object.assign(stryker, { activeMutant: activeMutant.id, hitLimit, hitCount: 0 });
    let tests = this.#tests;
    try {
      if (mutantActivation === 'static') tests = this.#load();
    } catch (error) {
      return { status: 'killed', killedBy: [], failureMessage: String(error), nrOfTests: 0 };
    }
    const chosen = tests.filter(({ id }) => testFilter?.includes(id) ?? true);
    const rank = ({ id }) => this.#lastCatch.get(id) ?? 0;
    for (const test of chosen.sort((a, b) => rank(b) - rank(a))) {
      const { id, status, failureMessage } = await this.#run(test);
      if (status === TestStatus.Success) continue;
      this.#lastCatch.set(id, performance.now());
      // The failure counts only if the same test passes without the mutant.
      Object.assign(stryker, { activeMutant: undefined, hitLimit: undefined, hitCount: undefined });
      const control = await this.#run(this.#tests[id]);
      if (control.status === TestStatus.Success)
        return { status: 'killed', killedBy: [id], failureMessage, nrOfTests: 1 };
      this.#tests = this.#load();
      return { status: 'error', errorMessage: `"${test.name}" fails without the mutant: ${control.failureMessage}` };
    }
    return { status: 'survived', nrOfTests: chosen.length };
  }

  async #run({ id, name, body }) {
    const start = performance.now();
    stryker.currentTestId = id;
    try {
      await unlessStuck(body());
    } catch (error) {
      this.#errors.push(error);
    }
    for (const cleanUp of this.#cleanUps.splice(0)) await cleanUp();
    // Node reports an unhandled rejection only once the microtasks have run out.
    await setImmediate();
    vitest.vi.restoreAllMocks();
    stryker.currentTestId = undefined;
    const errors = this.#errors.splice(0);
    const status = errors.length > 0 ? TestStatus.Failed : TestStatus.Success;
    return { id, name, status, failureMessage: errors.join('\n'), timeSpentMs: performance.now() - start };
  }
}

export const strykerPlugins = [declareClassPlugin(PluginKind.TestRunner, 'bundle', BundleRunner)];
