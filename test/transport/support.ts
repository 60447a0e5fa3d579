import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { systemClock } from '../../src/base/clock';
import { hex, pattern } from '../support/hex';

/** A sink that writes down what it is told: 'up', 'down: why', or a message in hex. */
export function recordingSink(clock = systemClock) {
  const log = [];
  const line = {
    role: 'dte',
    modulo: 8,
    linkModulo: 8,
    packetSize: 128,
    window: 2,
    svcChannels: [1, 8],
    pvcs: [],
    clock,
  };
  return {
    log,
    line,
    up: () => log.push('up'),
    down: (reason) => log.push(`down: ${reason?.message}`),
    receive: (message) => log.push(hex(message)),
    /** Waits for real I/O to bring the log to this length. */
    filled: (length) => eventually(() => expect(log.length).toBeGreaterThanOrEqual(length)),
  };
}

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 2 });

/** A transport or byte stream that the test drives by hand. */
export function stub(carries = 'frames') {
  const wire = {
    carries,
    sent: [],
    sink: undefined,
    open(sink) {
      wire.sink = sink;
      sink.up();
    },
    send: (message) => void wire.sent.push(hex(message)),
    close: () => {},
  };
  return wire;
}

export async function tcpServer(onConnection = () => {}) {
  const sockets = [];
  const server = createServer((socket) => {
    sockets.push(socket.on('error', () => {}));
    onConnection(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  const { port } = server.address();
  return {
    server,
    sockets,
    port,
    dial: () => connect(port, '127.0.0.1'),
    accept: async ({ signal }) => (await once(server, 'connection', { signal }))[0],
  };
}

export async function webSocketServer() {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  onTestFinished(() => {
    for (const client of server.clients) client.terminate();
    server.close();
  });
  return {
    server,
    url: `ws://127.0.0.1:${server.address().port}`,
    accept: async ({ signal } = {}) => (await once(server, 'connection', { signal }))[0],
  };
}

export async function udpSocket(host = '127.0.0.1', port = 0) {
  const socket = createSocket('udp4');
  await once(socket.bind(port, host), 'listening');
  onTestFinished(() => void socket.close());
  return socket;
}

/** Options for two UDP transports that face each other, on ports that were free a moment ago. */
export async function udpEnds() {
  const sockets = [createSocket('udp4'), createSocket('udp4')];
  await Promise.all(sockets.map((socket) => once(socket.bind(0, '127.0.0.1'), 'listening')));
  const [a, b] = sockets.map((socket) => ({ port: socket.address().port }));
  await Promise.all(sockets.map((socket) => once(socket.close(), 'close')));
  return [
    { local: a, remote: b },
    { local: b, remote: a },
  ];
}

export async function echo(incoming) {
  const circuit = incoming.accept();
  for await (const { data, q } of circuit) await circuit.send(data, { q });
}

/** Calls an echo service, and checks records that hold flags and escapes and span many packets. */
export async function callEcho(line, lengths = [1, 128, 129, 20_000]) {
  const circuit = await line.call('3120');
  for (const length of lengths) {
    const [, record] = await Promise.all([circuit.send(pattern(length, 120)), circuit.receive()]);
    expect(record.data.equals(pattern(length, 120))).toBe(true);
  }
  await circuit.end();
}
