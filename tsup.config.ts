import { defineConfig } from 'tsup';

const ENTRY_POINTS = { index: 'src/index.ts', node: 'src/node/index.ts', testing: 'src/testing/index.ts' };

/** Nobody imports these. They make the build split by folder, so that a user's bundler can drop whole files. */
const FOLDERS = ['codec', 'line', 'network', 'qllc', 'trace', 'transport', 'x25am', 'x3pad'];
const PARTS = Object.fromEntries(FOLDERS.map((folder) => [`part-${folder}`, `src/${folder}/index.ts`]));

export default defineConfig([
  {
    entry: { ...ENTRY_POINTS, ...PARTS },
    format: ['esm', 'cjs'],
    target: 'es2022',
    // Without splitting, each CJS entry point gets its own copy of a class. With splitting alone,
    // CJS class fields are miscompiled.
    splitting: true,
    treeshake: { moduleSideEffects: false },
    removeNodeProtocol: false,
    // The two builds run at the same time.
    clean: ['!cli.js'],
    dts: { entry: ENTRY_POINTS, compilerOptions: { ignoreDeprecations: '6.0' } },
  },
  {
    entry: { cli: 'src/cli/main.ts' },
    format: 'esm',
    target: 'es2022',
    splitting: false,
    removeNodeProtocol: false,
  },
]);
