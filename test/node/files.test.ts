import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { readText } from '../../src/base/files';
import { diskFiles } from '../../src/node/files';

const root = mkdtempSync(join(tmpdir(), 'x25am-files-'));
const files = diskFiles(root);
afterAll(() => rmSync(root, { recursive: true }));

it('creates a file, then adds to it', () => {
  const created = ['one', 'two'].map((text) => {
    const file = files.append('log.txt');
    file.write(Buffer.from(text));
    file.close();
    return file.created;
  });
  expect(created).toEqual([true, false]);
  expect(readFileSync(join(root, 'log.txt'), 'utf8')).toBe('onetwo');
  expect(readText(diskFiles(), join(root, 'log.txt'))).toBe('onetwo');
});

it.each([
  ['$data.work.login.txt', 'DATA/WORK', 'login.txt'],
  ['\\EAST.$DATA.WORK.LOGIN', 'EAST/DATA/WORK', 'LOGIN'],
])('finds the Guardian name %s in a folder', (name, folder, file) => {
  mkdirSync(join(root, folder), { recursive: true });
  writeFileSync(join(root, folder, file), name);
  expect(readText(files, name)).toBe(name);
});

it("throws the system's error, and refuses a directory that is not a path", () => {
  expect(() => files.read('missing')).toThrow('ENOENT');
  expect(() => files.append('no/such/folder')).toThrow('ENOENT');
  expect(() => diskFiles(3 as never)).toThrow('directory must be a path, got 3');
});

it('never touches the file that has taken over a closed descriptor', () => {
  const first = files.append('first.txt');
  first.close();
  const second = files.append('second.txt');
  first.close();
  expect(() => first.write(Buffer.from('stray'))).toThrow('"first.txt" is closed');
  second.write(Buffer.from('own'));
  second.close();
  expect(readFileSync(join(root, 'second.txt'), 'utf8')).toBe('own');
});
