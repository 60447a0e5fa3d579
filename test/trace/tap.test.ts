import { expect, test, vi } from 'vitest';
import { formatRecord, Line, memoryPair, Network, TraceRecorder, tap, toPcapng } from 'x25am';
import { bytes, hex } from '../support/hex';

class Wire {
  readonly carries = 'frames';
  readonly done = Promise.resolve();
  sink;
  #sent = [];
  open(sink) {
    this.sink = sink;
  }
  send(message) {
    this.#sent.push(hex(message));
    return this.done;
  }
  close() {}
  stats() {
    return this.#sent;
  }
}

function opened(sink, options?) {
  const wire = new Wire();
  const tapped = tap(wire, sink, options);
  const line = { role: 'dce', linkModulo: 128, clock: { now: () => 42 } };
  const above = { line, up: vi.fn(), down: vi.fn(), receive: vi.fn() };
  tapped.open(above);
  return { wire, tapped, above };
}

test('records copies of both directions, with what the line says of itself', () => {
  const recorder = new TraceRecorder();
  const { wire, tapped } = opened(recorder.sink, { name: '$A' });
  const reused = bytes('0173');
  tapped.send(bytes('017f'));
  wire.sink.receive(reused);
  reused.fill(0);
  const common = { time: 42, carries: 'frames', name: '$A', role: 'dce', linkModulo: 128 };
  expect(recorder.records).toEqual([
    { ...common, direction: 'sent', bytes: bytes('017f') },
    { ...common, direction: 'received', bytes: bytes('0173') },
  ]);
});

test("passes on the carrier, a message's origin, promises and the transport's own methods", () => {
  const { wire, tapped, above } = opened(() => {});
  const [reason, from] = [new Error('gone'), { peer: 'far' }];
  wire.sink.up();
  wire.sink.down(reason);
  wire.sink.receive(bytes('0173'), from);
  expect(above.up).toHaveBeenCalledOnce();
  expect(above.down).toHaveBeenCalledWith(reason);
  expect(above.receive).toHaveBeenCalledWith(bytes('0173'), from);
  expect(wire.sink.line).toBe(above.line);
  expect(tapped.send(bytes('017f'))).toBe(wire.done);
  expect(tapped.stats()).toEqual(['01 7f']);
  expect([tapped.carries, 'stats' in tapped, 'address' in tapped, tapped instanceof Wire]).toEqual([
    'frames',
    true,
    false,
    true,
  ]);
});

test('taps a frozen transport', () => {
  const send = vi.fn();
  tap(Object.freeze({ carries: 'packets', open() {}, send, close() {} }), () => {}).send(bytes('100117'));
  expect(send).toHaveBeenCalledOnce();
});

test('masks the trace and not the wire', () => {
  const recorder = new TraceRecorder();
  const { tapped } = opened(recorder.sink, { mask: true });
  tapped.send(bytes('010000 100100 41'));
  expect([hex(recorder.records[0].bytes), ...tapped.stats()]).toEqual(['01 00 00 10 01 00 2a', '01 00 00 10 01 00 41']);
});

const throwing = () => {
  throw new Error('disk full');
};

test.each([throwing, async () => throwing()])(
  'a sink that fails is reported, and the line goes on (%#)',
  async (sink) => {
    const errors = [];
    const { wire, tapped, above } = opened(sink, { onError: (error) => errors.push(error.message) });
    wire.sink.receive(bytes('0173'));
    await tapped.send(bytes('017f'));
    expect([tapped.stats(), above.receive.mock.calls.length, errors]).toEqual([
      ['01 7f'],
      1,
      ['disk full', 'disk full'],
    ]);
  },
);

test('without onError, a failing sink is logged once', () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  const { tapped } = opened(throwing);
  for (let i = 0; i < 3; i++) tapped.send(bytes('017f'));
  expect(logged).toHaveBeenCalledOnce();
  logged.mockRestore();
});

test("prefers the transport's own trace", () => {
  const recorder = new TraceRecorder();
  const sinks = [];
  const wire = Object.assign(new Wire(), { onTrace: (sink) => sinks.push(sink) });
  tap(wire, recorder.sink, { name: 'xot' }).send(bytes('1000fb0000'));
  const onSocket = { time: 1, direction: 'sent', carries: 'packets', bytes: bytes('100117') };
  sinks[0](onSocket);
  expect(recorder.records).toEqual([{ ...onSocket, name: 'xot' }]);
});

test('refuses bad arguments by name', () => {
  expect(() => tap({}, () => {})).toThrow('transport.carries must be');
  expect(() => tap(new Wire(), new TraceRecorder())).toThrow('sink must be a function');
  expect(() => tap(new Wire(), () => {}, { masked: true })).toThrow('unknown option "masked"');
});

test('the reason for a Clear crosses a tap', async () => {
  const [near, far] = memoryPair().map((end) => tap(end, () => {}));
  const [network, line] = [new Network(), new Line({ transport: near })];
  await Promise.all([network.connect(far, { prefix: '1' }), line.start()]);
  await expect(line.call('2')).rejects.toMatchObject({ cause: { message: 'the network has no route to 2' } });
  await Promise.all([line.stop(), network.stop()]);
});

test('what is not bytes is passed on for the line to refuse, and is not recorded', () => {
  const sink = vi.fn();
  const { wire, above } = opened(sink);
  wire.sink.receive(undefined);
  expect([above.receive.mock.calls.length, sink.mock.calls.length]).toEqual([1, 0]);
});

test.each([
  [
    () => formatRecord(bytes('10 00 ff')),
    'a record must be an object with time, direction, carries and bytes, got 3 bytes',
  ],
  [() => formatRecord({ bytes: '1000ff' }), "a record's bytes must be a Uint8Array or a Buffer"],
  [() => toPcapng(Promise.resolve([])), 'records must be an array of records, or a TraceRecorder, got a promise'],
  [() => toPcapng([{ bytes: bytes('00'), direction: 'out' }]), "a record's direction must be one of"],
])('a bad record is refused by name (%#)', (call, message) => {
  expect(call).toThrow(message);
});
