import { expect, test } from 'vitest';
import { bytes, data, errorOf, hex, rig } from '../harness';

test.each([
  [1, '80'],
  [2, '80'],
  [3, '84 02'],
])('in mode %i a two-step read that is tied to its call gets what came before the Clear', async (mode, stepOne) => {
  const { am, connected, receive, hangUp } = await rig();
  const file = await connected(mode);
  await receive(data(0, 0, 0, '41 42 43'));
  await hangUp();
  expect(await errorOf(am.writeread(file, bytes('00 00 41'), 10, { call: 1 }))).toBe(140);
  expect(hex((await am.writeread(file, bytes(stepOne), 2, { call: 1 })).buffer)).toBe('00 05');
  expect(hex((await am.read(file, 5, { call: 1 })).buffer)).toBe('00 00 41 42 43');
});
