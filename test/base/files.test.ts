import { describe, expect, it } from 'vitest';
import { checkFiles, memoryFiles, plainText, readText } from '../../src/base/files';
import { bytes, hex } from '../support/hex';

describe('memoryFiles', () => {
  it('adds to a file that exists, and creates one that does not', () => {
    const files = memoryFiles({ old: 'a' });
    const [old, fresh] = [files.append('old'), files.append('new')];
    const piece = Buffer.from('b');
    old.write(piece);
    piece.fill(0);
    old.close();
    expect([old.created, fresh.created]).toEqual([false, true]);
    expect([readText(files, 'old'), readText(files, 'new')]).toEqual(['ab', '']);
  });

  it('names a missing file', () => {
    expect(() => memoryFiles().read('constructor')).toThrow('no such file: "constructor"');
  });
});

it.each([
  ['UTF-8 with a mark', 'ef bb bf 41 c3 a9', '41 c3 a9'],
  ['UTF-16LE', 'ff fe 41 00 e9 00', '41 c3 a9'],
  ['UTF-16BE', 'fe ff 00 41 00 e9', '41 c3 a9'],
  ['Latin-1', '41 e9', '41 e9'],
])('plainText reads %s', (_, saved, plain) => {
  expect(hex(plainText(bytes(saved)))).toBe(plain);
});

it('refuses what is not a Files', () => {
  expect(() => checkFiles('files', '/tmp' as never)).toThrow('files must be an object with read and append');
});

it('memoryFiles refuses what is not a table of contents', () => {
  expect(() => memoryFiles(new Map([['a', 'b']]))).toThrow('got a Map');
  expect(() => memoryFiles({ a: ['one', 'two'] })).toThrow('"a" must be a string or bytes, got an array of 2 items');
});

it('fails a file whose writes never finish, once more than 16 MiB wait', () => {
  const stalled = { created: true, write: () => new Promise(() => {}), close() {} };
  const file = checkFiles('files', { read: () => bytes(''), append: () => stalled }).append('f');
  const mebibyte = new Uint8Array(2 ** 20);
  for (let count = 0; count < 17; count++) file.write(mebibyte);
  expect(() => file.write(mebibyte)).toThrow('17825792 bytes are still waiting');
});
