/** Takes TCP connections, and sees each through its checks, PROXY header and TLS, as far as its first packet. */
import type { Server, Socket } from 'node:net';
import { createServer as createTlsServer, type TLSSocket, type Server as TlsServer } from 'node:tls';
import { NO_BYTES } from '../../base/bytes';
import { toError } from '../../base/errors';
import { MODULO_8, MODULO_128, MODULO_BITS, TYPE_OCTET } from '../../codec/packet-layout';
import { isPvcSetup } from '../../codec/xot';
import { endpointText } from '../../trace/endpoint';
import type { TraceEndpoint } from '../../trace/record';
import { describeFailure, transportError } from '../failure';
import { plainAddress } from './address-list';
import { XotConnection } from './connection';
import type { XotContext } from './context';
import { readProxyHeader } from './proxy-header';
import type { ListenSettings } from './settings';

/** Takes over a connection whose first packet, a Call or a PVC Setup, has come. */
export type Arrival = (connection: XotConnection, packet: Buffer, peer: string) => void;

interface Handshake {
  readonly connection: XotConnection;
  readonly peer: TraceEndpoint;
}

function opensCircuit(packet: Buffer): boolean {
  const modulo = (packet[0] ?? 0) & MODULO_BITS;
  return isPvcSetup(packet) || (packet[2] === TYPE_OCTET.call && (modulo === MODULO_8 || modulo === MODULO_128));
}

const isReset = (error: unknown): boolean => error instanceof Error && 'code' in error && error.code === 'ECONNRESET';

const nameOf = (peer: TraceEndpoint): string => `the XOT connection from ${endpointText(peer)}`;

