/** The hosts or the callers of the gateway's benchmark, in a process of their own. The parent calls these by name. */
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Line, XotTransport } from './measure';

const HOST = '127.0.0.1';
const RECORD = Buffer.alloc(128, 'x');
const MESSAGE = Buffer.concat([Buffer.of(0, RECORD.length), RECORD]);
const CALLS_PER_LINE = 3000;

async function startLine(options) {
  const transport = new XotTransport(options);
  const line = new Line({ transport });
  await line.start();
  return { line, transport };
}

/** Each gives a function that makes one round trip, and checks the answer. */
const CALLERS = {
  async tcp(port) {
    const socket = connect({ host: HOST, port, noDelay: true });
    await once(socket, 'connect');
    let answered = (_chunk) => {};
    socket.on('data', (chunk) => answered(chunk));
    return async () => {
      socket.write(MESSAGE);
      const chunk = await new Promise((resolve) => {
        answered = resolve;
      });
      if (!MESSAGE.equals(chunk)) throw new Error('wrong answer');
    };
  },
  async xot(port, called, lines) {
    const index = Math.floor(lines.calls++ / CALLS_PER_LINE);
    lines[index] ??= startLine({ gateway: { host: HOST, port } });
    const circuit = await (await lines[index]).line.call(called);
    return async () => {
      await circuit.send(RECORD);
      if (!RECORD.equals((await circuit.receive()).data)) throw new Error('wrong answer');
    };
  },
};

const groups = [];

const JOBS = {
  /** Starts a TCP echo and three XOT echoes, and gives their ports. */
  async listen() {
    const server = createServer({ noDelay: true }, (socket) => socket.on('error', () => {}).pipe(socket));
    await once(server.listen({ host: HOST, port: 0, backlog: 4096 }), 'listening');
    const xot = await Promise.all([1, 2, 3].map(() => startLine({ listen: { port: 0 } })));
    for (const { line } of xot) {
      line.on('call', async (incoming) => {
        const circuit = incoming.accept();
        for await (const { data } of circuit) await circuit.send(data);
      });
      line.on('error', () => {});
    }
    return { tcp: server.address().port, xot: xot.map(({ transport }) => transport.address().port) };
  },

  /** Opens `count` calls, each of which makes one round trip. Gives the number of the group. */
  async open(kind, port, called, count) {
    const group = [];
    const lines = { calls: 0 };
    const openOne = async () => {
      const roundTrip = await CALLERS[kind](port, called, lines);
      await roundTrip();
      group.push(roundTrip);
    };
    while (group.length < count)
      await Promise.all(Array.from({ length: Math.min(200, count - group.length) }, openOne));
    return groups.push(group) - 1;
  },

  /** Gives the round trips a second, when every call of a group makes `each` of them. */
  async run(group, each) {
    const start = performance.now();
    await Promise.all(
      groups[group].map(async (roundTrip) => {
        for (let count = 0; count < each; count++) await roundTrip();
      }),
    );
    return (groups[group].length * each * 1000) / (performance.now() - start);
  },
};

process.on('message', async ([job, ...args]) => process.send(await JOBS[job](...args)));
process.on('disconnect', () => process.exit());
