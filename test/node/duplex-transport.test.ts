import { once } from 'node:events';
import { Duplex } from 'node:stream';
import { SerialPortMock } from 'serialport';
import { describe, expect, test, vi } from 'vitest';
import { tap } from 'x25am';
import { duplexTransport } from 'x25am/node';
import { VirtualClock } from 'x25am/testing';
import { bytes, hex, pattern } from '../support/hex';
import { eventually, recordingSink, tcpServer } from '../transport/support';

const SABM = '7e 01 3f eb df 7e';

/** A stream whose writes finish only when the test says so. */
function slowStream() {
  const writes = [];
  const writev = (chunks, done) => writes.push({ text: hex(Buffer.concat(chunks.map(({ chunk }) => chunk))), done });
  return { writes, stream: new Duplex({ highWaterMark: 16, read() {}, writev }) };
}

function rig(source, options) {
  const clock = new VirtualClock();
  return { clock, sink: recordingSink(clock), transport: duplexTransport(source, options) };
}

describe('on any stream', () => {
  test('a burst is one write, and sending pauses until the stream drains', async () => {
    const { stream, writes } = slowStream();
    const { clock, sink, transport } = rig(stream);
    transport.open(sink);
    const results = [1, 2, 3].map(() => transport.send(bytes('01 3f')));
    expect(results).toEqual([undefined, undefined, expect.any(Promise)]);
    const resumed = vi.fn();
    results[2].then(resumed);
    await clock.settle();
    expect([writes.map(({ text }) => text), resumed.mock.calls.length]).toEqual([[`${SABM} ${SABM} ${SABM}`], 0]);
    writes[0].done();
    await clock.settle();
    expect(resumed).toHaveBeenCalled();
  });

  test('bytes that came before open are read, and then the end is reported', async () => {
    const { stream } = slowStream();
    const { clock, sink, transport } = rig(stream);
    stream.push(bytes(SABM));
    stream.push(null);
    await clock.settle();
    transport.open(sink);
    await clock.settle();
    expect(sink.log).toEqual(['up', '01 3f', 'down: the stream was ended by its peer']);
    expect([stream.destroyed, clock.pending]).toEqual([true, 0]);
  });

  test('an error before open is kept for it, and does not end the process', async () => {
    const { stream } = slowStream();
    const { clock, sink, transport } = rig(stream);
    stream.destroy(new Error('unplugged'));
    await clock.settle();
    transport.open(sink);
    expect(sink.log).toEqual(['down: the stream failed: unplugged']);
  });

  test('a stream of text is refused', async () => {
    const { stream } = slowStream();
    const { clock, sink, transport } = rig(stream.setEncoding('utf8'));
    transport.open(sink);
    stream.push('~');
    await clock.settle();
    expect(sink.log[1]).toContain('do not set an encoding');
  });

  test('close gives a stuck stream closeTimeout, frees the sender, and reports lost packets', async () => {
    const { stream } = slowStream();
    const { clock, sink, transport } = rig(stream, { carries: 'packets', framing: 'length', closeTimeout: 700 });
    transport.open(sink);
    const paused = transport.send(pattern(30));
    await expect(clock.run(transport.close())).rejects.toThrow('32 bytes were still unsent');
    await paused;
    expect([clock.now(), stream.destroyed, clock.pending]).toEqual([700, true, 0]);
  });

  test.each([
    [new Error('unplugged'), 'when the stream failed: unplugged'],
    [undefined, 'when the stream was closed'],
  ])('a stream that is destroyed during the close, with %s, has lost its packets', async (error, why) => {
    const { stream, writes } = slowStream();
    const { clock, sink, transport } = rig(stream, { carries: 'packets', framing: 'length' });
    transport.open(sink);
    transport.send(pattern(3));
    await clock.settle();
    transport.send(pattern(30));
    const closing = transport.close();
    writes[0].done();
    stream.destroy(error);
    await expect(closing).rejects.toMatchObject({
      code: 'X25_DATA_LOST',
      message: `32 bytes were still unsent ${why}`,
    });
  });

  test('redial drops the stream and makes another, also behind a tap', async () => {
    const made = [];
    const { clock, sink, transport } = rig(() => made[made.push(slowStream().stream) - 1]);
    const tapped = tap(transport, () => {});
    tapped.open(sink);
    tapped.redial();
    tapped.redial();
    await clock.advance(500);
    expect(sink.log).toEqual(['up', expect.stringContaining('the peer does not answer'), 'up']);
    expect(made.map((stream) => stream.destroyed)).toEqual([true, false]);
  });

  test('redial leaves the only stream alone', () => {
    const { stream } = slowStream();
    const { sink, transport } = rig(stream);
    transport.open(sink);
    transport.redial();
    expect([sink.log, stream.destroyed]).toEqual([['up'], false]);
  });

  test('a decoder that throws takes the carrier down, and a new one goes on', async () => {
    const { stream } = slowStream();
    const framing = { encode: (frame) => frame, decoder: (out) => (chunk) => out.frame(Buffer.of(JSON.parse(chunk))) };
    const { clock, sink, transport } = rig(stream, { framing });
    transport.open(sink);
    await clock.settle();
    for (const chunk of ['{', '7']) stream.push(chunk);
    await clock.settle();
    expect(sink.log).toEqual(['up', expect.stringContaining("the framing's decoder failed"), 'up', '07']);
  });

  test('refuses bad arguments by name', () => {
    expect(() => duplexTransport(Promise.resolve(slowStream().stream))).toThrow('is an await missing?');
    expect(() => duplexTransport(slowStream().stream).send('PAY')).toThrow('got a string of 3 characters');
    expect(() => duplexTransport({ port: 1 })).toThrow('stream must be a Node Duplex');
    expect(() => duplexTransport(() => {}, { baudRate: 9600 })).toThrow('unknown option "baudRate"');
  });
});

