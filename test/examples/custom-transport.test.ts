import { expect, test } from 'vitest';
import { runExample } from '../support/run';

test('the custom transport carries a call, and the process exits', async () => {
  expect(await runExample('custom-transport')).toEqual({
    status: 0,
    stdout: 'HELLO OVER A MESSAGE PORT\n',
    stderr: '',
  });
});
