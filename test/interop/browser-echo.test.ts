import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser';
import { startProgram } from '../support/program';
import { ROOT } from '../support/run';

test('in Chromium, the built library makes a call over WebSocket, and so does the example as served', async () => {
  const { port, child } = await startProgram('examples/browser-echo/server.ts', ['0']);
  // Without the paths of tsconfig.json, `x25am` is the package itself.
  const entryPoints = ['examples/browser-echo/page.ts'];
  const built = buildSync({
    absWorkingDir: ROOT,
    entryPoints,
    tsconfigRaw: {},
    bundle: true,
    format: 'esm',
    write: false,
    metafile: true,
  });
  expect(Object.keys(built.metafile.inputs)).toContain('dist/index.js');

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const [fromBuild, asServed] = [await browser.newPage(), await browser.newPage()];
  await fromBuild.route('**/page.js', (route) =>
    route.fulfill({ contentType: 'text/javascript', body: built.outputFiles[0].text }),
  );
  const errors: Error[] = [];
  const record = `<b>é</b>${'x'.repeat(1000)}`;
  for (const page of [fromBuild, asServed]) {
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(`http://127.0.0.1:${port}/`);
    await page.getByLabel('Record').fill(record);
    await page.getByRole('button').click();
    expect(await page.getByRole('listitem').textContent()).toBe(record);
  }

  child.kill();
  await fromBuild.getByText('the line went down').waitFor();
  expect(await fromBuild.getByRole('button').isDisabled()).toBe(true);
  expect(errors).toEqual([]);
});