/** The same for a TLS socket as for the one under it, which Node gives no other way to match. */
const keyOf = (socket: Socket): string => `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;

export class Listener {
  readonly #context: XotContext;
  readonly #settings: ListenSettings;
  readonly #arrived: Arrival;
  readonly #server: Server;
  readonly #tls: TlsServer | undefined;
  readonly #handshakes = new Map<string, Handshake>();
  #listening: Promise<void> | undefined;

  constructor(context: XotContext, settings: ListenSettings, arrived: Arrival) {
    this.#context = context;
    this.#settings = settings;
    this.#arrived = arrived;
    const { keepAlive, sockets } = context.settings;
    const options = { noDelay: true, keepAlive: keepAlive > 0, keepAliveInitialDelay: keepAlive };
    this.#server = sockets.createServer(options, (socket) => this.#accept(socket));
    this.#server.maxConnections = settings.maxConnections;
    this.#server.on('drop', ({ remoteAddress = '', remotePort = 0 } = {}) => {
      const name = nameOf({ host: plainAddress(remoteAddress), port: remotePort });
      context.refused(transportError(`${name} was refused: maxConnections (${settings.maxConnections}) are open`));
    });
    // This one never listens, since a PROXY header comes before the handshake.
    this.#tls = settings.tls && createTlsServer(settings.tls, (socket) => this.#secured(socket));
    this.#tls?.on('tlsClientError', (error, socket) => this.#notSecured(socket, error));
  }

  listen(): Promise<void> {
    const { host, port, maxConnections } = this.#settings;
    const server = this.#server;
    this.#listening = new Promise((resolve, reject) => {
      server.on('error', (error) => {
        const failure = transportError(
          `cannot take XOT calls on ${endpointText({ host, port })}: ${error.message}`,
          error,
        );
        if (server.listening) this.#context.refused(failure);
        else reject(failure);
      });
      server.listen({ host, port, backlog: Math.max(511, maxConnections) }, resolve);
    });
    return this.#listening;
  }

  address(): TraceEndpoint | undefined {
    const bound = this.#server.address();
    return bound && typeof bound === 'object' ? { host: bound.address, port: bound.port } : undefined;
  }

  /** Frees the port. Connections that have been taken stay. */
  async close(): Promise<void> {
    if (!this.#server.listening) await Promise.allSettled([this.#listening]);
    this.#server.close();
  }

  #accept(socket: Socket): void {
    const { firstPacketTimeout, proxies } = this.#settings;
    if (socket.remoteAddress === undefined) {
      // It was reset before we took it, as HAProxy's health checks are.
      socket.destroy();
      return;
    }
    const direct = { host: plainAddress(socket.remoteAddress), port: socket.remotePort ?? 0 };
    const connection = new XotConnection(this.#context, nameOf(direct));
    connection.cancel = (): void => void socket.destroy();
    this.#awaitFirstPacket(connection, direct);
    connection.setDeadline(firstPacketTimeout, () =>
      connection.fail(`was dropped: no Call came within firstPacketTimeout (${firstPacketTimeout} ms)`),
    );
    if (proxies || this.#tls) socket.on('error', (error) => connection.fail(`failed: ${error.message}`, error));
    if (!proxies) this.#admit(connection, socket, direct);
    else if (proxies === true || proxies.has(direct.host)) this.#readHeader(connection, socket, direct);
    else connection.fail('was refused: it is not from a load balancer that proxyProtocol lists');
  }

  /** Any other packet before the first is dropped without an answer (RFC 1613, section 6.1). */
  #awaitFirstPacket(connection: XotConnection, peer: TraceEndpoint): void {
    connection.user = {
      receive: (packet): void => {
        if (!opensCircuit(packet)) return;
        connection.clearDeadline();
        this.#arrived(connection, packet, endpointText(peer));
      },
      lost: (reason, isOrderly): void => {
        // A health check connects and then closes or resets, which is no news.
        if (!isOrderly && !isReset(reason.cause)) this.#context.refused(reason);
      },
      hurry: (): void => connection.close(),
    };
  }

  #readHeader(connection: XotConnection, socket: Socket, direct: TraceEndpoint): void {
    let bytes = NO_BYTES;
    const ended = (): void => connection.fail('was closed in its PROXY header', undefined, bytes.length === 0);
    const read = (chunk: Buffer): void => {
      bytes = Buffer.concat([bytes, chunk]);
      try {
        const header = readProxyHeader(bytes);
        if (!header) return;
        socket.off('data', read).off('end', ended).pause().unshift(bytes.subarray(header.length));
        const peer = header.source ?? direct;
        connection.name = nameOf(peer);
        this.#awaitFirstPacket(connection, peer);
        // The balancer's health checks need not be in the allow list, so their refusal is no news.
        if (!header.source && this.#settings.allow?.has(peer.host) === false) connection.user = undefined;
        this.#admit(connection, socket, peer);
        if (connection.isAttached) socket.resume();
      } catch (thrown) {
        connection.fail(`was dropped: ${toError(thrown).message}`, thrown);
      }
    };
    socket.on('data', read).on('end', ended);
  }

  #admit(connection: XotConnection, socket: Socket, peer: TraceEndpoint): void {
    if (this.#settings.allow?.has(peer.host) === false) connection.fail('was refused: it is not in the allow list');
    else if (this.#tls) this.#shakeHands(this.#tls, socket, { connection, peer });
    else connection.attach(socket, peer);
  }

  #shakeHands(tls: TlsServer, socket: Socket, handshake: Handshake): void {
    const { connection } = handshake;
    const key = keyOf(socket);
    const readBefore = socket.bytesRead - socket.readableLength;
    this.#handshakes.set(key, handshake);
    connection.cancel = (): void => {
      this.#handshakes.delete(key);
      socket.destroy();
    };
    // Node closes a socket whose certificate it does not trust before it says why, and then cannot say whose it was.
    socket.on('close', () => {
      if (connection.isAttached) return;
      const what = "ended in its TLS handshake, as it does when either end does not trust the other's certificate";
      connection.fail(what, undefined, socket.bytesRead === readBefore);
    });
    tls.emit('connection', socket);
  }

  #secured(socket: TLSSocket): void {
    const key = keyOf(socket);
    const handshake = this.#handshakes.get(key);
    this.#handshakes.delete(key);
    if (handshake) handshake.connection.attach(socket, handshake.peer);
    else socket.destroy();
  }

  #notSecured(socket: TLSSocket, error: Error): void {
    this.#handshakes.get(keyOf(socket))?.connection.fail(`was refused: ${describeFailure(error)}`, error);
  }
}
