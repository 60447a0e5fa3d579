/** Bundles the playground and serves it on loopback: `npm run playground`, or `npm run playground -- PORT`. */
import { fileURLToPath } from 'node:url';
import { context } from 'esbuild';

const folder = fileURLToPath(new URL('.', import.meta.url));
const [portText] = process.argv.slice(2);
if (portText !== undefined && !(/^\d+$/.test(portText) && Number(portText) <= 65535)) {
  console.error(`the port must be a number from 0 to 65535, got ${JSON.stringify(portText)}`);
  process.exit(2);
}

// The bundle stays in memory, and is made again whenever the page is loaded.
const bundler = await context({
  absWorkingDir: folder,
  entryPoints: ['main.ts'],
  outfile: 'playground.js',
  bundle: true,
  format: 'esm',
  sourcemap: true,
  write: false,
});
await bundler.rebuild();
const { port } = await bundler.serve({
  host: '127.0.0.1',
  port: portText === undefined ? undefined : Number(portText),
  servedir: folder,
});
console.log(`The playground is at http://127.0.0.1:${port}/ (Ctrl-C stops it)`);
