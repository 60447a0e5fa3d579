import { once } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { WebSocketTransport } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { bytes, hex } from '../support/hex';
import { recordingSink, webSocketServer } from './support';

/** Behaves as a browser's does: blobs by default, bare error events, and a choosy `close`. */
class BrowserSocket extends EventTarget {
  binaryType = 'blob';
  bufferedAmount = 0;
  url = 'wss://user:secret@example.test/x25?token=secret';
  sent = [];
  constructor(readyState = 1) {
    super();
    this.readyState = readyState;
  }
  fire(type, fields) {
    this.readyState = { open: 1, close: 3 }[type] ?? this.readyState;
    this.dispatchEvent(Object.assign(new Event(type), fields));
  }
  deliver(data) {
    this.fire('message', { data: this.binaryType === 'arraybuffer' ? Uint8Array.from(data).buffer : new Blob([data]) });
  }
  send(data) {
    this.sent.push(hex(data));
    this.bufferedAmount += data.length;
  }
  close(code) {
    if (code !== 1000 && code < 3000) throw new Error('InvalidAccessError');
    this.closedWith ??= code;
    this.readyState = 2;
  }
}

function rig(source, options) {
  const clock = new VirtualClock();
  return { clock, sink: recordingSink(clock), transport: new WebSocketTransport(source, options) };
}

describe("on a browser's socket", () => {
  test('is up once the socket opens, and carries one packet in each message', () => {
    const socket = new BrowserSocket(0);
    const { sink, transport } = rig(socket);
    transport.open(sink);
    expect(sink.log).toEqual([]);
    socket.fire('open');
    socket.deliver(bytes('10 00 ff'));
    transport.send(bytes('10 01 17'));
    expect([transport.carries, sink.log, socket.sent]).toEqual(['packets', ['up', '10 00 ff'], ['10 01 17']]);
  });

  test('keeps what arrives before open, even if the socket has closed since', () => {
    const socket = new BrowserSocket();
    const { sink, transport } = rig(socket);
    socket.deliver(bytes('10 00 fb 00 00'));
    socket.fire('close', { code: 1001, reason: '\x1b[2Jbye' });
    transport.open(sink);
    expect(sink.log).toEqual([
      'up',
      '10 00 fb 00 00',
      'down: the WebSocket to "wss://example.test/x25" was closed with code 1001: "\\u001b[2Jbye"',
    ]);
  });

  test.each([
    [1025, 3],
    [2, 600_000],
  ])('gives up on %i early messages of %i bytes', (count, length) => {
    const socket = new BrowserSocket();
    const { sink, transport } = rig(socket);
    for (let i = 1; i < count; i++) socket.deliver(Buffer.alloc(length));
    expect(socket.closedWith).toBeUndefined();
    socket.deliver(Buffer.alloc(length));
    transport.open(sink);
    expect(sink.log).toEqual([expect.stringContaining('more than 1024 messages or 1048576 bytes before its line')]);
    expect(socket.closedWith).toBe(4009);
  });

  test('pauses while bufferedAmount is high, until it falls or the socket closes', async () => {
    const socket = new BrowserSocket();
    const { clock, sink, transport } = rig(socket, { highWaterMark: 5 });
    transport.open(sink);
    expect(transport.send(bytes('10 01 17'))).toBeUndefined();
    const resumed = vi.fn();
    transport.send(bytes('10 01 17')).then(resumed);
    await clock.advance(1000);
    expect(resumed).not.toHaveBeenCalled();
    socket.bufferedAmount = 5;
    await clock.advance(10);
    expect(resumed).toHaveBeenCalled();

    const paused = transport.send(bytes('10 01 17'));
    socket.fire('close', { code: 1006 });
    await clock.run(paused);
    expect(clock.pending).toBe(0);
  });

  test('close reports packets that never left, but not frames', async () => {
    const close = (carries) => {
      const { clock, sink, transport } = rig(new BrowserSocket(), { carries });
      transport.open(sink);
      transport.send(bytes('10 01 17'));
      return clock.run(transport.close());
    };
    await expect(close('packets')).rejects.toThrow('3 bytes were still unsent after closeTimeout (2000 ms)');
    await expect(close('frames')).resolves.toBeUndefined();
  });

  test.each([
    ['a failure with bytes left', 1006, 3, 'X25_DATA_LOST', /^3 bytes were still unsent when .* code 1006/],
    ['a failure with none left', 1006, 0, 'X25_TRANSPORT', /did not confirm the close: .* code 1006/],
    ['the handshake', 1000, 0, undefined, undefined],
  ])('a close that ends in %s', async (_, closeCode, left, code, message) => {
    const socket = new BrowserSocket();
    const { sink, transport } = rig(socket);
    transport.open(sink);
    transport.send(bytes('10 01 17'));
    const closing = transport.close().catch((error) => error);
    socket.bufferedAmount = left;
    socket.fire('close', { code: closeCode });
    expect(await closing).toEqual(code && expect.objectContaining({ code, message: expect.stringMatching(message) }));
  });

  test('close reports data that was given to a socket which the peer was closing', async () => {
    const socket = new BrowserSocket();
    const { sink, transport } = rig(socket);
    transport.open(sink);
    socket.readyState = 2;
    transport.send(bytes('10 01 00 41'));
    transport.send(bytes('10 01 13 00 00'));
    const closing = transport.close();
    socket.fire('close', { code: 1000 });
    await expect(closing).rejects.toThrow('4 bytes were still unsent');
  });

  test("a socket's close that throws is an error of close", async () => {
    const { sink, transport } = rig(Object.assign(new BrowserSocket(), { close: () => JSON.parse('{') }));
    transport.open(sink);
    await expect(transport.close()).rejects.toMatchObject({ cause: { name: 'SyntaxError' } });
  });

  test('one socket cannot be opened twice, and the reason says what to do', async () => {
    const { clock, sink, transport } = rig(new BrowserSocket());
    transport.open(sink);
    expect(() => transport.open(sink)).toThrow('open already');
    await clock.run(transport.close());
    transport.open(sink);
    expect([transport.singleUse, sink.log[1]]).toEqual([true, expect.stringContaining('a function that makes one')]);
  });
});

