/** Takes TCP connections, and sees each through the allow list, the PROXY header and TLS. It knows nothing of X.25. */
import type { Server, Socket } from 'node:net';
import { createServer as createTlsServer, type TLSSocket, type Server as TlsServer } from 'node:tls';
import { ignore } from '../../base/async';
import { NO_BYTES } from '../../base/bytes';
import type { Clock, Timer } from '../../base/clock';
import { isError, toError, type X25Error } from '../../base/errors';
import { endpointText } from '../../trace/endpoint';
import type { TraceEndpoint } from '../../trace/record';
import { describeFailure, transportError } from '../failure';
import { UNDER_TLS } from '../join/abort';
import { plainAddress } from './address-list';
import { readProxyHeader } from './proxy-header';
import type { ListenSettings } from './settings';
import { type Sockets, TCP_SOCKETS } from './sockets';

/** `firstPacketTimeout`, and how much of it the PROXY header and TLS have left, in milliseconds. */
export interface Deadline {
  readonly timeout: number;
  readonly left: number;
}

export interface ListenerOwner {
  /** For messages, as in "the XOT connection from". */
  readonly protocol: string;
  readonly clock: Clock;
  readonly keepAlive: number;
  readonly allowHalfOpen?: boolean;
  readonly sockets?: Sockets;
  /** `socket` may be paused. `isUnnamed`: its PROXY header names no caller, as in a balancer's health check. */
  accepted(socket: Socket, peer: TraceEndpoint, deadline: Deadline, isUnnamed: boolean): void;
  refused(error: X25Error): void;
}

/** A connection that is still in its PROXY header or TLS handshake. */
interface Arrival {
  readonly socket: Socket;
  readonly key: string;
  readonly timer: Timer;
  readonly since: number;
  peer: TraceEndpoint;
  isUnnamed: boolean;
}

/** A health check connects, and then closes or resets. That is not worth reporting. */
export function isHealthCheck(isOrderly: boolean, cause: unknown): boolean {
  return isOrderly || (isError(cause) && 'code' in cause && cause.code === 'ECONNRESET');
}

