import { expect, test } from 'vitest';
import { bundle, bundledBytes } from '../support/bundle';

test.each([
  ['Line', 34],
  ['decodePacket, encodePacket', 6],
])('a minified bundle of %s is within %i KB gzipped', async (names, kilobytes) => {
  expect(await bundledBytes(names)).toBeLessThanOrEqual(kilobytes * 1024);
});

test.each([
  ['LapbEngine', 'no UA answered', 'no logical channel is free'],
  ['CircuitManager', 'no logical channel is free', 'no UA answered'],
])('a bundle of %s has none of the other engine', async (name, own, other) => {
  const { text } = await bundle(name);
  expect([text.includes(own), text.includes(other)]).toEqual([true, false]);
  expect(text).not.toMatch(name === 'LapbEngine' ? /clearSent|callAccepted/ : /dmInvitation|sabme/);
});
