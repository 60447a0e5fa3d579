/** One TCP connection as a carrier of packets: XOT headers, one write for each turn, back-pressure and the trace. */
import type { Socket } from 'node:net';
import { soon } from '../../base/async';
import { copyOf } from '../../base/bytes';
import type { Timer } from '../../base/clock';
import { callSafely, logUnheard } from '../../base/emitter';
import { toError, X25Error } from '../../base/errors';
import { peekPacketType } from '../../codec/packet-decode';
import type { PacketType } from '../../codec/packet-types';
import { isPvcSetup, joinXot, XotSplitter } from '../../codec/xot';
import { endpointText } from '../../trace/endpoint';
import type { TraceConnection, TraceEndpoint, TraceRecord } from '../../trace/record';
import { describeFailure, transportError } from '../failure';
import { plainAddress } from './address-list';
import type { XotContext } from './context';
import { isSequenced, moduloOf } from './relay';

/** Whoever has the connection at the moment: the wait for its first packet, a call or a PVC. */
export interface ConnectionUser {
  /** The bytes may be changed, but not kept. */
  receive(packet: Buffer, type: PacketType | undefined): void;
  /**
   * The connection has gone, other than by `close`. `isOrderly`: by the peer's FIN, behind a whole packet, and after
   * all our bytes had left.
   */
  lost(reason: X25Error, isOrderly: boolean): void;
  /** The transport has begun to close. */
  hurry(): void;
}

/** Packets that may wait for a full socket. A window is far less, so only a peer that sends without reading gets here. */
const MOST_WAITING = 4096;

/** These belong to a local interface, and are dropped without an answer (RFC 1613, section 6.4). */
function isLocalOnly(type: PacketType | undefined): boolean {
  return (
    type === 'rej' ||
    type === 'restart' ||
    type === 'restartConfirmation' ||
    type === 'diagnostic' ||
    type === 'registration' ||
    type === 'registrationConfirmation'
  );
}

/** Where all connections put their writes together. Allocating for each write would cost more than copying. */
let scratch: Buffer | undefined;
const SCRATCH_SIZE = 32_768;

let lastId = 0;
let due: XotConnection[] = [];

function endTurn(): void {
  const connections = due;
  due = [];
  for (const connection of connections) connection.endTurn();
}

/** A tick that a microtask asks for runs after all microtasks, so an answer shares a write with the RR before it. */
function endTurnAfterMicrotasks(): void {
  process.nextTick(endTurn);
}

export class XotConnection {
  /** Undefined once the connection is over, or only flushing. */
  user: ConnectionUser | undefined;
  /** What an outgoing connection is for, such as "for 3120". An incoming connection is named by its peer instead. */
  purpose: string | undefined;
  /** The socket is full. */
  congested = false;
  /** Ends whatever is making the socket. */
  cancel: (() => void) | undefined;
  /**
   * Gets socket errors until any packet but the first has been sent or received. Returns true if it handled the error.
   */
  recover: ((error: Error) => boolean) | undefined;

  readonly #context: XotContext;
  readonly #splitter = new XotSplitter();
  #socket: Socket | undefined;
  #remote: TraceEndpoint | undefined;
  #traced: TraceConnection | undefined;
  #waiting: Buffer[] = [];
  /** The last packet that waits is an RR that only acknowledges, as the next numbered packet will too. */
  #endsWithSpareRr = false;
  #hasSentRnr = false;
  #isDue = false;
  #isDestroyed = false;
  #deadline: Timer | undefined;
  #writeTimer: Timer | undefined;

  constructor(context: XotContext, purpose?: string) {
    this.#context = context;
    this.purpose = purpose;
    context.opened(this);
  }

  get isAttached(): boolean {
    return this.#socket !== undefined;
  }

  /** Names the connection in messages. */
  get name(): string {
    return `the XOT connection ${this.purpose ?? `from ${this.peer}`}`;
  }

