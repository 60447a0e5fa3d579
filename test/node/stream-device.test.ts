import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { X25AM } from 'x25am';
import { streamDevice } from 'x25am/node';
import { errorOf } from '../x25am/harness';

async function opened(mode?, nowait = 0) {
  const [input, output] = [new PassThrough(), new PassThrough()];
  const am = new X25AM();
  am.addDevice('$D', streamDevice(input, output, { mode }));
  return { am, input, output, file: await am.open('$D', { nowait }) };
}

test.each([
  ['terminal', ['abcd', '', 'efgh', 'ij', 'k'], 'W\nP'],
  ['lines', ['abcd', '', 'efgh', 'k'], 'W\nP\n'],
  ['bytes', ['abcd', '\r\n\ne', 'fghi', 'j\nk'], 'WP'],
])('mode %s', async (mode, records, written) => {
  const { am, input, output, file } = await opened(mode);
  input.end('abcd\r\n\nefghij\nk');
  await am.write(file, Buffer.from('W'));
  const seen = [];
  for (let read = await am.writeread(file, Buffer.from('P'), 4); read.error === 0; read = await am.read(file, 4)) {
    seen.push(`${read.buffer}`);
  }
  expect([seen, `${output.read()}`]).toEqual([records, written]);
});

test('the stream flows only while a read waits, and half a line outlasts a cancel', async () => {
  const { am, input, file } = await opened(undefined, 1);
  expect([input.isPaused(), am.deviceinfo('$D').type]).toEqual([true, 6]);
  am.read(file, 80, { tag: 1 });
  input.write('hel');
  expect(await errorOf(am.awaitio(file, 1))).toBe(40);
  await new Promise(setImmediate);
  expect(input.isPaused()).toBe(true);
  input.write('lo\n');
  am.read(file, 80, { tag: 2 });
  expect(`${(await am.awaitio(file)).buffer}`).toBe('hello');
});

test('a stream that fails, or a line of over 64 KiB, gives error 100', async () => {
  const broken = await opened();
  const reading = broken.am.read(broken.file, 80);
  broken.input.destroy(new Error('unplugged'));
  broken.output.destroy(new Error('unplugged'));
  await expect(reading).rejects.toThrow(/error 100.*unplugged/);
  expect(await errorOf(broken.am.write(broken.file, Buffer.of(1)))).toBe(100);

  const { am, input, file } = await opened('lines');
  input.write(`${'x'.repeat(65_536)}\n${'x'.repeat(65_537)}`);
  expect((await am.read(file, 6)).dropped).toBe(65_530);
  await expect(am.read(file, 80)).rejects.toThrow(/error 100.*longer than 65536/);
});

test('wrong arguments are refused by name', () => {
  const stream = new PassThrough();
  expect(() => streamDevice('stdin', stream)).toThrow(/^input must be/);
  expect(() => streamDevice(stream)).toThrow(/^output must be/);
  expect(() => streamDevice(stream, stream, { mode: 'raw' })).toThrow(/^mode must be/);
  expect(stream.listenerCount('error')).toBe(0);
});