describe('on TCP', () => {
  test('connects again after the peer hangs up, without the half frame it left', async () => {
    const { dial, sockets } = await tcpServer((socket) => {
      if (sockets.length === 1) socket.end(bytes('00 05 01'));
      else socket.write(bytes('00 02 01 3f'));
    });
    const sink = recordingSink();
    const transport = duplexTransport(dial, { framing: 'length', reconnectDelay: 1 });
    transport.open(sink);
    await sink.filled(4);
    await transport.close();
    expect(sink.log).toEqual(['up', expect.stringMatching(/127.0.0.1 port \d+ was ended by its peer/), 'up', '01 3f']);
  });

  test('a refused connection names the address, and is never up', async () => {
    const { dial, server, port } = await tcpServer();
    await once(server.close(), 'close');
    const { sink, transport } = rig(dial);
    transport.open(sink);
    await sink.filled(1);
    await transport.close();
    expect(sink.log).toEqual([`down: the stream failed: connect ECONNREFUSED 127.0.0.1:${port}`]);
  });

  test('a reset during the close is reported, though the system had taken every byte', async () => {
    const { dial } = await tcpServer((socket) => socket.on('data', () => socket.resetAndDestroy()));
    const { sink, transport } = rig(dial, { carries: 'packets' });
    transport.open(sink);
    await sink.filled(1);
    transport.send(pattern(30));
    await expect(transport.close()).rejects.toMatchObject({
      code: 'X25_TRANSPORT',
      message: expect.stringContaining('ECONNRESET'),
    });
  });

  test('close delivers everything that was sent', async () => {
    let received = 0;
    const { dial } = await tcpServer((socket) => socket.on('data', ({ length }) => (received += length)));
    const { sink, transport } = rig(dial, { framing: 'length' });
    transport.open(sink);
    await sink.filled(1);
    for (let i = 0; i < 2000; i++) transport.send(Buffer.alloc(3998));
    await transport.close();
    expect(received).toBe(8_000_000);
  });
});

describe('on a serial port', () => {
  const path = '/dev/mock';

  test('opens the port, closes the device, and opens it again', async () => {
    SerialPortMock.binding.createPort(path, { echo: true });
    const port = new SerialPortMock({ path, baudRate: 9600, autoOpen: false });
    const transport = duplexTransport(port);
    for (const round of [1, 2]) {
      const sink = recordingSink();
      transport.open(sink);
      await sink.filled(1);
      transport.send(Uint8Array.of(1, round));
      await sink.filled(2);
      await transport.close();
      expect([sink.log, port.isOpen]).toEqual([['up', `01 0${round}`], false]);
    }
    expect(transport.singleUse).toBe(false);
  });

  test('a missing device is named, and is tried again', async () => {
    const { clock, sink, transport } = rig(new SerialPortMock({ path: '/dev/late', baudRate: 9600 }));
    transport.open(sink);
    await sink.filled(1);
    SerialPortMock.binding.createPort('/dev/late');
    await clock.advance(500);
    await eventually(() => expect(sink.log).toEqual([expect.stringContaining('the port /dev/late failed'), 'up']));
    await transport.close();
  });

  test('a port whose close never finishes is given up after 10 s', async () => {
    const port = Object.assign(slowStream().stream, { isOpen: true, open() {}, close() {} });
    const { clock, sink, transport } = rig(port);
    transport.open(sink);
    await clock.run(transport.close());
    expect(clock.now()).toBe(10_000);
  });

  test('a port that is still opening is closed too', async () => {
    SerialPortMock.binding.createPort(path);
    const port = new SerialPortMock({ path, baudRate: 9600 });
    const { sink, transport } = rig(port);
    transport.open(sink);
    await transport.close();
    expect([port.opening, port.isOpen, sink.log]).toEqual([false, false, []]);
  });
});
