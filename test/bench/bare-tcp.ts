/** The baseline: a pair of plain Node sockets that move the bytes of XOT, and know nothing of X.25. */
import { equal } from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** The XOT header, and the header of a modulo 8 packet. An RR and a Clear Confirmation are no longer. */
const HEADERS = 7;
/** Call and Call Accepted with both sizes, then Clear and its confirmation, each behind the XOT header. */
const CALL_EXCHANGES = [
  [19, 15],
  [9, 7],
].map((lengths) => lengths.map((length) => Buffer.alloc(length)));

async function listen(serve) {
  const server = createServer({ noDelay: true }, serve).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { dial: () => connect({ port: server.address().port, host: '127.0.0.1', noDelay: true }), server };
}

/** Calls `whole` each time `length` more bytes have come. */
function every(socket, length, whole) {
  let received = 0;
  socket.on('data', (chunk) => {
    for (received += chunk.length; received >= length; received -= length) whole();
  });
}

/** `run(count, tick)` writes the request `count` times, each after the answer to the last. */
async function exchanges(requestLength, answerLength) {
  const [request, answer] = [Buffer.alloc(requestLength, 1), Buffer.alloc(answerLength, 2)];
  const { dial, server } = await listen((socket) => every(socket, requestLength, () => socket.write(answer)));
  const client = dial();
  await once(client, 'connect');
  let answered = () => {};
  every(client, answerLength, () => answered());
  return {
    async run(count, tick = () => {}) {
      const before = client.bytesRead;
      await new Promise((done) => {
        let left = count;
        answered = () => {
          tick();
          if (--left > 0) client.write(request);
          else done();
        };
        client.write(request);
      });
      equal(client.bytesRead - before, count * answerLength);
    },
    stop() {
      client.end();
      server.close();
    },
  };
}

export async function bareStream(size, window) {
  const pair = await exchanges(window * (HEADERS + size), HEADERS);
  return { run: (records) => pair.run(records / window), stop: pair.stop };
}

export const bareEcho = (size) => exchanges(HEADERS + size, HEADERS + size);

export async function bareCalls() {
  const { dial, server } = await listen((socket) => {
    let step = 0;
    socket.on('data', () => socket.write(CALL_EXCHANGES[step++][1]));
  });
  const call = () =>
    new Promise((done) => {
      const socket = dial();
      let step = 0;
      const next = () => socket.write(CALL_EXCHANGES[step++][0]);
      socket.on('connect', next).on('data', () => {
        if (step < CALL_EXCHANGES.length) return next();
        socket.end();
        return done();
      });
    });
  return {
    async run(count) {
      for (let i = 0; i < count; i++) await call();
    },
    stop: () => server.close(),
  };
}
