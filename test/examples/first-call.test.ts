import { expect, test } from 'vitest';
import { runExample } from '../support/run';

test('the first call prints its frames, from link set-up to disconnection', async () => {
  const { status, stdout, stderr } = await runExample('first-call');
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toMatch(
    /01 3f +> SABM.*01 73 +< UA.*10 00 fb 00 00.*Restart.*Call Accepted.*read "BALANCE\?".*read "42.00".*read 200 bytes.*Clear Confirmation.*01 53 +> DISC/s,
  );
});
