/**
 * A bridge from TCP clients to an X.25 host, as payment terminals use. Each connection is one call, and each message
 * behind a two-byte length is one record.
 *
 *   npx tsx examples/tcp-bridge.ts LISTEN_PORT GATEWAY_HOST:PORT ADDRESS
 */
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { type Circuit, Line } from 'x25am';
import { XotTransport } from 'x25am/node';
import { hostAndPort, usage } from './arguments';

/** How long a client that has sent its FIN may wait for the host's last reply. */
const REPLY_TIMEOUT = 30_000;
const ABNORMAL_DISCONNECTION = 242;

async function toHost(socket: Socket, circuit: Circuit): Promise<void> {
  let held = Buffer.alloc(0);
  for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
    held = Buffer.concat([held, chunk]);
    while (held.length >= 2 && held.length >= 2 + held.readUInt16BE(0)) {
      const end = 2 + held.readUInt16BE(0);
      await circuit.send(held.subarray(2, end));
      held = held.subarray(end);
    }
  }
  if (held.length > 0) throw new Error('the client closed in the middle of a message');
  socket.setTimeout(REPLY_TIMEOUT, () => circuit.clear());
}

async function* fromHost(circuit: Circuit): AsyncGenerator<Buffer> {
  for await (const { data, q } of circuit) {
    if (!q) yield Buffer.concat([Buffer.of(data.length >> 8, data.length & 0xff), data]);
  }
}

async function bridge(socket: Socket, line: Line, address: string): Promise<void> {
  const circuit = await line.call(address);
  try {
    await Promise.all([toHost(socket, circuit), pipeline(fromHost(circuit), socket)]);
  } catch (error) {
    void circuit.clear({ diagnostic: ABNORMAL_DISCONNECTION });
    throw error;
  }
}

const [listenPort, gatewayAt, address] = process.argv.slice(2);
if (!listenPort || !gatewayAt || !address) usage('tcp-bridge.ts LISTEN_PORT GATEWAY_HOST:PORT ADDRESS');

const xot = new XotTransport({ gateway: hostAndPort(gatewayAt) });
xot.on('lost', ({ message }) => console.error(message));
const line = new Line({ transport: xot, maxRecordSize: 0xffff });
await line.start();

const server = createServer({ allowHalfOpen: true, noDelay: true, keepAlive: true }, (socket) => {
  const client = `${socket.remoteAddress} port ${socket.remotePort}`;
  socket.on('error', ({ message }) => console.error(`${client}: ${message}`));
  bridge(socket, line, address).catch((error: Error) => socket.destroy(error));
});
server.maxConnections = 4095;
await once(server.listen(Number(listenPort), '127.0.0.1'), 'listening');
console.log(`Clients of 127.0.0.1:${(server.address() as AddressInfo).port} reach ${address} (Ctrl-C stops it)`);
