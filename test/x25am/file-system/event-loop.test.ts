/** On the real clock, no loop of awaited calls keeps timers from running. */
import { expect, onTestFinished, test } from 'vitest';
import { memoryPair, X3PAD, X25AM } from 'x25am';

const ignore = () => {};

async function twoPvcs() {
  const [near, far] = memoryPair();
  const am = new X25AM();
  am.addLine('$A', { transport: near, pvcrange: [1, 1] });
  am.addLine('$B', { transport: far, pvcrange: [1, 1], framemode: 'DCE' });
  for (const name of ['$A.#P', '$B.#P']) am.addSubdevice(name, { protocol: 'PTP', pvc: 1 });
  am.addSubdevice('$A.#S', { protocol: 'PTP' });
  await am.start();
  onTestFinished(() => am.stop());
  const [a, b, nowait] = [await am.open('$A.#P'), await am.open('$B.#P'), await am.open('$A.#P', { nowait: 2 })];
  return { am, a, b, nowait, idle: new X25AM(), pad: new X3PAD(am, '$A.#S') };
}

const LOOPS = {
  "a PVC's CONTROL 11": ({ am, a }) => am.control(a, 11),
  SETMODE: ({ am, a }) => am.setmode(a, 31),
  SETPARAM: ({ am, a }) => am.setparam(a, 9),
  'a request on no file': ({ am }) => am.read(99, 1),
  'a request with an aborted signal': ({ am, a }) => am.read(a, 1, { signal: AbortSignal.abort() }),
  'a request that is aborted': ({ am, a }) => {
    const controller = new AbortController();
    const read = am.read(a, 1, { signal: controller.signal });
    controller.abort();
    return read;
  },
  'OPEN and CLOSE': async ({ am }) => am.close(await am.open('$A.#S')),
  'OPEN of nothing': ({ am }) => am.open('$Z.#Z'),
  'AWAITIO with nothing outstanding': ({ am }) => am.awaitio(-1),
  'AWAITIO on no file': ({ am }) => am.awaitio(99),
  'AWAITIO that only looks': ({ am, nowait }) => {
    if (am.fileinfo(nowait).outstanding === 0) am.read(nowait, 1, { tag: 1 });
    return am.awaitio(-1, 0);
  },
  'a nowait request and AWAITIO': ({ am, nowait }) => am.control(nowait, 11, { tag: 1 }) ?? am.awaitio(-1),
  traffic: ({ am, a, b }) => Promise.all([am.write(a, Buffer.alloc(10)), am.read(b, 10)]),
  'start, with no lines': ({ idle }) => idle.start(),
  'start, with a bad option': ({ idle }) => idle.start({ retry: 1 }),
  'stop, with no lines': ({ idle }) => idle.stop(),
  'stop and start': ({ am }) => am.stop().then(() => am.start()),
  SCF: ({ am }) => am.scf('STATUS LINE $A'),
  'SCF that fails': ({ am }) => am.scf('NONSENSE'),
  "X3PAD's type": ({ pad }) => pad.type(''),
  "X3PAD's run": ({ pad }) => pad.run({}),
};

test.each(Object.keys(LOOPS))('a timer runs during a loop of %s', async (name) => {
  const rig = await twoPvcs();
  let hasRun = false;
  setTimeout(() => {
    hasRun = true;
  }, 1);
  // The limit only ends a loop that would go on for ever.
  for (const end = Date.now() + 2000; !hasRun && Date.now() < end; ) await LOOPS[name](rig).catch(ignore);
  expect(hasRun).toBe(true);
});

test('results that are held back for a turn keep their order', async () => {
  const { am } = await twoPvcs();
  const file = await am.open('$A.#S');
  let turns = 0;
  const timer = setInterval(() => turns++, 1);
  onTestFinished(() => clearInterval(timer));
  const orders = new Set();
  for (const end = Date.now() + 2000; turns < 4 && Date.now() < end; ) {
    const order = [];
    const requests = [am.control(file, 12), am.control(file, 11), am.control(file, 12)];
    await Promise.all(requests.map((request, i) => request.catch(ignore).then(() => order.push(i))));
    orders.add(order.join());
  }
  expect([turns >= 4, ...orders]).toEqual([true, '0,1,2']);
});
