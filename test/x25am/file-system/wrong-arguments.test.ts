import { format } from 'node:util';
import createDebug from 'debug';
import { expect, onTestFinished, test, vi } from 'vitest';
import * as x25am from 'x25am';
import { bytes, data, failureOf, rig } from '../harness';

const SECRET = '4111111111111111';

function detached() {
  const buffer = Buffer.alloc(8);
  structuredClone(buffer.buffer, { transfer: [buffer.buffer] });
  return buffer;
}

/** What plain JavaScript passes by mistake. None is a valid value for any parameter. */
const WRONG = {
  promise: Promise.resolve(1),
  ArrayBuffer: new ArrayBuffer(4),
  DataView: new DataView(new ArrayBuffer(4)),
  Map: new Map([['tag', 1]]),
  signal: new AbortController().signal,
  function: () => 1,
  symbol: Symbol('wrong'),
  bigint: 1n,
  NaN: Number.NaN,
  detached: detached(),
  object: { unknown: 1 },
};

const isOurs = (error: unknown) => error instanceof x25am.GuardianError || error instanceof x25am.X25Error;

test.each(Object.entries(WRONG))('a %s is refused in every place, and changes nothing', async (_, wrong) => {
  const r = await rig({ pvc: true });
  const [file, nowait] = [await r.open(), await r.open(0, { nowait: 1 })];
  r.am.read(nowait, 1, { tag: 1 });
  const transport = x25am.memoryPair()[0];
  const calls: [object, string, ...unknown[]][] = [
    [r.am, 'open', '$L.#A', {}],
    [r.am, 'close', file],
    [r.am, 'read', file, 1, {}],
    [r.am, 'write', file, bytes('41'), {}],
    [r.am, 'writeread', file, bytes('41'), 1, {}],
    [r.am, 'control', file, 12, {}],
    [r.am, 'setmode', file, 32, 1],
    [r.am, 'setmode', file, 32, 1, 0, {}],
    [r.am, 'setparam', file, 1, '1'],
    [r.am, 'setparam', file, 1, '1', {}],
    [r.am, 'awaitio', nowait, 1],
    [r.am, 'awaitio', nowait, 1, {}],
    [r.am, 'cancel', nowait],
    [r.am, 'cancelreq', nowait, 1],
    [r.am, 'callinfo', file],
    [r.am, 'addLine', '$M', { transport }],
    [r.am, 'addSubdevice', '$L.#B', { protocol: 'PTP' }],
    [r.am, 'start', {}],
    [r.am, 'stop', {}],
    [r.am, 'scf', 'ABORT LINE $L', {}],
    [r.am, 'status', '$L'],
    [r.am, 'stats', '$L', {}],
    [x25am, 'encodeMcw', {}],
    [x25am, 'decodeMcw', bytes('00 00')],
    [x25am, 'encodeMode2', { type: 'rr' }, {}],
    [x25am, 'decodeMode2', bytes('01 00'), {}],
    [x25am, 'twoStepBuffer', 3, 10],
    [x25am, 'encodeSetparam', 41, bytes('41')],
    [x25am, 'decodeSetparam', 41, bytes('41')],
  ];
  const before = [r.am.status('$L'), r.am.status('$L.#A'), r.am.fileinfo(nowait).outstanding];
  const taken: string[] = [];
  for (const [owner, name, ...args] of calls) {
    for (const place of args.keys()) {
      const attempt = (async () => Reflect.get(owner, name).apply(owner, args.with(place, wrong)))();
      const error = await Promise.race([attempt.catch((thrown) => thrown), r.clock.settle()]);
      if (!isOurs(error)) taken.push(`${name}, argument ${place + 1}: ${error}`);
    }
  }
  expect(taken).toEqual([]);
  await r.sent();
  expect([r.am.status('$L'), r.am.status('$L.#A'), r.am.fileinfo(nowait).outstanding]).toEqual(before);
});

test('a message gives the kind and length of a payload, and never its content', async () => {
  const r = await rig();
  const file = await r.open();
  const untyped = r.am as unknown as Record<string, (...args: unknown[]) => Promise<unknown>>;
  const messages = [
    await failureOf(untyped.write(file, SECRET)),
    await failureOf(untyped.write(SECRET, file)),
    await failureOf(r.am.setparam(file, 41, `${SECRET}=`)),
    await failureOf(r.am.setparam(file, 41, `${SECRET}é`)),
  ].map(({ message }) => message);
  for (const message of messages) expect(message).toMatch(/1[67] (characters|bytes)/);
  expect(messages.join()).not.toMatch(/4111|34313131/);
  expect(() => x25am.encodeSetparam(41, SECRET as never)).toThrow(/got a string of 16 characters$/);
});

test('as JSON, a GuardianError keeps its numbers, its message and its cause', async () => {
  const r = await rig({ pvc: true });
  await r.lineDown(new Error('the cable is out'));
  const error = await failureOf(r.am.read(await r.open(), 1));
  expect(JSON.parse(JSON.stringify(error))).toMatchObject({
    name: 'GuardianError',
    error: 140,
    code: 'X25AM_DISCONNECTED',
    operation: 'read',
    message: error.message,
    cause: { name: 'X25Error', code: 'X25_LINE_DOWN', message: expect.stringContaining('the cable is out') },
  });
});

test('DEBUG shows procedure calls and their completions, without their data', async () => {
  const lines: string[] = [];
  const log = vi.spyOn(createDebug, 'log').mockImplementation((...args) => lines.push(format(...args)));
  const before = createDebug.disable();
  onTestFinished(() => {
    createDebug.enable(before);
    log.mockRestore();
  });
  const r = await rig({ pvc: true });
  createDebug.enable('x25am:*,-x25am:trace');
  const file = await r.open(0, { nowait: 1 });
  r.am.writeread(file, Buffer.from(SECRET), 80, { tag: 7 });
  await r.receive(data(0, 1, 0, '4F 4B'));
  await r.am.awaitio(file);
  await failureOf(r.am.awaitio(file));
  expect(lines.map((line) => /\$L.*?(?= \S*\+\d+m?s|$)/.exec(line)?.[0])).toEqual([
    '$L.#A OPEN file 1: nowait depth 1',
    '$L.#A WRITEREAD file 1 tag 7: issued, 16 bytes, read count 80',
    '$L.#A WRITEREAD file 1 tag 7: completed, error 0, count 2, dropped 0',
    '$L.#A AWAITIO file 1: error 26: no nowait request is outstanding',
  ]);
});
