import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { VirtualClock } from 'x25am/testing';

const sleep = (clock, ms, value) => new Promise((resolve) => clock.timer(() => resolve(value)).start(ms));
const never = () => new Promise(() => {});
function tick(clock, ms) {
  const timer = clock.timer(() => timer.start(ms));
  timer.start(ms);
}

describe('timers', () => {
  test('fire by deadline and then by start, however they were moved and stopped', async () => {
    const action = fc.tuple(fc.nat(19), fc.option(fc.nat(12)));
    const property = fc.asyncProperty(fc.array(action, { maxLength: 80, size: 'max' }), async (actions) => {
      const clock = new VirtualClock();
      const fired = [];
      const timers = Array.from({ length: 20 }, (_, id) => clock.timer(() => fired.push([id, clock.now()])));
      const model = new Map();
      for (const [id, ms] of actions) {
        model.delete(id);
        if (ms === null) timers[id].stop();
        else timers[id].start(ms);
        if (ms !== null) model.set(id, ms);
      }
      expect(clock.pending).toBe(model.size);
      await clock.advance(12);
      expect(fired).toEqual([...model].sort((a, b) => a[1] - b[1]));
      expect(clock.pending).toBe(0);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test('advance stops at its time, and lets promises run between timers', async () => {
    const clock = new VirtualClock();
    const times = [];
    void (async () => {
      for (;;) times.push(await sleep(clock, 40).then(() => clock.now()));
    })();
    await clock.advance(130);
    expect([times, clock.now(), clock.pending]).toEqual([[40, 80, 120], 130, 1]);
  });

  test('a callback that throws rejects advance and run, and the clock goes on', async () => {
    const clock = new VirtualClock();
    clock.timer(() => JSON.parse('{')).start(5);
    const results = await Promise.allSettled([clock.advance(10), clock.run(never())]);
    expect(results.map(({ reason }) => reason.name)).toEqual(['SyntaxError', 'SyntaxError']);
    await clock.advance(10);
    expect(clock.now()).toBe(15);
  });

  test('one that restarts itself with no delay is reported instead of hanging', async () => {
    const clock = new VirtualClock();
    tick(clock, 0);
    await expect(clock.advance(1)).rejects.toThrow('restarts itself with no delay');
  });
});

test('settle finishes a chain of any length, and fires no timer', async () => {
  const clock = new VirtualClock();
  let links = 0;
  clock.timer(() => links--).start(0);
  void (async () => {
    while (links < 100_000) await links++;
  })();
  await clock.settle();
  expect([links, clock.now(), clock.pending]).toEqual([100_000, 0, 1]);
});

describe('run', () => {
  test('gives the result or the error, and moves time no further', async () => {
    const clock = new VirtualClock();
    tick(clock, 7);
    expect(await clock.run(sleep(clock, 500, 'done'))).toBe('done');
    expect(clock.now()).toBe(500);
    await expect(clock.run(() => sleep(clock, 1).then(() => Promise.reject(new Error('no'))))).rejects.toThrow('no');
  });

  test('rejects when nothing is left, and a later rejection is not unhandled', async () => {
    const clock = new VirtualClock();
    let fail = () => {};
    const promise = new Promise((_, reject) => {
      fail = reject;
    });
    await expect(clock.run(promise)).rejects.toThrow('nothing is left to wait for');
    expect(clock.now()).toBe(0);
    fail(new Error('late'));
    await clock.settle();
  });

  test('rejects at the limit, an hour by default', async () => {
    const clock = new VirtualClock();
    tick(clock, 7000);
    await expect(clock.run(never())).rejects.toThrow('limit of 3600000 virtual ms');
    await expect(clock.run(never(), { limit: 50 })).rejects.toMatchObject({ code: 'X25_TIMEOUT' });
    expect(clock.now()).toBe(3_600_050);
    expect(await clock.run(sleep(clock, 50, 'just'), { limit: 50 })).toBe('just');
  });

  test('calls may overlap and nest, and each ends at its own time', async () => {
    const clock = new VirtualClock();
    const at = (promise) => promise.then(() => clock.now());
    const nested = clock.run(async () => {
      await clock.advance(15);
      await clock.run(sleep(clock, 30));
    });
    const all = [clock.run(sleep(clock, 30)), clock.run(sleep(clock, 10)), clock.advance(20), nested];
    expect(await Promise.all(all.map(at))).toEqual([30, 10, 20, 45]);
  });

  test('refuses bad arguments by name', async () => {
    const clock = new VirtualClock();
    await expect(clock.run(5)).rejects.toThrow('must be a promise');
    await expect(clock.run(never(), { limt: 1 })).rejects.toThrow('unknown option "limt"');
    await expect(clock.run(never(), { limit: -1 })).rejects.toThrow('limit must be');
    await expect(clock.advance(Number.NaN)).rejects.toThrow('got NaN');
    expect(() => clock.timer(() => {}).start()).toThrow('a delay must be');
  });
});

test("works under a test runner's fake timers", async () => {
  vi.useFakeTimers();
  const clock = new VirtualClock();
  await clock.advance(5).finally(() => vi.useRealTimers());
  expect(clock.now()).toBe(5);
});

test.each(['', 'delete globalThis.MessageChannel;'])(
  'neither keeps the process alive nor lets it exit early (%s)',
  async (prelude) => {
    const script = `const { VirtualClock } = await import('./src/testing/virtual-clock.ts'); ${prelude}
      const clock = new VirtualClock();
      const timer = clock.timer(() => timer.start(10)); timer.start(10);
      clock.advance(500).then(() => console.log(clock.now(), clock.pending));`;
    const args = ['--import', 'tsx', '--input-type=module', '-e', script];
    const { stdout } = await promisify(execFile)(process.execPath, args, { env: { ...process.env, FORCE_COLOR: '0' } });
    expect(stdout).toBe('500 1\n');
  },
);

test('settle moves no time and fires no timer, inside run or beside advance', async () => {
  const clock = new VirtualClock();
  await clock.run(() => clock.settle());
  let fired = 0;
  clock.timer(() => fired++).start(0);
  const advancing = clock.advance(30_000);
  await clock.run(async () => {
    for (let i = 0; i < 3; i++) await Promise.all([clock.settle(), clock.settle()]);
    expect([fired, clock.now()]).toEqual([0, 0]);
  });
  await advancing;
  expect([fired, clock.now()]).toEqual([1, 30_000]);
});
