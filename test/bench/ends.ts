/** Two ends of a call, through `Line` or through `X25AM`, behind one shape, so that one piece of work drives both. */
import { equal } from 'node:assert/strict';
import { Line, memoryPair, X25AM, XotTransport } from './measure';

export async function xotLines(options = {}) {
  const listener = new XotTransport({ listen: { port: 0 } });
  const server = new Line({ transport: listener, address: '3120', ...options });
  await server.start();
  const client = new Line({
    transport: new XotTransport({ gateway: listener.address() }),
    address: '3110',
    ...options,
  });
  await client.start();
  return { client, server, stop: () => client.stop().then(() => server.stop()) };
}

export async function memoryLines(carries, options = {}) {
  const [near, far] = memoryPair({ carries });
  const client = new Line({ transport: near, ...options });
  const server = new Line({ transport: far, role: 'dce', ...options });
  await Promise.all([client.start(), server.start()]);
  return { client, server, stop: () => Promise.all([client.stop(), server.stop()]) };
}

const circuitEnd = (circuit) => ({
  send: (data) => circuit.send(data),
  receive: () => circuit.receive(),
  field: 'data',
  clear: () => circuit.clear(),
  cleared: () => circuit.closed,
});

export function throughLine({ client, server, stop }) {
  const accepted = [];
  server.on('call', (incoming) => accepted.push(incoming.accept()));
  return { connect: async () => [await client.call('3120'), accepted.pop()].map(circuitEnd), stop };
}

export async function throughX25AM({ packetSize = 128, window = 2 } = {}) {
  const sizes = { packetsize: packetSize, l3window: window };
  const listener = new XotTransport({ listen: { port: 0 } });
  const [client, server] = [new X25AM(), new X25AM()];
  server.addLine('$B', { transport: listener, srcaddr: '3120', ...sizes });
  server.addSubdevice('$B.#IN', { protocol: 'PTP' });
  await server.start();
  client.addLine('$A', { transport: new XotTransport({ gateway: listener.address() }), srcaddr: '3110', ...sizes });
  client.addSubdevice('$A.#OUT', { protocol: 'PTP', destaddr: '312000' });
  await client.start();
  const [caller, callee] = [await client.open('$A.#OUT'), await server.open('$B.#IN')];
  const fileEnd = (am, file) => ({
    send: (data) => am.write(file, data),
    receive: () => am.read(file, packetSize),
    field: 'buffer',
    clear: () => am.control(file, 12),
    cleared: () => am.read(file, 1).catch(({ error }) => equal(error, 140)),
  });
  const ends = [fileEnd(client, caller), fileEnd(server, callee)];
  return {
    connect: () => Promise.all([server.control(callee, 11), client.control(caller, 17)]).then(() => ends),
    stop: () => client.stop().then(() => server.stop()),
  };
}

function check(record, size, number) {
  if (record.length === size && record[0] === (number & 0xff) && record[size - 1] === 0x55) return;
  throw new Error(`record ${number} arrived wrong: ${record.toString('hex')}`);
}

/** Sends `count` numbered records one way, and checks each. */
export function stream([from, to], size, count) {
  const record = Buffer.alloc(size, 0x55);
  const sending = async () => {
    for (let i = 0; i < count; i++) {
      record[0] = i;
      await from.send(record);
    }
  };
  const receiving = async () => {
    for (let i = 0; i < count; i++) check((await to.receive())[to.field], size, i);
  };
  return Promise.all([receiving(), sending()]);
}

/** Has `count` numbered records echoed, one at a time, and checks each. */
export function echo([from, to], size, count, tick = () => {}) {
  const record = Buffer.alloc(size, 0x55);
  const asking = async () => {
    for (let i = 0; i < count; i++) {
      record[0] = i;
      await from.send(record);
      check((await from.receive())[from.field], size, i);
      tick();
    }
  };
  const answering = async () => {
    for (let i = 0; i < count; i++) await to.send((await to.receive())[to.field]);
  };
  return Promise.all([answering(), asking()]);
}
