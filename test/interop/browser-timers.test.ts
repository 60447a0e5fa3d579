import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser';
import { ROOT } from '../support/run';

/** Each loop runs until a timer has fired 20 times. The limit of 10 s only ends one that starves it. */
const PROGRAM = `
  import { Line, memoryPair, X25AM } from 'x25am';

  async function during(step) {
    let ticks = 0;
    const timer = setInterval(() => ticks++, 1);
    for (const end = Date.now() + 10_000; ticks < 20 && Date.now() < end; ) await step();
    clearInterval(timer);
    return ticks >= 20;
  }

  globalThis.timersAreServed = async () => {
    const [near, far] = memoryPair();
    const line = new Line({ transport: near, role: 'dce', pvcs: [1] });
    const am = new X25AM();
    am.addLine('$A', { transport: far, pvcrange: [1, 1] });
    am.addSubdevice('$A.#P', { protocol: 'PTP', pvc: 1 });
    await Promise.all([line.start(), am.start()]);
    const [circuit, file, record] = [line.pvc(1), await am.open('$A.#P'), new Uint8Array(100)];
    return {
      toX25am: await during(() => Promise.all([circuit.send(record), am.read(file, 100)])),
      toLine: await during(() => Promise.all([am.write(file, record), circuit.receive()])),
      atOnce: await during(() => am.control(file, 11)),
    };
  };
`;

test('in Chromium, timers are served during traffic in memory', async () => {
  const stdin = { contents: PROGRAM, resolveDir: ROOT };
  const { outputFiles } = buildSync({ stdin, tsconfigRaw: {}, bundle: true, write: false });
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.addScriptTag({ content: outputFiles[0].text });
  expect(await page.evaluate('timersAreServed()')).toEqual({ toX25am: true, toLine: true, atOnce: true });
});
