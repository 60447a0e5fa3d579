import { describe, expect, test } from 'vitest';
import { memoryPair, Network } from 'x25am';
import { checkTransport, lossy, TransportContractError, VirtualClock } from 'x25am/testing';

/** A memory pair whose first end has some of its methods replaced. */
const altered =
  (change, carries = 'packets') =>
  () => {
    const [a, b] = memoryPair({ carries });
    const plain = { carries, open: (sink) => a.open(sink), send: (bytes) => a.send(bytes), close: () => a.close() };
    return [{ ...plain, ...change(a) }, b];
  };
const sending = (send, carries) => altered((a) => ({ send: send((bytes) => a.send(bytes)) }), carries);
const withSink = (change) => altered((a) => ({ open: (sink) => a.open({ ...sink, ...change(sink) }) }));

/** Treats the 20th message differently. */
const twentieth = (special) => (send) => {
  let count = 0;
  return (bytes) => (++count === 20 ? special(send, bytes) : send(bytes));
};
const holdingOne = (release) => (send) => {
  const held = [];
  const pass = (bytes) => (held.length > 0 ? release(send, held.pop(), bytes) : send(bytes));
  return twentieth((_, bytes) => void held.push(bytes))(pass);
};
const swapping = holdingOne((send, held, next) => [next, held].forEach((bytes) => void send(bytes)));
const fail = () => {
  throw new Error('out of order');
};
const hang = () => new Promise(() => {});

const BROKEN = [
  ['returns one end', 'shape', 'array of two', () => [memoryPair()[0]]],
  ['has no close', 'shape', 'close must be a function', altered(() => ({ close: undefined }))],
  ['disagrees on what it carries', 'shape', 'like the first', altered(() => ({ carries: 'frames' }))],
  ['throws in open', 'open', 'out of order', altered(() => ({ open: fail }))],
  ['hangs in open', 'open', 'had not finished', altered(() => ({ open: hang }))],
  ['never says up', 'carrier', 'the first end was not up', withSink(() => ({ up() {} }))],
  ['cannot connect', 'carrier', 'no route', altered(() => ({ open: (sink) => sink.down(new Error('no route')) }))],
  ['throws in send', 'send', 'out of order', sending(twentieth(fail))],
  ['never resumes after back-pressure', 'send', 'had not finished', sending(twentieth(hang))],
  ['delivers ArrayBuffers', 'bytes', 'ArrayBuffer', withSink((s) => ({ receive: (m) => s.receive(m.buffer) }))],
  ['delivers text', 'bytes', 'was given "', withSink((s) => ({ receive: (m) => s.receive(String(m)) }))],
  [
    'splits long messages',
    'boundaries',
    '(1000 bytes)',
    sending((send) => (m) => {
      for (let at = 0; at < m.length; at += 1000) send(m.subarray(at, at + 1000));
    }),
  ],
  ['joins two', 'boundaries', 'message 19', sending(holdingOne((send, a, b) => send(Buffer.concat([a, b]))))],
  ['passes through UTF-8', 'integrity', 'message 1', sending((send) => (m) => send(Buffer.from(`${Buffer.from(m)}`)))],
  ['sends the whole buffer', 'integrity', 'message 0', sending((send) => (m) => send(new Uint8Array(m.buffer)))],
  ['eats XON', 'integrity', 'in place of', sending((send) => (m) => send(m.filter((octet) => octet !== 0x11)))],
  ['reorders packets', 'order', 'message 19 arrived after message 20', sending(swapping)],
  ['reorders frames', 'order', 'message 19 arrived after message 20', sending(swapping, 'frames')],
  ['loses a packet', 'delivery', 'message 19', sending(twentieth(() => {}))],
  ['sends nothing', 'delivery', 'none of the last', sending(() => () => {}, 'frames')],
  ['loses long frames', 'delivery', '4103 bytes', sending((send) => (m) => m.length < 1500 && send(m), 'frames')],
  ['receives nothing', 'delivery', 'from the second end to the first', withSink(() => ({ receive() {} }))],
  ['repeats a packet', 'once', 'message 19', sending(twentieth((send, m) => [send(m), send(m)]))],
  ['throws in close', 'close', 'out of order', altered(() => ({ close: fail }))],
  ['hangs in close', 'close', 'had not finished', altered(() => ({ close: hang }))],
  [
    'leaves a timer running',
    'close',
    '1 timer(s)',
    altered((a) => ({
      open(sink) {
        const timer = sink.line.clock.timer(() => timer.start(1000));
        timer.start(1000);
        a.open(sink);
      },
    })),
  ],
  ['does not really close', 'reopen', 'open already', altered(() => ({ close() {} }))],
  [
    'keeps its first sink',
    'reopen',
    'was not up',
    altered((a) => {
      const sinks = [];
      return { open: (sink) => sinks.push(sink) && a.open(sinks[0]) };
    }),
  ],
];

