import { expect, test } from 'vitest';
import { SETPARAM } from 'x25am';
import { errorOf, rig } from '../harness';

const internal = (first: string, rest = '#A') => Buffer.from(first.padEnd(8) + rest.padEnd(16), 'latin1');

test.each(
  [
    '\\PROD.$L.#A',
    '\\prod.$l.#a   ',
    '$L.#A'.padEnd(24),
    internal('$L'),
    internal('$L').toString(),
    internal('\\\nL'),
    new Uint8Array(Buffer.concat([internal('$l'), Buffer.from('more')])),
    Buffer.from('$L.#A'),
  ].map((name) => [name]),
)('open and deviceinfo take the name %s', async (name) => {
  const { am } = await rig({ su: { recsize: 256 } });
  expect(am.fileinfo(await am.open(name)).name).toBe('$L.#A');
  expect(am.deviceinfo(name)).toEqual({ type: 9, subtype: 0, recordLength: 256 });
});

test.each([
  ['\\.$L.#A', 13],
  ['$L .#A', 13],
  [internal('$L', 'A'), 13],
  [Buffer.alloc(24), 13],
  [internal('$L', '#B'), 14],
])('the name %s gives error %d', async (name, error) => {
  const { am } = await rig();
  expect([await errorOf(am.open(name)), await errorOf(() => am.deviceinfo(name))]).toEqual([error, error]);
});

test('a tag is matched by its 32 bits, and comes back as it was given', async () => {
  const { am, open } = await rig({ pvc: true });
  const file = await open(0, { nowait: 3 });
  for (const tag of [0x80000001, 0xffffffff, -5]) am.control(file, 11, { tag });
  expect(await errorOf(() => am.cancelreq(file, 2 ** 32 + 0x80000001))).toBe(26);
  am.cancelreq(file, 0x80000001 | 0);
  expect([(await am.awaitio(file)).tag, (await am.awaitio(file)).tag]).toEqual([0xffffffff, -5]);
});

test.each([
  [SETPARAM.PORT, 99, '00 63'],
  [SETPARAM.CLEAR_CODES, { cause: 0, diagnostic: 241 }, '00 f1'],
  [SETPARAM.CUG_TYPE, 'EXT', '00 01'],
  [SETPARAM.RPOA, [3110], '33 31 31 30'],
])('setparam %d takes the typed value %j', async (fn, value, bytes) => {
  const { am, open, get } = await rig();
  const file = await open();
  await am.setparam(file, fn, value);
  expect(await get(file, fn)).toBe(bytes);
});

test('a typed value that is wrong changes nothing, and an object of options is still options', async () => {
  const { am, open, get } = await rig();
  const file = await open(0, { nowait: 1 });
  expect(await errorOf(am.setparam(file, SETPARAM.PORT, 10_000))).toBe(2);
  expect(await errorOf(am.setparam(file, SETPARAM.CLEAR_CODES, { cause: 0, diagnostic: 256 }))).toBe(2);
  am.setparam(file, SETPARAM.CLEAR_CODES, { tag: 4 });
  expect(await am.awaitio(file)).toMatchObject({ tag: 4, buffer: Buffer.of(0, 0) });
  expect(await get(file, SETPARAM.PORT)).toBe('00 00');
});
