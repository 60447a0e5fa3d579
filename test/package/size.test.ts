import { expect, test } from 'vitest';
import { bundledBytes } from '../support/bundle';

test.each([
  ['Line', 34],
  ['decodePacket, encodePacket', 6],
])('a minified bundle of %s is within %i KB gzipped', async (names, kilobytes) => {
  expect(await bundledBytes(names)).toBeLessThanOrEqual(kilobytes * 1024);
});
