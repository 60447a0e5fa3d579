import createDebug from 'debug';
import { expect, onTestFinished, test, vi } from 'vitest';
import { pcapngSink, readCapture, tap, toPcapng } from 'x25am';
import { messageLogger } from '../../src/trace/log';
import { recordingSink, stub } from '../transport/support';

const RECORDS = ['$A', '$A', '$B', '$A', '$B'].map((name, time) => {
  return { time, name, direction: 'sent', carries: 'packets', bytes: Buffer.of(0x10, time + 1, 0x17) };
});

async function channelsIn(blocks) {
  const found = [];
  for await (const { name, bytes } of readCapture(Buffer.concat(blocks))) found.push(`${name}${bytes[1]}`);
  return found;
}

const allBut = (index) => RECORDS.map(({ name, bytes }) => `${name}${bytes[1]}`).filter((_, at) => at !== index);

test.each([1, 2, 3, 4, 5])('when write %i throws, only its record is missing from the file', async (failing) => {
  const blocks = [];
  let writes = 0;
  const sink = pcapngSink((bytes) => (writes++ === failing ? JSON.parse('{') : blocks.push(bytes)));
  for (const [at, record] of RECORDS.entries()) {
    if (at + 1 === failing) expect(() => sink(record)).toThrow(SyntaxError);
    else sink(record);
  }
  expect(await channelsIn(blocks)).toEqual(allBut(failing - 1));
});

test.each([0, 1, 2, 3, 4, 5])('when write %i rejects late, only its record is missing', async (failing) => {
  const blocks = [];
  let writes = 0;
  const sink = pcapngSink(async (bytes) => (writes++ === failing ? JSON.parse('{') : blocks.push(bytes)));
  const results = await Promise.allSettled(RECORDS.map(sink));
  expect(results.findIndex(({ status }) => status === 'rejected')).toBe(failing - 1);
  expect(await channelsIn(blocks)).toEqual(allBut(failing - 1));
});

test('once async writes have succeeded, the file has a single section', async () => {
  const blocks = [];
  const sink = pcapngSink(async (bytes) => blocks.push(bytes));
  await Promise.resolve();
  for (const record of RECORDS) await sink(record);
  expect(Buffer.concat(blocks)).toEqual(toPcapng(RECORDS));
});

test('an onError that rejects is logged, once', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => logged.mockRestore());
  const fail = async () => JSON.parse('{');
  const transport = tap(stub(), fail, { onError: fail });
  transport.open(recordingSink());
  for (const { bytes } of RECORDS) transport.send(bytes);
  await new Promise(setImmediate);
  expect(logged).toHaveBeenCalledOnce();
});

test.each([
  ['*', false],
  ['x25am*', false],
  ['x25am:*,x25am-payloads*', false],
  ['*,x25am-payloads,-x25am-payloads', false],
  ['x25am:*,x25am-payloads', true],
  ['*,x25am-payloads', true],
  ['x25am-payloads x25am*', true],
])('DEBUG=%s shows payloads: %s', (setting, isShown) => {
  const log = vi.spyOn(createDebug, 'log').mockImplementation(() => {});
  createDebug.enable(setting);
  messageLogger('line', 'packets')('sent', Buffer.from('\x10\x01\x00VISIBLE'));
  createDebug.disable();
  const [line] = log.mock.calls;
  log.mockRestore();
  expect(line.join().includes('VISIBLE')).toBe(isShown);
});
