import { Buffer } from 'node:buffer';
import { createSocket, type Socket } from 'node:dgram';
import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { SocketAddress } from 'node:net';
import { checkBytes, checkInteger, checkKeys, invalid } from '../base/check';
import { X25Error } from '../base/errors';
import type { Transport, TransportSink } from '../transport/contract';
import { describeFailure, transportError } from './failure';

/** The two ends of a `UdpEthernetTransport`. */
export interface UdpEthernetOptions {
  /** Where to listen: on loopback unless `host` says otherwise. With port 0, see `address()`. */
  local: { port: number; host?: string };
  /** Where to send, and the only sender that is heard. On loopback unless `host` says otherwise. */
  remote: { port: number; host?: string };
}

interface Endpoint {
  readonly host: string;
  readonly port: number;
}

/** DEC's, which Linux's lapbether borrows. */
const ETHER_TYPE = 0x6000;
const SOURCE_OFFSET = 6;
const TYPE_OFFSET = 12;
const LENGTH_OFFSET = 14;
const HEADER_LENGTH = 16;

function wrap(frame: Uint8Array, localPort: number): Buffer {
  const datagram = Buffer.allocUnsafe(HEADER_LENGTH + frame.length);
  datagram.fill(0xff, 0, SOURCE_OFFSET);
  // A locally administered address, made different at each end by the port.
  datagram.writeUInt32BE(0x02000000, SOURCE_OFFSET);
  datagram.writeUInt16BE(localPort, SOURCE_OFFSET + 4);
  datagram.writeUInt16BE(ETHER_TYPE, TYPE_OFFSET);
  datagram.writeUInt16LE(frame.length, LENGTH_OFFSET);
  datagram.set(frame, HEADER_LENGTH);
  return datagram;
}

/** Ethernet pads short frames, which is why there is a length. */
function unwrap(datagram: Buffer): Buffer | undefined {
  if (datagram.length < HEADER_LENGTH || datagram.readUInt16BE(TYPE_OFFSET) !== ETHER_TYPE) return undefined;
  const end = HEADER_LENGTH + datagram.readUInt16LE(LENGTH_OFFSET);
  return end > HEADER_LENGTH && end <= datagram.length ? datagram.subarray(HEADER_LENGTH, end) : undefined;
}

function checkEndpoint(name: string, endpoint: UdpEthernetOptions['local'], lowestPort: number): typeof endpoint {
  checkKeys(name, endpoint, ['port', 'host']);
  const { host } = endpoint;
  if (host !== undefined && (typeof host !== 'string' || host === '')) {
    throw invalid(`${name}.host`, host, 'a host name or an IP address');
  }
  return { port: checkInteger(`${name}.port`, endpoint.port, lowestPort, 65_535), host };
}

const LOOPBACK: readonly LookupAddress[] = [
  { address: '127.0.0.1', family: 4 },
  { address: '::1', family: 6 },
];

const isLoopback = ({ address }: LookupAddress): boolean => /^(127\.|[0:]+1$)/.test(address);

/** A name may have addresses in both families, and the two ends of a socket must be in the same one. */
async function chooseAddresses(
  localHost: string | undefined,
  remoteHost: string | undefined,
): Promise<{ from: string; to: string; family: number }> {
  const locals = localHost === undefined ? LOOPBACK : await lookup(localHost, { all: true });
  const remotes = remoteHost === undefined ? LOOPBACK : await lookup(remoteHost, { all: true });
  for (const remote of localHost === undefined ? remotes.filter(isLoopback) : remotes) {
    const local = locals.find(({ family }) => family === remote.family);
    if (local) return { from: local.address, to: remote.address, family: remote.family };
  }
  const peer = remotes[0]?.address;
  const needed =
    localHost === undefined ? `given, because loopback cannot reach ${peer}` : `in the same family as ${peer}`;
  throw invalid('local.host', localHost, needed);
}

