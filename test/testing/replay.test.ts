import { describe, expect, test } from 'vitest';
import { Line, memoryPair, readCapture, TraceRecorder, tap, toPcapng } from 'x25am';
import { lossy, replay, ScriptError, VirtualClock } from 'x25am/testing';
import { bytes } from '../support/hex';
import { callEcho, echo } from '../transport/support';

/** A trace of a line that answers a call with an echo service. */
async function recorded(carries, faults = {}) {
  const clock = new VirtualClock();
  const recorder = new TraceRecorder();
  const [a, b] = memoryPair({ carries });
  const host = new Line({ transport: tap(a, recorder.sink), clock }).on('call', echo);
  const caller = new Line({ transport: lossy(b, faults), role: 'dce', clock });
  await clock.run(Promise.all([host.start(), caller.start()]));
  await clock.advance(1500);
  await clock.run(callEcho(caller, [5, 1000]));
  return recorder.records;
}

/** `<` was received and `>` was sent, a second apart. */
const written = (...lines) =>
  lines.map((line, i) => ({
    time: i * 1000,
    direction: line[0] === '<' ? 'received' : 'sent',
    carries: 'packets',
    bytes: bytes(line.slice(1)),
  }));

async function play(records, options, handler = echo, lineOptions = {}) {
  const clock = new VirtualClock();
  const peer = replay(records, options);
  const line = new Line({ transport: peer.transport, clock, ...lineOptions });
  line.on('call', (incoming) => handler(incoming).catch(() => {}));
  await clock.run(line.start());
  return { clock, peer, line };
}

async function shout(incoming) {
  const circuit = incoming.accept();
  for await (const { data } of circuit) await circuit.send(data.map((octet) => octet ^ 0x20));
}

describe.each(['frames', 'packets'])('a trace of %s', (carries) => {
  test('plays to the same handler byte for byte, with its pauses', async () => {
    const records = await recorded(carries);
    const { peer, clock } = await play(records, { exact: true });
    await peer.done();
    const each = (list, direction) => list.filter((r) => r.direction === direction).map((r) => r.bytes);
    expect(each(peer.exchange, 'received')).toEqual(each(records, 'received'));
    expect(each(peer.exchange, 'sent').slice(0, each(records, 'sent').length)).toEqual(each(records, 'sent'));
    expect(clock.now()).toBe(records.at(-1).time);
  });

  test('fails a handler that has changed, naming the record', async () => {
    const { peer } = await play(await recorded(carries), {}, shout);
    const error = await peer.done().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ScriptError);
    expect(error.message).toMatch(/^At record \d+ of the trace, the line sent something else/);
    expect([error.expected, error.received]).toEqual([
      expect.stringContaining('78 79 7a 7b 7c]'),
      expect.stringContaining('58 59 5a 5b 5c]'),
    ]);
  });

  test('plays from a capture file', async () => {
    const records = [];
    for await (const record of readCapture(toPcapng(await recorded(carries)))) records.push(record);
    const { peer } = await play(records);
    await peer.done();
    expect(peer.exchange.length).toBeGreaterThan(20);
  });
});

describe('unless it is exact, a replay', () => {
  test('leaves out what LAPB did on a bad link', async () => {
    const records = await recorded('frames', { seed: 3, drop: 0.15, repeat: 0.2 });
    await expect((await play(records)).peer.done()).resolves.toBeUndefined();
    await expect((await play(records, {}, shout)).peer.done()).rejects.toThrow('something else');
  });

  // A call to a router over XOT: no restart, channel 1, and an RR that our line need not send.
  const TO_A_ROUTER = written(
    '> 10 01 0b 88 23 60 00 01 23 40 00 77 06 42 07 07 43 02 02',
    '< 10 01 0f 00 06 42 07 07 43 02 02',
    '< 10 01 00 0d 0a 52 31 3e',
    '> 10 01 21',
    '> 10 01 20 3f',
    '< 10 01 13 00 00',
    '> 10 01 17',
  );
  async function login(line) {
    const circuit = await line.call('23600001', { packetSize: 128, window: 2 });
    const { data } = await circuit.receive();
    await circuit.send(Buffer.from('?'));
    return String(data);
  }

  test("follows the line's choice of channel and of when to acknowledge", async () => {
    const { peer, line, clock } = await play(TO_A_ROUTER, {}, echo, { address: '23400077' });
    expect(await clock.run(login(line))).toBe('\r\nR1>');
    await peer.done();
  });

  test('would fail on those, and a mismatch also fails what the application waits for', async () => {
    const { peer, line, clock } = await play(TO_A_ROUTER, { exact: true }, echo, { address: '23400077' });
    await expect(clock.run(login(line))).rejects.toMatchObject({ code: 'X25_LINE_DOWN' });
    await expect(peer.done()).rejects.toThrow('At record 1 of the trace');
  });
});

