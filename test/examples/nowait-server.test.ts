import { expect, test } from 'vitest';
import { runExample } from '../support/run';

test('one awaitio loop serves 100 callers at once, twice over, and ends with its line', async () => {
  expect(await runExample('nowait-server')).toEqual({
    status: 0,
    stderr: '',
    stdout: [
      '100 different replies, from "FIRST CALL OF CALLER 1" to "FIRST CALL OF CALLER 100"',
      '100 different replies, from "SECOND CALL OF CALLER 1" to "SECOND CALL OF CALLER 100"',
      'The server has closed its files.\n',
    ].join('\n'),
  });
});