  /** The far end's address and port. */
  get peer(): string {
    return endpointText(this.#remoteEnd());
  }

  /** Takes over a connected socket. `remote` is the real peer, where that is known or a load balancer has named it. */
  attach(socket: Socket, remote?: TraceEndpoint): void {
    this.#socket = socket;
    this.#remote = remote;
    this.cancel = undefined;
    socket.on('data', (chunk: Buffer) => this.read(chunk));
    socket.on('error', (error) => {
      if (socket === this.#socket && !this.recover?.(error)) this.fail(`failed: ${describeFailure(error)}`, error);
    });
    socket.on('end', () => socket === this.#socket && this.#ended());
  }

  /** Drops the socket, to make way for another. */
  detach(): void {
    this.#socket?.destroy();
    this.#socket = this.#traced = this.recover = undefined;
  }

  send(packet: Buffer): void {
    if (this.#isDestroyed) return;
    this.recover = undefined;
    const type = peekPacketType(packet);
    if (this.#endsWithSpareRr && isSequenced(type)) this.#waiting.pop();
    this.#endsWithSpareRr = type === 'rr' && !this.#hasSentRnr;
    if (type === 'rr' || type === 'rnr') this.#hasSentRnr = type === 'rnr';
    if (this.#waiting.push(packet) > MOST_WAITING) this.endTurn();
    else this.#requestWrite();
  }

  endTurn(): void {
    this.#isDue = false;
    if (!this.congested) this.#write();
    else if (this.#waiting.length > MOST_WAITING) {
      this.fail(`was dropped: the peer left ${MOST_WAITING} answers unread`);
    }
  }

  /** Replaces the time limit of the step that is under way. */
  setDeadline(ms: number, onExpiry: () => void): void {
    this.clearDeadline();
    if (this.#isDestroyed) return;
    this.#deadline = this.#context.line.clock.timer(onExpiry);
    this.#deadline.start(ms);
  }

  clearDeadline(): void {
    this.#deadline?.stop();
    this.#deadline = undefined;
  }

  /** Sends what waits and lets go. The user hears nothing more. */
  close(): void {
    this.user = undefined;
    this.#write();
    const socket = this.#socket;
    if (!socket || socket.writableLength === 0) this.#destroy();
    else {
      socket.end(() => this.#destroy());
      this.setDeadline(this.#context.settings.clearTimeout, () => this.#destroy());
    }
  }

  /** Sends what waits, then a FIN. The peer's own FIN will show that it has read everything. */
  halfClose(): void {
    const { clearTimeout } = this.#context.settings;
    this.#write();
    this.#socket?.end();
    this.setDeadline(clearTimeout, () => this.fail(`was dropped: the peer had not closed it after ${clearTimeout} ms`));
  }

  /** Drops the connection, and tells the user. `what` ends a sentence that begins with the connection's name. */
  fail(what: string, cause?: unknown, isOrderly = false): void {
    const { user } = this;
    this.user = undefined;
    user?.lost(transportError(`${this.name} ${what}`, cause), isOrderly);
    this.#destroy();
  }

  /** Takes bytes from the socket, and keeps none of them. */
  read(chunk: Buffer): void {
    this.recover = undefined;
    try {
      this.#splitter.push(chunk, (packet) => this.#receive(packet));
    } catch (thrown) {
      if (!(thrown instanceof X25Error && thrown.code === 'X25_MALFORMED')) logUnheard(toError(thrown));
      this.fail(`was dropped: ${toError(thrown).message}`, thrown);
    }
  }

  #receive(packet: Buffer): void {
    if (this.#context.traces.size > 0) this.#trace('received', packet);
    const type = peekPacketType(packet);
    if (!isLocalOnly(type) && (moduloOf(packet) || isPvcSetup(packet))) this.user?.receive(packet, type);
  }

  #requestWrite(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    if (due.push(this) === 1) soon(endTurnAfterMicrotasks);
  }

  #ended(): void {
    // A FIN that comes while bytes of ours are still in this process is no answer to them.
    const hasSentAll = this.#socket?.writableLength === 0;
    this.#write();
    if (this.#splitter.pending > 0) this.fail('was closed by the peer in the middle of a packet');
    else this.fail('was closed by the peer', undefined, hasSentAll);
  }

  #write(): void {
    const socket = this.#socket;
    const packets = this.#waiting;
    if (!socket || packets.length === 0) return;
    this.#waiting = [];
    this.#endsWithSpareRr = false;
    if (!socket.writable) return;
    if (this.#context.traces.size > 0) for (const packet of packets) this.#trace('sent', packet);
    scratch ??= Buffer.allocUnsafeSlow(SCRATCH_SIZE);
    // The bytes can be reused only if the system took the write at once. With TLS or a backlog, it never does.
    const mayReuse = socket.writableLength === 0 && !('encrypted' in socket);
    const hasRoom = socket.write(joinXot(packets, mayReuse ? scratch : undefined));
    if (mayReuse && socket.writableLength > 0) scratch = undefined;
    if (!hasRoom && !this.congested) this.#awaitRoom(socket);
  }

  #awaitRoom(socket: Socket): void {
    const { line, settings } = this.#context;
    this.congested = true;
    this.#writeTimer ??= line.clock.timer(() =>
      this.fail(`was dropped: the peer did not read within writeTimeout (${settings.writeTimeout} ms)`),
    );
    this.#writeTimer.start(settings.writeTimeout);
    socket.once('drain', () => {
      this.congested = false;
      this.#writeTimer?.stop();
      this.#requestWrite();
    });
  }

  #destroy(): void {
    if (this.#isDestroyed) return;
    this.#isDestroyed = true;
    this.#waiting = [];
    this.clearDeadline();
    this.#writeTimer?.stop();
    this.cancel?.();
    this.#socket?.destroy();
    this.#context.closed(this);
  }

  #remoteEnd(): TraceEndpoint {
    const socket = this.#socket;
    return this.#remote ?? { host: plainAddress(socket?.remoteAddress ?? ''), port: socket?.remotePort ?? 0 };
  }

  #trace(direction: TraceRecord['direction'], packet: Buffer): void {
    const socket = this.#socket;
    this.#traced ??= {
      id: ++lastId,
      local: { host: plainAddress(socket?.localAddress ?? ''), port: socket?.localPort ?? 0 },
      remote: this.#remoteEnd(),
    };
    const record = {
      time: this.#context.line.clock.now(),
      direction,
      carries: 'packets',
      connection: this.#traced,
    } as const;
    for (const sink of this.#context.traces) callSafely(() => sink({ ...record, bytes: copyOf(packet) }));
  }
}