/**
 * LAPB in Ethernet frames, as Linux's `lapbether` speaks it, with one Ethernet frame in each UDP datagram, as qemu's
 * `-netdev socket,udp=` sends them. UDP has no carrier, so LAPB alone notices a peer that has gone.
 */
export class UdpEthernetTransport implements Transport {
  readonly carries = 'frames';
  readonly #options: UdpEthernetOptions;
  #bound: { readonly socket: Socket; readonly local: Endpoint; readonly remote: Endpoint } | undefined;
  #session: { readonly opened: Promise<void>; readonly closing: AbortController } | undefined;
  #ignored = 0;

  constructor(options: UdpEthernetOptions) {
    checkKeys('UdpEthernetTransport options', options, ['local', 'remote']);
    this.#options = {
      local: checkEndpoint('local', options.local, 0),
      remote: checkEndpoint('remote', options.remote, 1),
    };
  }

  /** Datagrams from other senders, of other Ethernet types, or cut short. */
  get ignoredDatagrams(): number {
    return this.#ignored;
  }

  /** Where it is listening, once its line has started. */
  address(): { host: string; port: number } {
    if (!this.#bound) throw new X25Error('X25_INVALID_STATE', 'the UDP transport has no address until it is open');
    return { ...this.#bound.local };
  }

  async open(sink: TransportSink): Promise<void> {
    if (this.#session) throw new X25Error('X25_INVALID_STATE', 'this UDP transport is open already');
    const closing = new AbortController();
    const session = { closing, opened: this.#bind(sink, closing.signal) };
    this.#session = session;
    try {
      await session.opened;
    } catch (thrown) {
      if (this.#session === session) this.#session = undefined;
      throw this.#failure('could not open', thrown);
    }
  }

  send(frame: Uint8Array): Promise<void> | undefined {
    checkBytes('frame', frame, 0, 0xffff);
    if (!this.#bound) return undefined;
    const { socket, local, remote } = this.#bound;
    return new Promise((resolve, reject) => {
      socket.send(wrap(frame, local.port), remote.port, remote.host, (error) => {
        if (error && this.#bound?.socket === socket) reject(this.#failure('could not send', error));
        else resolve();
      });
    });
  }

  async close(): Promise<void> {
    const session = this.#session;
    const socket = this.#bound?.socket;
    this.#session = undefined;
    this.#bound = undefined;
    session?.closing.abort();
    // An `open` still under way closes its own socket.
    await Promise.allSettled([session?.opened, socket && once(socket.close(), 'close')]);
  }

  async #bind(sink: TransportSink, closing: AbortSignal): Promise<void> {
    const { local, remote } = this.#options;
    const { from, to, family } = await chooseAddresses(local.host, remote.host);
    // In the spelling that a datagram's sender will have.
    const peer = new SocketAddress({ address: to, family: family === 6 ? 'ipv6' : 'ipv4' }).address;
    const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
    try {
      const listening = once(socket, 'listening');
      socket.bind(local.port, from);
      await listening;
    } catch (thrown) {
      socket.close();
      throw thrown;
    }
    if (closing.aborted) {
      await once(socket.close(), 'close');
      return;
    }

    const { address, port } = socket.address();
    this.#bound = { socket, local: { host: address, port }, remote: { host: peer, port: remote.port } };
    // Only receiving fails this way, and the socket lives on: it is one more lost frame.
    socket.on('error', () => this.#ignored++);
    socket.on('message', (datagram, from) => {
      const frame = from.port === remote.port && from.address === peer ? unwrap(datagram) : undefined;
      if (frame) sink.receive(frame);
      else this.#ignored++;
    });
    sink.up();
  }

  #failure(what: string, thrown: unknown): X25Error {
    const { local, remote } = this.#options;
    const route = `from port ${local.port} to ${remote.host ?? 'loopback'} port ${remote.port}`;
    return transportError(`UDP ${route} ${what}: ${describeFailure(thrown)}`, thrown);
  }
}
