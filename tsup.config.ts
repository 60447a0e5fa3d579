import { defineConfig } from 'tsup';

const ENTRY_POINTS = {
  index: 'src/index.ts',
  node: 'src/node/index.ts',
  gateway: 'src/gateway/index.ts',
  guardian: 'src/guardian/index.ts',
  testing: 'src/testing/index.ts',
};

/** Nobody imports these. They make the build split by folder, so that a user's bundler can drop whole files. */
const FOLDERS = ['circuits', 'codec', 'lapb', 'line', 'network', 'qllc', 'trace', 'transport', 'x25am', 'x3pad'];
const PARTS = Object.fromEntries(FOLDERS.map((folder) => [`part-${folder}`, `src/${folder}/index.ts`]));

const LIBRARY = { ...ENTRY_POINTS, ...PARTS };

export default defineConfig({
  entry: LIBRARY,
  format: ['esm', 'cjs'],
  target: 'es2022',
  // Without splitting, each CJS entry point gets its own copy of a class. With splitting alone,
  // CJS class fields are miscompiled.
  splitting: true,
  treeshake: { moduleSideEffects: false },
  removeNodeProtocol: false,
  // Writes constant numbers in place, which a user's bundler cannot do across chunks. Names stay as they are.
  minifySyntax: true,
  clean: true,
  dts: { entry: ENTRY_POINTS, compilerOptions: { ignoreDeprecations: '6.0' } },
  esbuildOptions(options, { format }): void {
    // The command shares the chunks of the ESM build.
    if (format === 'esm') options.entryPoints = { ...LIBRARY, cli: 'src/cli/main.ts' };
  },
});
