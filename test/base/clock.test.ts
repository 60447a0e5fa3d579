import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { systemClock } from '../../src/base/clock';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());

function watched() {
  const start = systemClock.now();
  const fired = [];
  return { fired, timer: systemClock.timer(() => fired.push(systemClock.now() - start)) };
}

it.each([
  ['later', 100, 150],
  ['earlier', 10, 60],
])('a running timer can be moved %s', (_, ms, expected) => {
  const { timer, fired } = watched();
  timer.start(100);
  vi.advanceTimersByTime(50);
  timer.start(ms);
  vi.advanceTimersByTime(1000);
  expect(fired).toEqual([expected]);
});

it('a stopped timer never fires, and holds nothing that keeps a process alive', () => {
  const { timer, fired } = watched();
  timer.start(100);
  timer.stop();
  expect(vi.getTimerCount()).toBe(0);
  vi.advanceTimersByTime(1000);
  expect(fired).toEqual([]);
});

it('a delay beyond what setTimeout takes does not fire early', () => {
  const { timer, fired } = watched();
  timer.start(2 ** 32);
  vi.advanceTimersByTime(2 ** 33);
  expect(fired).toEqual([2 ** 32]);
});
