/** One TCP connection as a carrier of packets: XOT headers, one write for each turn, back-pressure and the trace. */
import type { Socket } from 'node:net';
import { soon } from '../../base/async';
import { copyOf } from '../../base/bytes';
import type { Timer } from '../../base/clock';
import { logUnheard } from '../../base/emitter';
import { toError, X25Error } from '../../base/errors';
import { joinXot, XotSplitter } from '../../codec/xot';
import type { TraceConnection, TraceEndpoint, TraceRecord } from '../../trace/record';
import { describeFailure, transportError } from '../failure';
import { plainAddress } from './address-list';
import type { XotContext } from './context';

/** Whoever has the connection at the moment: the listener, a call or a PVC. */
export interface ConnectionUser {
  /** The bytes may be kept and changed. */
  receive(packet: Buffer): void;
  /** The connection has gone, other than by `close`. `isOrderly`: by the peer's FIN, behind a whole packet. */
  lost(reason: X25Error, isOrderly: boolean): void;
  /** The turn is over, and what is sent now still joins its write. */
  flush?(): void;
  /** The connection is no longer congested. */
  resume?(): void;
  /** The transport has begun to close. */
  hurry?(): void;
}

/** Answers that may wait for a peer which sends but does not read. Data does not count: it is held back. */
const MOST_WAITING = 4096;

/** Where all connections put their writes together. Allocating for each write would cost more than copying. */
let scratch: Buffer | undefined;
const SCRATCH_SIZE = 32_768;

/** A packet that waits for its reader keeps alive all that it is a view of, so a larger chunk is taken apart. */
const LARGEST_KEPT = 8192;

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
  /** Names the connection in messages. */
  name: string;
  /** The socket is full. */
  congested = false;
  /** Ends whatever is making the socket. */
  cancel: (() => void) | undefined;

  readonly #context: XotContext;
  readonly #splitter = new XotSplitter();
  #socket: Socket | undefined;
  #remote: TraceEndpoint | undefined;
  #traced: TraceConnection | undefined;
  #waiting: Buffer[] = [];
  #isDue = false;
  #isDestroyed = false;
  #deadline: Timer | undefined;
  #writeTimer: Timer | undefined;

  /** Packets can be sent from now on. They wait for `attach`. */
  constructor(context: XotContext, name: string) {
    this.#context = context;
    this.name = name;
    context.opened(this);
  }

  get isAttached(): boolean {
    return this.#socket !== undefined;
  }

  /** Takes over a connected socket. `remote` is the real peer, if a load balancer has named one. */
  attach(socket: Socket, remote?: TraceEndpoint): void {
    this.#socket = socket;
    this.#remote = remote;
    this.cancel = undefined;
    socket.on('data', (chunk: Buffer) => this.read(chunk, chunk.length <= LARGEST_KEPT));
    socket.on('error', (error) => this.fail(`failed: ${describeFailure(error)}`, error));
    socket.on('end', () => this.#ended());
    this.#write();
  }

  send(packet: Buffer): void {
    if (this.#isDestroyed) return;
    this.#waiting.push(packet);
    this.requestFlush();
  }

  requestFlush(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    if (due.push(this) === 1) soon(endTurnAfterMicrotasks);
  }

  endTurn(): void {
    this.user?.flush?.();
    this.#isDue = false;
    if (!this.congested) this.#write();
    else if (this.#waiting.length > MOST_WAITING)
      this.fail(`was dropped: the peer left ${MOST_WAITING} answers unread`);
  }

  /** Replaces the time limit of the step that is under way. */
  setDeadline(ms: number, onExpiry: () => void): void {
    this.clearDeadline();
    if (this.#isDestroyed) return;
    this.#deadline = this.#context.clock.timer(onExpiry);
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

  /** Takes bytes from the socket. Unless it `mayKeep` them, each packet is copied out. */
  read(chunk: Buffer, mayKeep: boolean): void {
    const receive = mayKeep ? this.#receive : (packet: Buffer): void => this.#receive(copyOf(packet));
    try {
      this.#splitter.push(chunk, receive);
    } catch (thrown) {
      if (!(thrown instanceof X25Error && thrown.code === 'X25_MALFORMED')) logUnheard(toError(thrown));
      this.fail(`was dropped: ${toError(thrown).message}`, thrown);
    }
  }

  readonly #receive = (packet: Buffer): void => {
    if (this.#context.traces.size > 0) this.#trace('received', packet);
    this.user?.receive(packet);
  };

  #ended(): void {
    this.#write();
    if (this.#splitter.pending > 0) this.fail('was closed by the peer in the middle of a packet');
    else this.fail('was closed by the peer', undefined, true);
  }

  #write(): void {
    const socket = this.#socket;
    const packets = this.#waiting;
    if (!socket || packets.length === 0) return;
    this.#waiting = [];
    if (!socket.writable) return;
    if (this.#context.traces.size > 0) for (const packet of packets) this.#trace('sent', packet);
    scratch ??= Buffer.allocUnsafeSlow(SCRATCH_SIZE);
    // Only a write that the system takes at once lets go of its bytes, which TLS and a socket with a backlog never do.
    const mayReuse = socket.writableLength === 0 && !('encrypted' in socket);
    const hasRoom = socket.write(joinXot(packets, mayReuse ? scratch : undefined));
    if (mayReuse && socket.writableLength > 0) scratch = undefined;
    if (!hasRoom && !this.congested) this.#awaitRoom(socket);
  }

  #awaitRoom(socket: Socket): void {
    const { clock, settings } = this.#context;
    this.congested = true;
    this.#writeTimer ??= clock.timer(() =>
      this.fail(`was dropped: the peer did not read within writeTimeout (${settings.writeTimeout} ms)`),
    );
    this.#writeTimer.start(settings.writeTimeout);
    socket.once('drain', () => {
      this.congested = false;
      this.#writeTimer?.stop();
      this.user?.resume?.();
      this.requestFlush();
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

  #trace(direction: TraceRecord['direction'], packet: Buffer): void {
    const { localAddress = '', localPort = 0, remoteAddress = '', remotePort = 0 } = this.#socket ?? {};
    this.#traced ??= {
      id: ++lastId,
      local: { host: plainAddress(localAddress), port: localPort },
      remote: this.#remote ?? { host: plainAddress(remoteAddress), port: remotePort },
    };
    const time = this.#context.clock.now();
    for (const sink of this.#context.traces) {
      try {
        sink({ time, direction, carries: 'packets', bytes: copyOf(packet), connection: this.#traced });
      } catch (thrown) {
        logUnheard(toError(thrown));
      }
    }
  }
}
