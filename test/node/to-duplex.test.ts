import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { expect, onTestFinished, test } from 'vitest';
import { type Circuit, Line, memoryPair } from '../../src/index';
import { toDuplex } from '../../src/node/index';
import { VirtualClock } from '../../src/testing/index';
import { pattern } from '../support/hex';

async function call() {
  const clock = new VirtualClock();
  const [a, b] = memoryPair({ carries: 'packets' });
  const lines = [
    new Line({ transport: a, clock, pvcs: [1] }),
    new Line({ transport: b, clock, pvcs: [1], role: 'dce' }),
  ];
  onTestFinished(() => clock.run(Promise.all(lines.map((line) => line.stop()))).then(() => {}));
  await Promise.all(lines.map((line) => line.start()));
  const accepted = new Promise<Circuit>((resolve) => lines[1].on('call', (incoming) => resolve(incoming.accept())));
  return { clock, lines, near: await lines[0].call('1'), far: await accepted };
}

test('a pipeline carries every byte, and its end clears the call', async () => {
  const { near, far } = await call();
  const chunks = [pattern(100_000), Buffer.alloc(0), pattern(3)];
  const [, received] = await Promise.all([pipeline(Readable.from(chunks), toDuplex(near)), buffer(toDuplex(far))]);
  expect(received.equals(Buffer.concat(chunks))).toBe(true);
  expect(await far.closed).toMatchObject({ by: 'remote', diagnostic: 0 });
});

test('a stream that is not read stops the writer, until it is', async () => {
  const { near, far, clock } = await call();
  const [writer, reader] = [toDuplex(near), toDuplex(far)];
  let written = 0;
  function* source() {
    for (; written < 1000; written++) yield pattern(1000);
  }
  const sending = pipeline(Readable.from(source(), { objectMode: false }), writer);
  await once(reader, 'readable');
  await clock.advance(60_000);
  expect(far.stats.packetsReceived).toBe(3);
  expect(written).toBeLessThan(200);
  expect((await buffer(reader)).length).toBe(1_000_000);
  await sending;
});

test('with clearOnEnd off, the reply comes after the end of the request', async () => {
  const { near, far } = await call();
  const stream = toDuplex(near, { clearOnEnd: false });
  await once(stream.end('ask'), 'finish');
  const reply = buffer(stream);
  await far.send(Buffer.from(`${(await far.receive())?.data} and answer`));
  await far.end();
  expect(String(await reply)).toBe('ask and answer');
});

test('a stream that is only written to leaves the reply on the circuit', async () => {
  const { near, far, clock } = await call();
  await pipeline(Readable.from(['ask']), toDuplex(near, { clearOnEnd: false }));
  await far.receive();
  await far.send(Buffer.from('answer'));
  await clock.run(far.end());
  expect([String((await near.receive())?.data), await near.receive()]).toEqual(['answer', null]);
});

test('a slow reader gets the data before an abnormal clear, and then the error', async () => {
  const { near, far, clock } = await call();
  for (const word of ['one', 'two']) await near.send(Buffer.from(word));
  await near.clear({ diagnostic: 42 });
  let read = '';
  const reading = (async () => {
    for await (const chunk of toDuplex(far)) {
      await clock.advance(1000);
      read += chunk;
    }
  })();
  await expect(reading).rejects.toMatchObject({ code: 'X25_CLEARED', diagnostic: 42 });
  expect(read).toBe('onetwo');
});

test('a reset is an error, and clears the call as abnormal', async () => {
  const { near, far } = await call();
  const reading = expect(buffer(toDuplex(far))).rejects.toMatchObject({ code: 'X25_RESET' });
  near.reset().catch(() => {});
  await reading;
  expect((await near.closed).diagnostic).toBe(242);
});

test('a clear under a write fails the pipeline', async () => {
  const { near, far } = await call();
  const sending = pipeline(Readable.from([pattern(5000)]), toDuplex(near));
  await far.receivePacket();
  void far.clear();
  await expect(sending).rejects.toMatchObject({ code: 'X25_CLEARED' });
});

test('packets with the Q bit are events, and empty ones are skipped', async () => {
  const { near, far } = await call();
  const qualified: string[] = [];
  const read = buffer(toDuplex(far).on('qualified', ({ data }) => qualified.push(String(data))));
  await near.send(Buffer.from('control'), { q: true });
  await near.send(Buffer.alloc(0));
  await near.send(Buffer.from('data'));
  await near.end();
  expect([String(await read), qualified]).toEqual(['data', ['control']]);
});

test("a PVC outlives its stream, which takes none of the next reader's data", async () => {
  const { lines, clock } = await call();
  const stream = toDuplex(lines[1].pvc(1)).resume();
  await clock.settle();
  await once(stream.destroy(), 'close');
  await lines[0].pvc(1).send(Buffer.from('next'));
  expect(String((await lines[1].pvc(1).receive())?.data)).toBe('next');
});

test.each([
  ['a stream is piped in', 162, (stream) => new PassThrough().pipe(stream)],
  ['a generator feeds it', 162, (stream) => void pipeline(silence, stream).catch(() => {})],
  ['its source has ended', 0, (stream) => Readable.from(['all']).pipe(stream, { end: false })],
  ['it is idle', 0, () => {}],
])('a stop while %s clears with diagnostic %i', async (_, diagnostic, feed) => {
  const { near, far, lines, clock } = await call();
  feed(toDuplex(near));
  await clock.settle();
  await clock.run(lines[0].stop());
  expect((await far.closed).diagnostic).toBe(diagnostic);
});

async function* silence() {
  yield await new Promise(() => {});
}

test('refuses bad arguments by name', async () => {
  const { near } = await call();
  expect(() => toDuplex(Promise.resolve(near) as never)).toThrow('circuit must be a Circuit');
  expect(() => toDuplex(near, { clearOnEnd: 0 as never })).toThrow('clearOnEnd must be true or false');
});
