/** Plain sockets that play the far end of XOT, and lines that are stopped when the test is over. */
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, vi } from 'vitest';
import { type Circuit, Line, type LineOptions, type X25Error } from '../../../src/index';
import { type XotOptions, XotTransport } from '../../../src/node/index';
import { VirtualClock } from '../../../src/testing/index';
import { bytes } from '../../support/hex';

export const HOST = '127.0.0.1';
/** From 5678 to 1234, with 128 bytes and window 2. */
export const CALL = '10 01 0b 44 1234 5678 06 420707 430202';
export const ACCEPTED = '10 01 0f 00 06 420707 430202';
export const MODES = ['whole', 'byte by byte', 'in one segment'] as const;
export type Mode = (typeof MODES)[number];

export { bytes };

export function withHeader(hex: string) {
  const packet = bytes(hex);
  return Buffer.concat([Buffer.from([0, 0, packet.length >> 8, packet.length & 0xff]), packet]);
}

export const until = <T>(check: () => T) => vi.waitFor(check, { timeout: 15_000, interval: 2 });

export const failure = (promise: Promise<unknown>) =>
  promise.then(
    () => expect.unreachable('it did not fail'),
    (error: X25Error) => error,
  );

export class Peer {
  readonly closed: Promise<unknown>;
  #input = Buffer.alloc(0);

  constructor(
    readonly socket: Socket,
    readonly mode: Mode = 'whole',
  ) {
    socket.setNoDelay(true).on('error', () => {});
    socket.on('data', (chunk: Buffer) => {
      this.#input = Buffer.concat([this.#input, chunk]);
    });
    this.closed = new Promise((resolve) => socket.on('close', resolve));
    onTestFinished(() => void socket.destroy());
  }

  /** What has come and has not been read, as hex. */
  get unread() {
    return this.#input.toString('hex');
  }

  send(...packets: string[]) {
    return this.write(...packets.map(withHeader));
  }

  async write(...pieces: Buffer[]) {
    const all = Buffer.concat(pieces);
    const writes = { whole: pieces, 'byte by byte': [...all].map((byte) => Buffer.of(byte)), 'in one segment': [all] };
    for (const piece of writes[this.mode]) {
      await new Promise((resolve) => this.socket.write(piece, resolve));
      await nextTurn();
    }
  }

  /** The next packet as hex, once its header has been checked. */
  async next() {
    while (this.#input.length < 4 || this.#input.length < 4 + this.#input.readUInt16BE(2)) {
      if (this.socket.destroyed) throw new Error(`the connection closed, after "${this.unread}"`);
      await Promise.race([new Promise((resolve) => this.socket.once('data', resolve)), this.closed]);
    }
    expect(this.#input.readUInt16BE(0)).toBe(0);
    const end = 4 + this.#input.readUInt16BE(2);
    const packet = this.#input.toString('hex', 4, end);
    this.#input = this.#input.subarray(end);
    return packet;
  }

  async expect(...packets: string[]) {
    for (const packet of packets) expect(await this.next()).toBe(packet.replaceAll(' ', ''));
  }

  /** Proves that nothing else was on its way: an Interrupt's confirmation is the next packet. */
  async expectNothing() {
    await this.send('10 01 23 00');
    expect(await this.next()).toMatch(/^1...27$/);
  }

  async expectClose() {
    await this.closed;
    expect(this.unread).toBe('');
  }
}

export async function dial(port: number, mode?: Mode, options: { host?: string; localAddress?: string } = {}) {
  const socket = connect({ port, host: HOST, ...options });
  const peer = new Peer(socket, mode);
  await Promise.race([new Promise((resolve) => socket.on('connect', resolve)), peer.closed]);
  return peer;
}

/** A TCP server in the place of a router. */
export async function router(mode?: Mode, options: { allowHalfOpen?: boolean } = {}) {
  const sockets: Socket[] = [];
  const server = createServer(options, (socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(0, HOST), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  let taken = 0;
  const accept = async () => {
    while (sockets.length === taken) await once(server, 'connection');
    return new Peer(sockets[taken++] as Socket, mode);
  };
  return { gateway: { host: HOST, port: (server.address() as AddressInfo).port }, accept, sockets, server };
}

/** A port of ours on which nothing listens. It stays bound, by a connection, so that no other test can take it. */
export async function deadGateway() {
  const { gateway } = await router();
  const { socket } = await dial(gateway.port, undefined, { localAddress: HOST });
  return { host: HOST, port: socket.localPort as number };
}

/** A started line. Its clock is virtual, so no time limit runs out unless the test says so. */
export async function start(options: XotOptions, lineOptions: Partial<LineOptions> = {}) {
  const clock = new VirtualClock();
  const xot = new XotTransport(options);
  const line = new Line({ transport: xot, address: '5678', clock, ...lineOptions });
  const refusals: string[] = [];
  xot.on('refused', ({ message }) => refusals.push(message));
  onTestFinished(async () => {
    const stopped = line.stop().catch(() => {});
    await clock.advance(20_000);
    await stopped;
    expect(clock.pending, 'timers that outlive the line').toBe(0);
  });
  await line.start();
  return { xot, line, clock, refusals };
}

/** A line that listens, and accepts every call. */
export async function listening(listen: XotOptions['listen'] = {}, options: XotOptions = {}, lineOptions = {}) {
  const started = await start({ listen: { port: 0, ...listen }, ...options }, { address: '1234', ...lineOptions });
  const circuits: Circuit[] = [];
  started.line.on('call', (incoming) => circuits.push(incoming.accept()));
  return { ...started, circuits, port: started.xot.address().port };
}

/** A call that a plain socket has placed to us. */
export async function called(mode?: Mode, options: XotOptions = {}) {
  const rig = await listening({}, options);
  const peer = await dial(rig.port, mode);
  await peer.send(CALL);
  await peer.expect(ACCEPTED);
  return { ...rig, peer, circuit: rig.circuits[0] as Circuit };
}

/** A call that we have placed to a plain socket, and that waits for its answer. */
export async function calling(mode?: Mode, options: XotOptions = {}, serverOptions = {}) {
  const far = await router(mode, serverOptions);
  const rig = await start({ gateway: far.gateway, ...options });
  const call = rig.line.call('1234');
  call.catch(() => {});
  const peer = await far.accept();
  await peer.expect(CALL);
  return { ...rig, far, peer, call };
}

export async function connected(mode?: Mode, options: XotOptions = {}, serverOptions = {}) {
  const rig = await calling(mode, options, serverOptions);
  await rig.peer.send(ACCEPTED);
  return { ...rig, circuit: await rig.call };
}

export const text = async (circuit: Circuit) => (await circuit.receive())?.data.toString();

export async function echo(circuit: Circuit) {
  try {
    for await (const { data } of circuit) await circuit.send(data);
  } catch {
    // The test is over.
  }
}
