/**
 * Transactions from TCP clients, through a gateway, XOT and a second gateway, to TCP hosts in other processes. Hosts are
 * killed, both gateways reload, and some readers on each side are slow. `TRANSACTIONS` sets how many.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Gateway } from 'x25am/gateway';
import { HOST, until } from '../gateway/rig';
import { memoryHeld } from '../support/memory';
import { scratchFolder } from '../support/run';

const TRANSACTIONS = Number(process.env.TRANSACTIONS ?? 2000);
const CLIENTS = 24;
const FAULT_EVERY = 500;
const MB = 1024 * 1024;
const journal = join(scratchFolder('gateway-soak'), 'delivered');

/**
 * Notes each request on its stdout before it answers. It sends itself the SIGKILL, once it has noted all that it has
 * read: a kill from outside could fall between the two, and make a delivered request look lost.
 */
const HOST_PROGRAM = `
  const sockets = new Set();
  const server = net.createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    let held = '';
    socket.on('error', () => {}).on('data', (chunk) => {
      const lines = (held + chunk).split('\\n');
      held = lines.pop();
      for (const line of lines) {
        const [id, size] = line.split(' ', 2);
        fs.writeSync(1, (line === id + ' ' + size + ' ' + 'q'.repeat(size) ? id : 'damaged') + '\\n');
        socket.write(id + ' ' + 'a'.repeat(size) + '\\n');
        if (id % 211 === 0) setTimeout(() => socket.resume(), 20, socket.pause());
      }
    });
  });
  server.listen(0, '${HOST}', () => process.send(server.address().port));
  process.on('message', () => {
    for (const socket of sockets) while (socket.readableLength > 0) socket.read();
    process.kill(process.pid, 'SIGKILL');
  });
  process.on('disconnect', () => process.exit());
`;

async function startHost() {
  const output = openSync(journal, 'a');
  const child = spawn(process.execPath, ['-e', HOST_PROGRAM], { stdio: ['ignore', output, 'inherit', 'ipc'] });
  closeSync(output);
  return { child, port: (await once(child, 'message'))[0] };
}

const framed = (text: string) => Buffer.concat([Buffer.of(text.length >> 8, text.length), Buffer.from(text)]);

