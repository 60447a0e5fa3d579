import { defineConfig } from 'tsup';

export default defineConfig([
  {
    entry: { index: 'src/index.ts', node: 'src/node/index.ts', testing: 'src/testing/index.ts' },
    format: ['esm', 'cjs'],
    target: 'es2022',
    // Without splitting, each CJS entry point gets its own copy of a class. With splitting alone,
    // CJS class fields are miscompiled.
    splitting: true,
    treeshake: true,
    removeNodeProtocol: false,
    // The two builds run at the same time.
    clean: ['!cli.js'],
    dts: { compilerOptions: { ignoreDeprecations: '6.0' } },
  },
  {
    entry: { cli: 'src/cli/main.ts' },
    format: 'esm',
    target: 'es2022',
    splitting: false,
    removeNodeProtocol: false,
  },
]);
