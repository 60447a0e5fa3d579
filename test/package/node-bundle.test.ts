import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT, run, scratchFolder } from '../support/run';

const guide = readFileSync(join(ROOT, 'docs/guides/service.md'), 'utf8');
const folder = scratchFolder('node-bundle');

async function runBundled(banner: string) {
  const outfile = join(folder, 'server.mjs');
  await build({
    stdin: { contents: /```ts\n(.*?)```/s.exec(guide)[1], resolveDir: ROOT },
    bundle: true,
    platform: 'node',
    format: 'esm',
    banner: { js: banner },
    outfile,
    // Without this, the paths in tsconfig.json would lead to the source.
    tsconfigRaw: {},
  });
  return run(process.execPath, [outfile]);
}

test("the service guide's program runs as an ESM bundle with the guide's banner, and not without", async () => {
  expect(await runBundled(/--banner:js="(.*)"/.exec(guide)[1])).toMatchObject({ status: 0, stdout: '$A is up\n' });
  expect((await runBundled('')).stderr).toContain('Dynamic require');
});
