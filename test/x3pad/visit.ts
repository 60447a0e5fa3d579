import { expect } from 'vitest';

interface User {
  type(keys: string): unknown;
  pressBreak(): unknown;
  see(text: string): Promise<string>;
  backspace: string;
}

/** A whole call to the demonstration host, from the first prompt to the one after it. */
export async function visit({ type, pressBreak, see, backspace }: User) {
  await see('}');
  type('call 3120\r');
  await see('CALL ESTABLISHED.');
  await see('Name: ');
  type('ada\r');
  expect(await see('Password: ')).toMatch(/^ada\r+\n/);
  type('secret\r');
  expect(await see('Welcome, ada.')).not.toContain('secret');

  await see('> ');
  type(`nonsense\x18echo helx${backspace}lo\r`);
  await see('@');
  await see('hello\r');

  await see('> ');
  type('list\r');
  await see('Line 2 of 1000');
  pressBreak();
  expect(await see('Stopped by BREAK.')).not.toContain('Line 1000');

  await see('> ');
  type('logoff\r');
  expect(await see('}')).toMatch(
    /Goodbye\.\r+\nCALL CLEARED\. BY THE CALLED PARTY, USING 'INVITATION TO CLEAR'\.\r+\n}$/,
  );
}
