import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT } from '../support/run';

const PROGRAM = `
  import * as x25am from 'x25am';
  const network = new x25am.Network();
  const [a, b] = ['1', '2'].map((address) => new x25am.Line({ transport: network.attach(address), address }));
  b.on('call', (incoming) => incoming.accept().send(Uint8Array.of(104, 105)));
  globalThis.everything = x25am;
  globalThis.result = (async () => {
    await Promise.all([a.start(), b.start()]);
    const { data } = await (await a.call('2')).receive();
    await Promise.all([a.stop(), b.stop()]);
    return data.toString();
  })();
`;

test("a browser bundle of the build needs only the three dependencies, and runs without Node's globals", async () => {
  // Without the paths of tsconfig.json, `x25am` is the package itself. An import of Node's would fail the build.
  const { metafile, outputFiles } = buildSync({
    stdin: { contents: PROGRAM, resolveDir: ROOT },
    absWorkingDir: ROOT,
    tsconfigRaw: {},
    platform: 'browser',
    bundle: true,
    write: false,
    metafile: true,
  });
  const inputs = Object.keys(metafile.inputs);
  const packages = new Set(inputs.flatMap((path) => /.*node_modules\/([^/]+)/.exec(path)?.[1] ?? []));
  expect(inputs).toContain('dist/index.js');
  expect([...packages].sort()).toEqual(['base64-js', 'buffer', 'debug', 'eventemitter3', 'ieee754', 'ms']);

  const page = { setTimeout, clearTimeout, performance, TextDecoder, TextEncoder, result: undefined };
  runInNewContext(outputFiles[0].text, page);
  expect(await page.result).toBe('hi');
});
