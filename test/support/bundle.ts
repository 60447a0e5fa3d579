import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

/** What importing these names from the built package adds to a minified browser bundle, dependencies aside. */
export async function bundle(names: string) {
  const { outputFiles } = await build({
    stdin: {
      contents: `export { ${names} } from 'x25am';`,
      resolveDir: fileURLToPath(new URL('../..', import.meta.url)),
    },
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    logLevel: 'error',
    external: ['buffer', 'debug', 'eventemitter3'],
    // Without this, the paths in tsconfig.json would lead to the source.
    tsconfigRaw: {},
  });
  return outputFiles[0];
}

/** The same, as a count of gzipped bytes. */
export async function bundledBytes(names: string) {
  return gzipSync((await bundle(names)).contents, { level: 9 }).length;
}
