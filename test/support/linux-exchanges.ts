/**
 * Exchanges with the Linux kernel's X.25. `npm run test:linux` holds them with a real kernel, and `npm test` with the
 * frames that it sent. `play` is our side of each; `guest` is the kernel's, and `prints` what it must report.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { bytes, hex, pattern } from './hex';

const nextCall = (line) => new Promise((resolve) => line.once('call', resolve));

async function expectEcho(circuit, data, q = false) {
  const [, record] = await Promise.all([circuit.send(data, { q }), circuit.receive()]);
  expect(record).toEqual({ data, q });
}

async function expectInterruptEcho(circuit, data) {
  const echoed = new Promise((resolve) => circuit.once('interrupt', resolve));
  await circuit.interrupt(data);
  expect(await echoed).toEqual(data);
}

const EXCHANGES = [
  {
    name: 'echo',
    title: 'we open the link and call: M-bit records, the Q bit, interrupts, and our clear',
    guest: 'serve link=passive',
    async play(line) {
      await line.start();
      const circuit = await line.call('1001', { userData: bytes('c0 01') });
      for (const length of [1, 128, 129, 1000]) await expectEcho(circuit, pattern(length));
      await expectEcho(circuit, pattern(300), true);
      for (const length of [1, 32]) await expectInterruptEcho(circuit, pattern(length, 7));
      await circuit.clear({ diagnostic: 241 });
    },
    prints: [
      /^CALL echo local=1001 remote=2000 packet=128\/128 window=2\/2 cud=c001$/,
      /^END echo records=5 bytes=1558 interrupts=2 cause=0 diagnostic=241$/,
    ],
  },
  {
    name: 'sizes',
    title: 'the kernel takes large sizes on one address, and lowers them on another',
    guest: 'serve link=passive',
    async play(line) {
      await line.start();
      for (const [address, agreed] of [
        ['1011', { packetSize: 512, window: 7 }],
        ['1001', { packetSize: 128, window: 2 }],
      ]) {
        const circuit = await line.call(address, { packetSize: 512, window: 7 });
        expect([circuit.sending, circuit.receiving]).toEqual([agreed, agreed]);
        await expectEcho(circuit, pattern(1100));
        await circuit.clear();
      }
    },
    prints: [
      /^CALL echo local=1011 .* packet=512\/512 window=7\/7/,
      /^CALL echo local=1001 .* packet=128\/128 window=2\/2/,
    ],
  },
  {
    name: 'source',
    title: 'the kernel sends a stream, and clears behind it',
    guest: 'serve link=passive bytes=2560',
    async play(line) {
      await line.start();
      const circuit = await line.call('1003');
      const received = [];
      for await (const { data } of circuit) received.push(data);
      expect(Buffer.concat(received)).toEqual(pattern(2560));
      expect(await circuit.closed).toMatchObject({ by: 'remote', clearCause: 0 });
    },
    prints: [/^END source records=20 bytes=2560 /],
  },
  {
    name: 'refusal',
    title: 'the kernel refuses a call that nobody listens for',
    guest: 'serve link=passive',
    async play(line) {
      await line.start();
      await expect(line.call('1999')).rejects.toMatchObject({ code: 'X25_CLEARED', clearCause: 1 });
    },
    prints: [],
  },
  {
    name: 'called',
    title: 'the kernel opens the link and calls: sizes that we lower, M, Q, an interrupt, and its clear',
    guest: 'call to=2000 cud=c002 packet=512 window=5 size=700 records=4 q=1 interrupt=5',
    opensLink: true,
    async play(line) {
      const [incoming] = await Promise.all([nextCall(line), line.start()]);
      expect(incoming).toMatchObject({ called: '2000', calling: '1000', userData: bytes('c0 02') });
      const circuit = incoming.accept({ packetSize: 256, window: 3 });
      circuit.on('interrupt', (data) => circuit.interrupt(data));
      for await (const { data, q } of circuit) await circuit.send(data, { q });
      expect(circuit.stats).toMatchObject({ packetsReceived: 12, bytesReceived: 2800, interruptsReceived: 1 });
    },
    prints: [/^CONNECTED .* packet=256\/256 window=3\/3/, /^PASS records=4 bytes=2800 /],
  },
  {
    name: 'modulo-128',
    title: 'packets run in modulo 128, past the wrap of modulo 8',
    guest: 'serve link=passive modulo=128',
    options: { modulo: 128 },
    async play(line) {
      await line.start();
      const circuit = await line.call('1011', { packetSize: 16, window: 20 });
      expect(circuit.sending).toEqual({ packetSize: 16, window: 20 });
      await expectEcho(circuit, pattern(400));
      await circuit.clear();
    },
    prints: [/^END echo records=1 bytes=400 /],
  },
];

export const TITLED = EXCHANGES.map((exchange) => [exchange.title, exchange]);

/** The kernel is the DTE. T1 is long so that a slow emulator draws no repeats, which a replay could not time. */
export const lineOptions = ({ options = {} }) => ({
  role: 'dce',
  address: '2000',
  ...options,
  link: { t1: 60_000, t3: 0 },
});

const fileOf = ({ name }) => new URL(`linux-frames/${name}.txt`, import.meta.url);

export function saveFrames(exchange, kernel, records) {
  const lines = records.map((record) => `${record.direction === 'sent' ? '>' : '<'} ${hex(record.bytes)}\n`);
  writeFileSync(fileOf(exchange), `# LAPB frames: < from Linux ${kernel}, > to it.\n${lines.join('')}`);
}

export function loadFrames(exchange) {
  return [...readFileSync(fileOf(exchange), 'utf8').matchAll(/^([<>]) (.*)$/gm)].map(([, arrow, octets]) => ({
    time: 0,
    direction: arrow === '>' ? 'sent' : 'received',
    carries: 'frames',
    bytes: bytes(octets),
  }));
}
