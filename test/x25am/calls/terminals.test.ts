/** Where the shared procedures differ on an ITI subdevice. */
import { expect, test } from 'vitest';
import { errorOf, hex, incoming, outgoing, pattern } from '../harness';
import { opened, requestOf, zeros } from './support';

const su = { protocol: 'ITI' } as const;

test.each([true, false])('CUD-3 CUD-4 SP-41f there is always a protocol id (calluserdata %s)', async (calluserdata) => {
  expect(await requestOf({ line: { calluserdata }, su })).toBe(outgoing('', zeros(4)));
  expect(await requestOf({ line: { calluserdata }, su: { ...su, cud: 'AA' } })).toBe(outgoing('', '00 00 00 00 AA'));
});

test('CUD-11 SP-41 SP-41b LG-7 RG-18 SETPARAM 41 sets the 12 bytes after the protocol id', async () => {
  const r = await opened({ su });
  await r.set(8, '01');
  expect(await errorOf(r.set(41, zeros(13)))).toBe(2);
  await r.set(41, hex(pattern(12)));
  expect(await r.call(r.file)).toBe(outgoing('', `01 00 00 00 ${hex(pattern(12))}`));
});

test("LG-7 CTL-11 SETPARAM 41 fetches a caller's bytes from the fifth on", async () => {
  const r = await opened({ su });
  expect(await r.answer(r.file, incoming('', '01 00 00 00 41 42'))).toBe('10 01 0f 00 00');
  expect(await r.get(41)).toBe('41 42');
});