/** A key that is equal for a TLS socket and the TCP socket under it. Node offers no other way to match the two. */
const keyOf = (socket: Socket): string => `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;

export class Listener {
  readonly #owner: ListenerOwner;
  readonly #server: Server;
  readonly #arrivals = new Map<string, Arrival>();
  #settings: ListenSettings;
  #tls: TlsServer | undefined;
  #listening: Promise<void> | undefined;

  constructor(settings: ListenSettings, owner: ListenerOwner) {
    const { keepAlive, allowHalfOpen = false, sockets = TCP_SOCKETS } = owner;
    const options = { noDelay: true, keepAlive: keepAlive > 0, keepAliveInitialDelay: keepAlive, allowHalfOpen };
    this.#owner = owner;
    this.#settings = settings;
    this.#server = sockets.createServer(options, (socket) => this.#accept(socket));
    this.#server.on('drop', ({ remoteAddress = '', remotePort = 0 } = {}) => {
      const what = `was refused: maxConnections (${this.#settings.maxConnections}) are open`;
      this.#report({ host: plainAddress(remoteAddress), port: remotePort }, what);
    });
    this.update(settings);
  }

  /** Changes the settings for new connections. The host and the port stay. */
  update(settings: ListenSettings): void {
    this.#settings = settings;
    this.#server.maxConnections = settings.maxConnections;
    // This server never listens, since a PROXY header comes before the handshake.
    this.#tls = settings.tls && createTlsServer(settings.tls, (socket) => this.#secured(socket));
    this.#tls?.on('tlsClientError', (error, socket) => {
      const arrival = this.#arrivals.get(keyOf(socket));
      if (arrival) this.#drop(arrival, `was refused: ${describeFailure(error)}`, error);
    });
  }

  listen(): Promise<void> {
    const { host, port, maxConnections } = this.#settings;
    const server = this.#server;
    this.#listening = new Promise((resolve, reject) => {
      server.on('error', (error) => {
        const what = `cannot take ${this.#owner.protocol} calls on ${endpointText({ host, port })}: ${error.message}`;
        if (server.listening) this.#owner.refused(transportError(what, error));
        else reject(transportError(what, error));
      });
      server.listen({ host, port, backlog: Math.max(511, maxConnections) }, resolve);
    });
    return this.#listening;
  }

  address(): TraceEndpoint | undefined {
    const bound = this.#server.address();
    return bound && typeof bound === 'object' ? { host: bound.address, port: bound.port } : undefined;
  }

  /** Frees the port. Connections that have been handed over stay. */
  async close(): Promise<void> {
    if (!this.#server.listening) await Promise.allSettled([this.#listening]);
    this.#server.close();
    for (const arrival of this.#arrivals.values()) this.#drop(arrival, undefined);
  }

  #accept(socket: Socket): void {
    const { firstPacketTimeout: timeout, proxies, allow } = this.#settings;
    const peer = { host: plainAddress(socket.remoteAddress ?? ''), port: socket.remotePort ?? 0 };
    const refuse = (why: string): void => {
      socket.destroy();
      this.#report(peer, `was refused: ${why}`);
    };
    // With no address, it was reset before we took it, as HAProxy's health checks are.
    if (!peer.host) socket.destroy();
    else if (typeof proxies === 'object' && !proxies.has(peer.host)) {
      refuse('it is not from a load balancer that proxyProtocol lists');
    } else if (proxies) this.#readHeader(this.#track(socket, peer));
    else if (allow?.has(peer.host) === false) refuse('it is not in the allow list');
    else if (this.#tls) this.#shakeHands(this.#tls, this.#track(socket, peer));
    else this.#owner.accepted(socket, peer, { timeout, left: timeout }, false);
  }

  #track(socket: Socket, peer: TraceEndpoint): Arrival {
    const { clock } = this.#owner;
    const { firstPacketTimeout } = this.#settings;
    const timer = clock.timer(() =>
      this.#drop(arrival, `was dropped: no Call came within firstPacketTimeout (${firstPacketTimeout} ms)`),
    );
    const arrival = { socket, key: keyOf(socket), timer, since: clock.now(), peer, isUnnamed: false };
    timer.start(firstPacketTimeout);
    this.#arrivals.set(arrival.key, arrival);
    socket.on('error', (error) => this.#drop(arrival, `failed: ${error.message}`, error));
    return arrival;
  }

  #readHeader(arrival: Arrival): void {
    const { socket } = arrival;
    let bytes = NO_BYTES;
    const ended = (): void => this.#drop(arrival, bytes.length > 0 ? 'was closed in its PROXY header' : undefined);
    const read = (chunk: Buffer): void => {
      bytes = Buffer.concat([bytes, chunk]);
      let header: ReturnType<typeof readProxyHeader>;
      try {
        header = readProxyHeader(bytes);
      } catch (thrown) {
        this.#drop(arrival, `was dropped: ${toError(thrown).message}`, thrown);
      }
      if (!header) return;
      socket.off('data', read).off('end', ended).pause().unshift(bytes.subarray(header.length));
      arrival.isUnnamed = !header.source;
      arrival.peer = header.source ?? arrival.peer;
      if (this.#settings.allow?.has(arrival.peer.host) === false) {
        // The balancer's own health checks name no caller, and need not be in the allow list.
        this.#drop(arrival, arrival.isUnnamed ? undefined : 'was refused: it is not in the allow list');
      } else if (this.#tls) this.#shakeHands(this.#tls, arrival);
      else this.#handOver(arrival, socket);
    };
    socket.on('data', read).on('end', ended);
  }

  #shakeHands(tls: TlsServer, arrival: Arrival): void {
    const { socket } = arrival;
    const readBefore = socket.bytesRead - socket.readableLength;
    // Node closes a socket whose certificate it does not trust before it says why, and then cannot say whose it was.
    socket.on('close', () => {
      const what = "ended in its TLS handshake, as it does when either end does not trust the other's certificate";
      this.#drop(arrival, socket.bytesRead > readBefore ? what : undefined);
    });
    tls.emit('connection', socket);
  }

  #secured(socket: TLSSocket): void {
    const arrival = this.#arrivals.get(keyOf(socket));
    if (arrival) {
      UNDER_TLS.set(socket, arrival.socket);
      this.#handOver(arrival, socket);
    } else socket.on('error', ignore).destroy();
  }

  #handOver(arrival: Arrival, socket: Socket): void {
    const timeout = this.#settings.firstPacketTimeout;
    const left = Math.max(0, arrival.since + timeout - this.#owner.clock.now());
    this.#untrack(arrival);
    this.#owner.accepted(socket, arrival.peer, { timeout, left }, arrival.isUnnamed);
    if (socket.listenerCount('data') > 0) socket.resume();
  }

  /** `what` ends the sentence that reports it. Without it, nothing is reported. */
  #drop(arrival: Arrival, what: string | undefined, cause?: unknown): void {
    if (!this.#untrack(arrival)) return;
    arrival.socket.destroy();
    if (what && !isHealthCheck(false, cause)) this.#report(arrival.peer, what, cause);
  }

  #untrack(arrival: Arrival): boolean {
    arrival.timer.stop();
    return this.#arrivals.get(arrival.key) === arrival && this.#arrivals.delete(arrival.key);
  }

  #report(peer: TraceEndpoint, what: string, cause?: unknown): void {
    this.#owner.refused(
      transportError(`the ${this.#owner.protocol} connection from ${endpointText(peer)} ${what}`, cause),
    );
  }
}