const CLEAR = written('< 10 01 13 00 00', '> 10 01 17', '< 10 02 13 00 00', '> 10 02 17');

test('timing: false leaves out the pauses, and line picks the other side of the trace', async () => {
  const turned = CLEAR.map((record) => ({ ...record, direction: record.direction === 'sent' ? 'received' : 'sent' }));
  const { peer, clock } = await play(turned, { line: 'received', timing: false });
  await peer.done();
  expect([peer.exchange.length, clock.now()]).toEqual([6, 0]);
});

test('a line that stays silent or stops early fails, and no timer is left', async () => {
  const silent = await play(written('> 10 01 0b 00 00'), { timeout: 50 });
  await expect(silent.peer.done()).rejects.toThrow('At record 1 of the trace, the line sent nothing in time');
  expect(silent.clock.now()).toBe(50);

  const { peer, line, clock } = await play(CLEAR);
  await clock.run(line.stop());
  await expect(peer.done()).rejects.toThrow('the line stopped before the end of the trace');
  expect(clock.pending).toBe(0);
});

test('refuses what it cannot play', async () => {
  expect(() => replay([])).toThrow('a trace with something to replay');
  expect(() => replay(readCapture(new Uint8Array()))).toThrow('collect those of readCapture');
  expect(() => replay(CLEAR.map((record, id) => ({ ...record, connection: { id } })))).toThrow('connection.id');
  expect(() => replay(CLEAR, { speed: 2 })).toThrow('unknown option "speed"');
  await expect(replay(CLEAR).done()).rejects.toThrow('no line has opened');
});

/** As RFC 1613 has it: no restart, and both sizes in the Call and in its answer. */
const overXot = (callSizes: string, answer: string) =>
  written(`> 10 01 0b 04 31 20 06 ${callSizes}`, `< ${answer}`, '> 10 01 00 68 69', '< 10 01 20 68 69');
const DEFAULT_SIZES = '42 07 07 43 02 02';

async function replayAs(line: 'sent' | 'received', records) {
  const clock = new VirtualClock();
  const peer = replay(records, { line });
  const ours = new Line({ transport: peer.transport, clock }).on('error', () => {});
  ours.on('call', async (incoming) => {
    const circuit = incoming.accept();
    for await (const { data } of circuit) await circuit.send(data);
  });
  await clock.run(ours.start());
  if (line === 'sent')
    ours
      .call('3120')
      .then((circuit) => circuit.send(Buffer.from('hi')))
      .catch(() => {});
  await peer.done();
  return peer.exchange.at(-1).bytes.subarray(3).toString();
}

test.each([
  ['sent', DEFAULT_SIZES, `10 01 0f 00 06 ${DEFAULT_SIZES}`],
  ['received', DEFAULT_SIZES, `10 01 0f 00 06 ${DEFAULT_SIZES}`],
  ['received', DEFAULT_SIZES, '10 01 0f'],
  ['received', '42 0a 0a 43 07 07', '10 01 0f 00 06 42 0a 0a 43 07 07'],
] as const)('a capture of XOT replays with the line as what was %s: %s, %s', async (line, sizes, answer) => {
  expect(await replayAs(line, overXot(sizes, answer))).toBe('hi');
});

test('sizes that make a difference are still compared', async () => {
  await expect(replayAs('sent', overXot('42 0a 0a 43 02 02', '10 01 0f'))).rejects.toThrow('At record 1');
  const lowered = overXot('42 0a 0a 43 07 07', `10 01 0f 00 06 ${DEFAULT_SIZES}`);
  await expect(replayAs('received', lowered)).rejects.toThrow('At record 2');
});
