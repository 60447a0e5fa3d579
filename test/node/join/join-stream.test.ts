import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Duplex } from 'node:stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Line, memoryPair } from 'x25am';
import { joinStream } from 'x25am/node';
import { bytes, hex, pattern } from '../../support/hex';
import { twoEnds, twoLines } from '../../support/two-lines';

/** A stream whose peer the test plays. While `stalled`, it takes no write. */
function farEnd() {
  const far = { written: [] as Buffer[], stalled: false, release: () => {} };
  const stream = new Duplex({
    highWaterMark: 16,
    read() {},
    write(chunk, _encoding, done) {
      far.written.push(chunk);
      if (far.stalled) far.release = done;
      else done();
    },
  });
  return Object.assign(far, { stream, wire: () => hex(Buffer.concat(far.written)) });
}

/** Lets Node's streams and the virtual clock take turns. */
async function pass(clock, ms = 0) {
  for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
  await clock.advance(ms);
  for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
}

async function joined(framing = 'length') {
  const { clock, caller, callee } = await twoEnds({}, { carries: 'packets' });
  const far = farEnd();
  const outcome = joinStream(caller, far.stream, { framing }).then(
    () => 'normal',
    (error) => error.message,
  );
  return { clock, caller, callee, far, outcome };
}

describe('joinStream', () => {
  test('carries a message as one record, and a record of many packets as one message', async () => {
    const { clock, callee, far } = await joined('rbp');
    far.stream.push(bytes('d74a 0001 0300 48 d74a 0001 0200 49 d74a 0001 0000 4a'));
    expect(await callee.receive()).toEqual({ data: Buffer.from('HI'), q: true });
    expect(await callee.receive()).toEqual({ data: Buffer.from('J'), q: false });
    await callee.send(pattern(1000));
    await pass(clock);
    expect(far.wire()).toBe(`d7 4a 03 e8 00 00 ${hex(pattern(1000))}`);
  });

  test('a normal clear ends the stream behind the data', async () => {
    const { clock, callee, far, outcome } = await joined();
    far.stalled = true;
    await callee.send(pattern(20));
    await callee.send(Buffer.from('B'));
    await callee.clear();
    await pass(clock, 30_000);
    expect(far.stream.writableEnded).toBe(false);
    far.stalled = false;
    far.release();
    await pass(clock);
    expect([far.wire(), far.stream.writableFinished]).toEqual([`00 14 ${hex(pattern(20))} 00 01 42`, true]);
    far.stream.push(null);
    expect(await outcome).toBe('normal');
  });

  test('after the stream has ended, replies flow until two seconds of silence', async () => {
    const { clock, callee, far, outcome } = await joined();
    far.stream.push(bytes('0001 41'));
    far.stream.push(null);
    expect(String((await callee.receive()).data)).toBe('A');
    for (const reply of 'BC') {
      await pass(clock, 1999);
      await callee.send(Buffer.from(reply));
    }
    await pass(clock, 2000);
    expect(await callee.closed).toMatchObject({ by: 'remote', diagnostic: 0 });
    expect([await outcome, far.wire()]).toEqual(['normal', '00 01 42 00 01 43']);
  });

  test('a slow reader of replies is no silence', async () => {
    const { clock, callee, far } = await joined();
    far.stream.push(null);
    far.stalled = true;
    await callee.send(pattern(20));
    await pass(clock, 10_000);
    expect(callee.isOpen).toBe(true);
  });

  test('a reader that stops holds the other side back, in both directions', async () => {
    const { clock, callee, far } = await joined();
    far.stalled = true;
    let sent = 0;
    void (async () => {
      for (; sent < 1000; sent++) await callee.send(pattern(100));
    })();
    for (let count = 0; count < 100; count++) far.stream.push(Buffer.concat([bytes('0064'), pattern(100)]));
    await pass(clock, 1000);
    expect(sent).toBeLessThan(5);
    expect(far.stream.readableLength).toBeGreaterThan(90 * 102);
    for (let count = 0; count < 100; count++) expect((await callee.receive()).data.length).toBe(100);
  });

  test.each([
    ['half a message', ({ far }) => far.stream.push(bytes('0002 41')) + far.stream.push(null), 'middle of a message'],
    ['an error of the stream', ({ far }) => far.stream.destroy(new Error('gone')), 'the stream failed: gone'],
    ['a destroyed stream', ({ far }) => far.stream.destroy(), 'closed before it had ended'],
    ['a reset', ({ callee }) => callee.reset().catch(() => {}), 'was reset'],
    ['an Interrupt', ({ callee }) => callee.interrupt().catch(() => {}), 'an Interrupt came'],
    ['the Q bit', ({ callee }) => callee.send(pattern(1), { q: true }), 'the Q bit'],
  ])('%s clears the call abnormally', async (_name, strike, message) => {
    const rig = await joined();
    strike(rig);
    expect(await rig.outcome).toContain(message);
    expect(await rig.callee.closed).toMatchObject({ by: 'remote', diagnostic: 242 });
    expect([rig.far.stream.destroyed, rig.far.stream.writableFinished]).toEqual([true, false]);
  });

  test.each([
    ['an abnormal clear', ({ callee }) => callee.clear({ diagnostic: 242 }), 'diagnostic 242'],
    ["the owner's abnormal clear", ({ caller }) => caller.clear({ diagnostic: 162 }), 'diagnostic 162'],
    [
      'half a record',
      ({ callee }) => callee.send(pattern(128), { m: true }).then(() => callee.clear()),
      'middle of a record',
    ],
    [
      'a clear before our data has left',
      async ({ callee, far, clock }) => {
        far.stream.push(Buffer.concat([bytes('1000'), pattern(4096)]));
        await pass(clock);
        await callee.clear();
      },
      'before all that the stream sent was known to have arrived',
    ],
    [
      'a record that comes while we wait to clear',
      async ({ callee, far, clock }) => {
        far.stream.push(bytes('0001 41'));
        far.stream.push(null);
        await pass(clock, 2000);
        await callee.send(pattern(1));
      },
      'a record came while the call was being ended',
    ],
    [
      'a stream that never takes the last data',
      async ({ callee, far, clock }) => {
        far.stalled = true;
        await callee.send(pattern(20));
        await callee.clear();
        await pass(clock, 60_000);
      },
      'had not taken the last data after 60000 ms',
    ],
  ])('%s destroys the stream without ending it', async (_name, strike, message) => {
    const rig = await joined();
    await strike(rig);
    expect(await rig.outcome).toContain(message);
    expect([rig.far.stream.destroyed, rig.far.stream.writableFinished]).toEqual([true, false]);
  });

  test('a PVC outlives the join, and its next record is for the next reader', async () => {
    const { clock, a, b } = await twoLines({ pvcs: [1] }, { carries: 'packets' });
    const far = farEnd();
    const done = joinStream(a.pvc(1), far.stream);
    far.stream.push(null);
    await pass(clock, 2000);
    await done;
    await b.pvc(1).send(Buffer.from('next'));
    expect(String((await a.pvc(1).receive()).data)).toBe('next');
  });

  test('refuses a wrong argument by name, and leaves the call alone', async () => {
    const { caller } = await twoEnds();
    const { stream } = farEnd();
    await expect(joinStream(stream, caller)).rejects.toThrow('circuit must be a Circuit');
    await expect(joinStream(caller, {})).rejects.toThrow('stream must be a Node Duplex');
    await expect(joinStream(caller, stream, { frame: 'rbp' })).rejects.toThrow('"frame"');
    await expect(joinStream(caller, stream, { replyTimeout: -1 })).rejects.toThrow('replyTimeout must be');
    await expect(joinStream(caller, stream.setEncoding('utf8'))).rejects.toThrow('no encoding set, got "utf8"');
    expect(caller.isOpen).toBe(true);
  });
});

