/** Users keep traces. `stored.pcapng` was written by version 0.1.0: never write it again. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readCapture } from 'x25am';
import { hex } from '../support/hex';

test('a stored trace opens whole', async () => {
  const records = [];
  for await (const record of readCapture(readFileSync(new URL('stored.pcapng', import.meta.url)))) records.push(record);
  expect(records.map(({ name, direction, carries, bytes }) => `${name} ${direction} ${carries} ${hex(bytes)}`)).toEqual(
    [
      'lapb sent frames 01 3f',
      'lapb received frames 03 20 10 00 ff',
      'extended sent frames 01 02 04 20 01 17',
      'plain received packets 10 01 00 41',
      'xot sent packets 10 01 0b 11 21 00',
      'xot received packets 10 01 0f',
    ],
  );
  expect(records.map(({ time }) => time - records[0].time)).toEqual([0, 10, 20, 30, 40, 50]);
  expect(records[2].linkModulo).toBe(128);
  expect(records[5].connection.remote).toEqual({ host: '127.0.0.1', port: 1998 });
});