test.each(BROKEN)('a transport that %s breaks the rule "%s"', async (_, rule, evidence, makePair) => {
  const clock = new VirtualClock();
  const error = await checkTransport(makePair, { clock }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(TransportContractError);
  expect(error.rule).toBe(rule);
  expect(error.message).toContain(`breaks the rule "${rule}"`);
  expect(error.evidence).toContain(evidence);
  expect(clock.pending).toBe(0);
});

describe('allows what the contract allows', () => {
  const passes = (makePair, options) =>
    expect(checkTransport(makePair, { clock: new VirtualClock(), ...options })).resolves.toBeUndefined();
  const faulty = (carries, faults) => () => {
    const [a, b] = memoryPair({ carries });
    return [lossy(a, faults), b];
  };

  test.each([1, 2, 3, 4, 5])('frames lost, repeated, delayed and cut (seed %i)', (seed) =>
    passes(faulty('frames', { seed, drop: 0.3, repeat: 0.2, delay: 0.2, cut: 0.002 })),
  );

  test.each([1, 2, 3, 4, 5])('packets delayed, and lost with the carrier (seed %i)', (seed) =>
    passes(faulty('packets', { seed, delay: 0.2, cut: 0.002 })),
  );

  test('a buffer that is reused after receive', () => {
    const scratch = new Uint8Array(5000);
    return passes(
      sending((send) => (m) => {
        scratch.set(m);
        send(scratch.subarray(0, m.length));
        scratch.fill(0);
      }),
    );
  });

  test('a stated length limit, and a transport that is not for reopening', async () => {
    await passes(
      sending((send) => (m) => m.length <= 1500 && send(m)),
      { maxLength: 1500 },
    );
    await passes(
      altered(() => ({ close() {} })),
      { reopen: false },
    );
  });
});

describe('switched', () => {
  function check(change, options) {
    const clock = new VirtualClock();
    const network = new Network({ clock });
    const [a, b] = ['3110', '3120'].map((address) => network.attach(address, { carries: 'packets' }));
    const end = { carries: 'packets', open: (sink) => a.open(sink), close: () => a.close() };
    return checkTransport(() => [{ ...end, send: (m) => a.send(change(Buffer.from(m))) }, b], {
      switched: true,
      clock,
      ...options,
    });
  }
  const isData = (packet) => (packet[2] & 1) === 0;

  test('names a call that does not get through', () =>
    expect(check((m) => m, { addresses: ['3110', '999'] })).rejects.toMatchObject({ rule: 'call' }));

  test("calls the second end's own address", async () => {
    const network = new Network();
    const port = (address) => {
      const end = network.attach(address);
      return {
        address,
        carries: 'frames',
        open: (s) => end.open(s),
        send: (m) => end.send(m),
        close: () => end.close(),
      };
    };
    await expect(
      checkTransport(() => ['1', '2'].map(port), { switched: true, timeout: 20_000 }),
    ).resolves.toBeUndefined();
  });

  test('names changed data', () =>
    expect(check((m) => (isData(m) ? m.fill(0, 3) : m))).rejects.toMatchObject({ rule: 'integrity' }));

  test('names a lost M bit', () =>
    expect(check((m) => (isData(m) ? m.fill(m[2] & ~0x10, 2, 3) : m))).rejects.toMatchObject({ rule: 'boundaries' }));
});

test('refuses bad arguments by name', async () => {
  await expect(checkTransport(memoryPair())).rejects.toThrow('makePair must be a function');
  await expect(checkTransport(memoryPair, { switch: true })).rejects.toThrow('unknown option "switch"');
  await expect(checkTransport(memoryPair, { addresses: ['1'] })).rejects.toThrow('addresses must be two addresses');
});

describe('cut', () => {
  /** Two ends on a medium that a test can break. `tells` says which of them then call `down`. */
  function medium(carries, tells) {
    const sinks = [];
    let isBroken = false;
    const ends = memoryPair({ carries }).map((end, i) => ({
      carries,
      open(sink) {
        sinks[i] = sink;
        return end.open(sink);
      },
      send: (message) => (isBroken ? undefined : end.send(message)),
      close: () => end.close(),
    }));
    const cut = (...given) => {
      expect(given).toEqual(ends);
      isBroken = true;
      for (const i of tells) sinks[i].line.clock.timer(() => sinks[i].down()).start(50);
    };
    return (options = {}) => checkTransport(() => ends, { cut, clock: new VirtualClock(), ...options });
  }

  test.each([{}, { reopen: false }])('an end of packets must say down, with %o', async (options) => {
    await medium('packets', [0, 1])(options);
    await expect(medium('packets', [0])(options)).rejects.toMatchObject({
      rule: 'carrier',
      evidence: expect.stringContaining('the second end had not called sink.down()'),
    });
  });

  test('an end of frames need not, since LAPB finds out', () =>
    expect(medium('frames', [])()).resolves.toBeUndefined());

  test('with switched, the open call must end', async () => {
    const check = (cut) => {
      const clock = new VirtualClock();
      const network = new Network({ clock });
      const ends = ['3110', '3120'].map((address) => lossy(network.attach(address, { carries: 'packets' })));
      return checkTransport(() => ends, { switched: true, clock, cut });
    };
    await check((a, b) => [a.cut(), b.cut()]);
    await expect(check((a) => a.cut())).rejects.toMatchObject({ rule: 'carrier' });
  });
});
