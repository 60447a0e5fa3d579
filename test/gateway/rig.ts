import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished, vi } from 'vitest';
import { Line } from 'x25am';
import { Gateway } from 'x25am/gateway';
import { XotTransport } from 'x25am/node';

export const HOST = '127.0.0.1';

export const until = (check: () => unknown) => vi.waitFor(check, { interval: 2, timeout: 30_000 });

/** A started gateway, with what it has emitted. Without `listen`, it has one XOT listener. */
export async function startGateway(config, options = {}) {
  const gateway = new Gateway({ version: 1, listen: [{ xot: 0 }], ...config }, options);
  const records = [];
  const warnings: string[] = [];
  gateway.on('callEnd', (record) => records.push(record)).on('warning', ({ message }) => warnings.push(message));
  onTestFinished(() => gateway.stop({ wait: 0 }));
  await gateway.start();
  const ports = gateway.addresses().listen.map(({ port }) => port);
  const recorded = (count: number) => until(() => records[count - 1].end).then(() => records);
  return { gateway, records, recorded, warnings, ports, port: ports[0] };
}

export async function startLine(transport, options = {}) {
  const line = new Line({ transport, ...options });
  onTestFinished(() => line.stop().catch(() => {}));
  await line.start();
  return line;
}

/** A line whose calls go to a gateway's XOT listener. */
export const xotCaller = (port: number, more = {}) =>
  startLine(new XotTransport({ gateway: { host: HOST, port, ...more } }), { address: '3110' });

/** An X.25 host that takes XOT calls. */
export async function xotHost(onCall, listen = {}) {
  const transport = new XotTransport({ listen: { port: 0, ...listen } });
  const line = await startLine(transport, { role: 'dce' });
  const calls = [];
  line.on('call', (incoming) => {
    calls.push(incoming);
    return onCall(incoming);
  });
  return { line, calls, at: `${HOST}:${transport.address().port}` };
}

/** Answers each record with `name` and the record. */
export const answering = (name: string) => async (incoming) => {
  const circuit = incoming.accept();
  try {
    for await (const { data } of circuit) await circuit.send(Buffer.from(name + data));
  } catch {}
};

export async function ask(circuit, text: string) {
  await circuit.send(Buffer.from(text));
  return String((await circuit.receive()).data);
}

/** Keeps what a socket receives. `ending` is 'FIN' or the code of its error. */
export function watch(socket) {
  let received = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    received = Buffer.concat([received, chunk]);
  });
  onTestFinished(() => void socket.destroy());
  const ending = new Promise((resolve) =>
    socket.on('end', () => resolve('FIN')).on('error', ({ code }) => resolve(code)),
  );
  /** Waits for `count` bytes, and takes them. */
  const take = async (count: number) => {
    await until(() => received.readUInt8(count - 1));
    const taken = received.subarray(0, count);
    received = received.subarray(count);
    return taken;
  };
  /** Waits for a match, and takes everything up to its end. */
  const upTo = async (pattern: RegExp) => {
    const match = await until(() => {
      const found = pattern.exec(received.toString('latin1'));
      if (!found) throw new Error(`no ${pattern} in ${JSON.stringify(received.toString('latin1'))}`);
      return found;
    });
    return (await take(match.index + match[0].length)).toString('latin1');
  };
  return { socket, ending, take, upTo };
}

export const client = (port: number) => watch(connect(port, HOST));

export async function tcpHost(
  onSocket = (socket) => void socket.on('error', () => {}).pipe(socket),
  server = createServer(onSocket),
) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, HOST), 'listening');
  return { server, sockets, port: server.address().port, at: `${HOST}:${server.address().port}` };
}

/** An address that refuses connections. Its port is held by a connection, so that no other test can listen there. */
export async function deadHost() {
  const { port } = await tcpHost();
  const { socket } = client(port);
  await once(socket, 'connect');
  return `${HOST}:${socket.localPort}`;
}
