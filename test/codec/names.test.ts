import { expect, it } from 'vitest';
import { clearCauseName, diagnosticName, resetCauseName, restartCauseName } from '../../src/codec';

it.each([
  [0x00, 'DTE originated', 'DTE originated', 'DTE originated'],
  [0x01, 'number busy', 'out of order', 'local procedure error'],
  [0x03, 'invalid facility request', 'remote procedure error', 'network congestion'],
  [0x05, 'network congestion', 'local procedure error'],
  [0x07, undefined, 'network congestion', 'network operational'],
  [0x09, 'out of order', 'remote DTE operational'],
  [0x0b, 'access barred'],
  [0x0d, 'not obtainable'],
  [0x0f, undefined, 'network operational'],
  [0x11, 'remote procedure error', 'incompatible destination'],
  [0x13, 'local procedure error'],
  [0x15, 'RPOA out of order'],
  [0x19, 'reverse charging not subscribed'],
  [0x1d, undefined, 'network out of order'],
  [0x21, 'incompatible destination'],
  [0x29, 'fast select not subscribed'],
  [0x39, 'ship absent'],
  [0x7f, undefined, undefined, 'registration or cancellation confirmed'],
  [0x80, ...Array(3).fill('DTE or private network originated')],
])('X25-19 names cause %i', (cause, ...names) => {
  const expected = [0, 1, 2].map((index) => names[index] ?? 'unknown cause');
  expect([clearCauseName(cause), resetCauseName(cause), restartCauseName(cause)]).toEqual(expected);
});

it.each([
  [1, 'P(S)'],
  [2, 'P(R)'],
  [17, 'state r1'],
  [20, 'state p1'],
  [26, 'state p7'],
  [29, 'state d3'],
  [30, 'unknown diagnostic'],
  [38, 'too short'],
  [39, 'too long'],
  [49, 'for a call'],
  [67, 'called address'],
  [68, 'calling address'],
  [72, 'collision'],
  [83, 'Q bit'],
  [121, 'DNIC'],
  [129, 'X25AM'],
  [130, 'private code'],
  [145, 'interrupt'],
  [230, 'OSI'],
  [241, 'normal disconnection'],
  [255, 'private code'],
])('X25-20 diagnostic %i speaks of "%s"', (diagnostic, words) => expect(diagnosticName(diagnostic)).toContain(words));

it('X25-20 has a name of its own for every diagnostic that X.25 or ISO 8208 assigns', () => {
  const ranges = [0, 2, 16, 29, 32, 45, 48, 53, 64, 78, 80, 84, 112, 122, 144, 147, 161, 167];
  const codes = Array.from({ length: 256 }, (_, code) => code).filter((code) =>
    ranges.some((first, index) => index % 2 === 0 && code >= first && code <= ranges[index + 1]),
  );
  const names = codes.map(diagnosticName);
  expect(new Set([...names, 'unknown diagnostic', 'private code']).size).toBe(codes.length + 2);
});