describe('given a function', () => {
  test('tries again with a doubling wait, which data resets, until it is closed', async () => {
    const attempts = [];
    const { clock, sink, transport } = rig(
      () => {
        attempts.push(clock.now());
        if (attempts.length !== 5) throw new Error('offline');
        return socket;
      },
      { reconnectDelay: 100, maxReconnectDelay: 400 },
    );
    const socket = new BrowserSocket();
    transport.open(sink);
    await clock.advance(2000);
    socket.deliver(bytes('10 00 ff'));
    socket.fire('error');
    await clock.advance(100);
    await transport.close();
    expect(attempts).toEqual([0, 100, 300, 700, 1100, 2100]);
    expect([sink.log[0], clock.pending]).toEqual(['down: could not connect: offline', 0]);
  });

  test('gives up on a socket that does not connect, and ignores it afterwards', async () => {
    const socket = new BrowserSocket(0);
    const { clock, sink, transport } = rig(() => socket);
    transport.open(sink);
    await clock.advance(30_000);
    socket.fire('open');
    expect([sink.log, socket.closedWith]).toEqual([['down: not connected after connectTimeout (30000 ms)'], 1000]);
  });

  test('redial closes the socket and makes another', async () => {
    const made = [];
    const { clock, sink, transport } = rig(() => made[made.push(new BrowserSocket()) - 1]);
    transport.open(sink);
    transport.redial();
    await clock.advance(500);
    expect(sink.log).toEqual(['up', expect.stringContaining('the peer does not answer'), 'up']);
    expect(made.map((socket) => socket.closedWith)).toEqual([1000, undefined]);
  });

  test('signals close to it, and closes a socket that comes too late', async () => {
    const socket = new BrowserSocket();
    const { clock, sink, transport } = rig(({ signal }) => once(signal, 'abort').then(() => socket));
    transport.open(sink);
    await transport.close();
    await clock.settle();
    expect([sink.log, socket.closedWith]).toEqual([[], 1000]);
  });

  test("a URL stands for the runtime's own WebSocket", () => {
    const made = [];
    vi.stubGlobal('WebSocket', undefined);
    expect(() => new WebSocketTransport('ws://example.test')).toThrow('no global WebSocket');
    vi.stubGlobal(
      'WebSocket',
      class extends BrowserSocket {
        constructor(url) {
          super();
          made.push(url);
        }
      },
    );
    const { sink, transport } = rig('ws://example.test');
    transport.open(sink);
    vi.unstubAllGlobals();
    expect([made, sink.log]).toEqual([['ws://example.test'], ['up']]);
  });
});

describe('on ws', () => {
  test('a text message ends the connection, and both ends are told why', async () => {
    const { url, accept } = await webSocketServer();
    const sink = recordingSink();
    new WebSocketTransport(new WebSocket(url)).open(sink);
    const far = await accept();
    far.send('hello');
    const [code, reason] = await once(far, 'close');
    expect([code, String(reason)]).toEqual([4003, 'binary messages only']);
    expect(sink.log).toEqual(['up', expect.stringContaining('received a text message of length 5;')]);
  });

  test('a peer that drops the connection during the close leaves bytes unsent', async () => {
    const { url, accept } = await webSocketServer();
    const sink = recordingSink();
    const transport = new WebSocketTransport(new WebSocket(url), { closeTimeout: 30_000 });
    transport.open(sink);
    const far = await accept();
    far.pause();
    await sink.filled(1);
    while (!transport.send(Buffer.alloc(4000)));
    const closing = transport.close();
    far.terminate();
    await expect(closing).rejects.toMatchObject({ code: 'X25_DATA_LOST' });
  });

  test('a connection that fails before open is reported, and does not end the process', async () => {
    const { url, server } = await webSocketServer();
    server.options.path = '/elsewhere';
    const socket = new WebSocket(url);
    const transport = new WebSocketTransport(socket);
    await new Promise((resolve) => socket.on('close', resolve));
    const sink = recordingSink();
    transport.open(sink);
    expect(sink.log).toEqual([expect.stringMatching(/WebSocket to "ws:.*" failed: Unexpected server response: 400/)]);
  });
});

test('refuses bad arguments by name', () => {
  expect(() => new WebSocketTransport({})).toThrow('socket must be a WebSocket');
  expect(() => new WebSocketTransport(() => {}, { carries: 'bytes' })).toThrow('carries must be one of');
  expect(() => new WebSocketTransport(() => {}, { retry: 1 })).toThrow('unknown option "retry"');
  expect(() => new WebSocketTransport(() => {}, { reconnectDelay: 0 })).toThrow('reconnectDelay must be from 1');
});
