/** Builds the simulator and the library into one script in memory, so that a long run has a snapshot of the source. */
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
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

export async function loadSimulator(mutant?: Mutant): Promise<Simulator> {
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
    alias: { x25am: pathOf('src/index.ts'), 'x25am/testing': pathOf('src/testing/index.ts') },
    bundle: true,
    write: false,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    logLevel: 'error',
    plugins: mutant ? [plant] : [],
  });
  if (mutant && !isPlanted) throw new Error(`"${mutant.name}": the simulator does not use ${mutant.file}`);
  const module = { exports: {} };
  const script = compileFunction(outputFiles[0]?.text ?? '', ['module', 'require'], { filename: 'simulator.js' });
  script(module, createRequire(import.meta.url));
  return module.exports as Simulator;
}
