import { expect, test, vi } from 'vitest';
import { notify, report, SafeEmitter } from '../../src/base/emitter';

test('listeners() gives the functions that were added', () => {
  const [first, second] = [() => {}, () => {}];
  const emitter = new SafeEmitter().on('up', first).once('up', second);
  expect(emitter.listeners('up')).toEqual([first, second]);
  expect(emitter.off('up', first).listeners('up')).toEqual([second]);
});

test('each listener gets its own context, and `once` holds', () => {
  const heard = [];
  function hear(value) {
    heard.push([this, value]);
  }
  const emitter = new SafeEmitter().on('up', hear).on('up', hear, 'a').once('up', hear, 'b');
  expect([emitter.emit('up', 1), emitter.emit('up', 2), emitter.emit('down')]).toEqual([true, true, false]);
  expect(heard.map(([context, value]) => `${context === emitter ? '' : context}${value}`).join()).toBe('1,a1,b1,2,a2');
});

test('a listener that throws or rejects is reported, and the others still run', async () => {
  const [failures, last] = [[], vi.fn()];
  const emitter = new SafeEmitter()
    .on('up', () => Promise.reject(new Error('later')))
    .on('up', () => JSON.parse('{'))
    .on('up', last);
  notify(emitter, (error) => failures.push(error.name), 'up');
  await Promise.resolve();
  expect(failures).toEqual(['SyntaxError', 'Error']);
  expect(last).toHaveBeenCalledOnce();
});

test('an error goes to the listeners, or else to the fallback', () => {
  const [emitter, error, listener, fallback] = [new SafeEmitter(), new Error('lost'), vi.fn(), vi.fn()];
  report(emitter, error, fallback);
  report(emitter.on('error', listener), error, fallback);
  expect([fallback.mock.calls, listener.mock.calls]).toEqual([[[error]], [[error]]]);
});

test('a prepended listener is first, and the others keep their order and their `once`', () => {
  const heard = [];
  const note = (name) => () => heard.push(name);
  const emitter = new SafeEmitter().once('up', note('a')).on('up', note('b'));
  emitter.prependListener('up', note('c')).prependOnceListener('up', note('d'));
  emitter.emit('up');
  emitter.emit('up');
  expect(heard.join('')).toBe('dcabcb');
});