describe('joinStream on a TCP socket', () => {
  async function overTcp() {
    const [near, far] = memoryPair({ carries: 'packets' });
    const [a, b] = [new Line({ transport: near }), new Line({ transport: far, role: 'dce' })];
    const server = createServer().listen(0, '127.0.0.1');
    await Promise.all([a.start(), b.start(), once(server, 'listening')]);
    onTestFinished(() => void Promise.all([a.stop(), b.stop(), server.close()]));
    const answered = new Promise((resolve) => b.once('call', (incoming) => resolve(incoming.accept())));
    const client = connect(server.address().port, '127.0.0.1');
    const [[socket], caller, callee] = await Promise.all([once(server, 'connection'), a.call('2'), answered]);
    return { client, socket, caller, callee };
  }

  test('an abnormal clear is a TCP reset, behind the data', async () => {
    const { client, socket, caller, callee } = await overTcp();
    const done = joinStream(caller, socket).catch(({ code }) => code);
    const failure = once(client, 'error');
    const data = once(client, 'data');
    await callee.send(Buffer.from('last'));
    await callee.clear({ diagnostic: 242 });
    expect(String(await data)).toBe('last');
    expect([(await failure)[0].code, await done]).toEqual(['ECONNRESET', 'X25_CLEARED']);
  });

  test('a record for a peer that has closed is not taken for delivered', async () => {
    const { client, socket, caller, callee } = await overTcp();
    const done = joinStream(caller, socket, { replyTimeout: 50 }).catch(({ code }) => code);
    client.destroy();
    await once(socket, 'end');
    await callee.send(Buffer.from('too late'));
    expect([await done, (await callee.closed).diagnostic]).toEqual(['X25_TRANSPORT', 242]);
  });
});
