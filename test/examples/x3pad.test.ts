import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';

it('runs a session from a pipe, and exits when the host ends the call', () => {
  const { stdout, stderr, status } = spawnSync(process.execPath, ['--import', 'tsx', 'examples/x3pad.ts'], {
    input: 'call 3120\nAda\nsecret\nstressed\n\n',
    encoding: 'utf8',
  });
  expect([stderr, status]).toEqual(['', 0]);
  expect(stdout).toMatch(/CALL ESTABLISHED\..*Hello, Ada\..*desserts.*USING 'INVITATION TO CLEAR'\./s);
});