test(`none of ${TRANSACTIONS} transactions is answered wrongly, delivered twice or lost in silence`, async () => {
  let seed = 25;
  const below = (limit: number) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % limit;
  };
  const hosts = await Promise.all([startHost(), startHost(), startHost()]);
  onTestFinished(() => hosts.forEach(({ child }) => void child.kill('SIGKILL')));
  const backConfig = () => ({
    version: 1,
    listen: [{ xot: 0 }],
    routes: [{ tcp: hosts.map(({ port }) => port), framing: 'line', balance: 'round-robin' }],
  });
  const back = new Gateway(backConfig());
  await back.start();
  const frontConfig = () => ({
    version: 1,
    listen: [{ tcp: 0, framing: 'length', called: '1', packetSize: 128 << below(3) }],
    routes: [{ name: `route ${seed}`, xot: back.addresses().listen[0].port }],
  });
  const front = new Gateway(frontConfig());
  await front.start();
  const counts = { begun: 0, calls: 0, records: 0, faultsInTraffic: 0 };
  front.on('callEnd', () => counts.records++);

  const OUTCOME = { none: 0, answered: 1, reset: 2, ended: 3, resetBehindEnd: 4 };
  const outcomes = new Uint8Array(TRANSACTIONS);
  const wrong: string[] = [];
  const memory: number[] = [];
  let faults = Promise.resolve();
  const strike = async () => {
    const victim = below(hosts.length);
    hosts[victim].child.send('die');
    hosts[victim] = await startHost();
    await Promise.all([back.reload(backConfig()), front.reload(frontConfig())]);
    memory.push(await memoryHeld());
    if (counts.begun < TRANSACTIONS) counts.faultsInTraffic++;
  };

  /** One connection, with up to 100 transactions. Up to four are outstanding at a time. */
  const converse = async () => {
    const socket = connect({ host: HOST, port: front.addresses().listen[0].port, noDelay: true, allowHalfOpen: true });
    const awaited: { id: number; answer: Buffer }[] = [];
    let [left, held, isOver] = [1 + below(100), Buffer.alloc(0), false];
    counts.calls++;
    const sendMore = () => {
      for (let burst = 1 + below(4); burst > 0 && left > 0 && counts.begun < TRANSACTIONS; burst--, left--) {
        const id = counts.begun++;
        const size = below(100) === 0 ? below(20_000) : below(300);
        awaited.push({ id, answer: framed(`${id} ${'a'.repeat(size)}`) });
        socket.write(framed(`${id} ${size} ${'q'.repeat(size)}`));
        if (id % 199 === 0) void sleep(20, socket.pause()).then(() => socket.resume());
        if (id % FAULT_EVERY === FAULT_EVERY / 2) faults = faults.then(strike);
      }
      if (awaited.length === 0) socket.destroy();
    };
    const conclude = (outcome: number) => {
      isOver = true;
      for (const { id } of awaited.splice(0)) outcomes[id] = outcome;
    };
    socket.on('data', (chunk) => {
      held = Buffer.concat([held, chunk]);
      while (held.length >= 2 && held.length >= 2 + held.readUInt16BE()) {
        const message = held.subarray(0, 2 + held.readUInt16BE());
        const expected = awaited.shift();
        held = held.subarray(message.length);
        if (expected?.answer.equals(message)) outcomes[expected.id] = OUTCOME.answered;
        else wrong.push(`${expected?.id} got ${message.subarray(2, 20)}`);
      }
      if (awaited.length === 0 && !isOver) sendMore();
    });
    // Node stops reading at a FIN, and takes a reset that waits behind data for one. An empty write sends nothing, and
    // fails only if the gateway has reset the connection.
    socket.on('error', () => conclude(OUTCOME.reset));
    socket.on('end', async () => {
      isOver = true;
      await sleep(500);
      socket.write('', (error) => {
        conclude(error ? OUTCOME.resetBehindEnd : OUTCOME.ended);
        socket.destroy();
      });
    });
    sendMore();
    await new Promise((resolve) => socket.on('close', resolve));
  };
  await Promise.all(
    Array.from({ length: CLIENTS }, async () => {
      while (counts.begun < TRANSACTIONS) await converse();
    }),
  );
  await faults;
  await until(() => expect(counts.records).toBe(counts.calls));
  await Promise.all([front.stop({ wait: 10_000 }), back.stop({ wait: 10_000 })]);

  const deliveries = new Uint8Array(TRANSACTIONS);
  for (const id of readFileSync(journal, 'utf8').trimEnd().split('\n')) {
    if (id === 'damaged') wrong.push('a request was damaged');
    else deliveries[Number(id)]++;
  }
  const ids = (isSo: (id: number) => boolean) => [...outcomes.keys()].filter(isSo);
  const tally = Object.entries(OUTCOME).map(([name, code]) => `${name} ${ids((id) => outcomes[id] === code).length}`);
  const quarter = memory.length >> 2;
  const [early, late] = [memory.slice(quarter, 2 * quarter), memory.slice(-quarter)].map(
    (part) => Math.min(...part) / MB,
  );
  console.log(
    `${JSON.stringify(counts)}; ${tally.join(', ')}; memory ${early.toFixed(1)} MB, then ${late.toFixed(1)} MB`,
  );

  expect(wrong).toEqual([]);
  expect(ids((id) => deliveries[id] > 1)).toEqual([]);
  expect(ids((id) => deliveries[id] === 0 && ![OUTCOME.reset, OUTCOME.resetBehindEnd].includes(outcomes[id]))).toEqual(
    [],
  );
  expect(ids((id) => outcomes[id] === OUTCOME.none)).toEqual([]);
  // The faults must have struck, and must have spared most.
  expect(ids((id) => outcomes[id] === OUTCOME.reset).length).toBeGreaterThan(0);
  expect(ids((id) => outcomes[id] === OUTCOME.answered).length).toBeGreaterThan(0.8 * TRANSACTIONS);
  expect(late - early).toBeLessThan(4);
});
