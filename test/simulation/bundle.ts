/** Builds the simulator and the library into one script in memory, so that a long run has a snapshot of the source. */
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';
import { build, type Plugin } from 'esbuild';
import type { Mutant } from './mutants';

export type Simulator = typeof import('./run');

export const pathOf = (file: string): string => fileURLToPath(new URL(`../../${file}`, import.meta.url));

/** Throws unless the text to replace occurs exactly once. */
export async function mutatedSource({ name, file, find, replace }: Mutant): Promise<string> {
  const parts = (await readFile(pathOf(file), 'utf8')).split(find);
  if (parts.length !== 2) {
    const found = `${file} should hold ${JSON.stringify(find)} once, and holds it ${parts.length - 1} times`;
    throw new Error(`the fault "${name}" can no longer be planted: ${found}. Update test/simulation/mutants.ts`);
  }
  return parts.join(replace);
}

export interface Library {
  /** A fault to plant. */
  readonly mutant?: Mutant | undefined;
  /** Another checkout, whose `src` is to be judged in place of ours. */
  readonly checkout?: string | undefined;
}

export async function loadSimulator({ mutant, checkout = pathOf('') }: Library = {}): Promise<Simulator> {
  const source = (file: string): { path: string } => ({ path: resolve(checkout, 'src', `${file}.ts`) });
  const library: Plugin = {
    name: 'find the library',
    setup: ({ onResolve }) => {
      onResolve({ filter: /^x25am(\/|$)/ }, ({ path }) => source(join(path.slice('x25am/'.length), 'index')));
      onResolve({ filter: /^\.\.\/\.\.\/src\// }, ({ path }) => source(path.slice('../../src/'.length)));
    },
  };
  let isPlanted = false;
  const plant: Plugin = {
    name: 'plant a fault',
    setup: ({ onLoad }) =>
      onLoad({ filter: /\.ts$/ }, async ({ path }) => {
        if (!mutant || path !== pathOf(mutant.file)) return undefined;
        isPlanted = true;
        return { contents: await mutatedSource(mutant), loader: 'ts' };
      }),
  };
  const { outputFiles } = await build({
    entryPoints: [pathOf('test/simulation/run.ts')],
    bundle: true,
    write: false,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    logLevel: 'error',
    plugins: mutant ? [library, plant] : [library],
  });
  if (mutant && !isPlanted) throw new Error(`"${mutant.name}": the simulator does not use ${mutant.file}`);
  const module = { exports: {} };
  const script = compileFunction(outputFiles[0]?.text ?? '', ['module', 'require'], { filename: 'simulator.js' });
  script(module, createRequire(import.meta.url));
  return module.exports as Simulator;
}
