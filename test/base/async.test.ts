import { getEventListeners } from 'node:events';
import { expect, it } from 'vitest';
import { deferred, watchAbort } from '../../src/base/async';

it('any number of requests share one listener on a signal, and leave none', async () => {
  const controller = new AbortController();
  const requests = Array.from({ length: 20 }, () => deferred());
  for (const { promise, resolve } of requests) watchAbort(controller.signal, promise, () => resolve('aborted'));
  expect(getEventListeners(controller.signal, 'abort')).toHaveLength(1);
  requests[0].resolve('done');
  await requests[0].promise;
  controller.abort();
  expect(await Promise.all(requests.map(({ promise }) => promise))).toEqual(['done', ...Array(19).fill('aborted')]);
  expect(getEventListeners(controller.signal, 'abort')).toHaveLength(0);
});
