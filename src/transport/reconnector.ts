/** What transports over a connection share: carrier, a time limit for connecting, and dialling again with back-off. */
import { ignore, isThenable } from '../base/async';
import { BackOff } from '../base/back-off';
import { checkMilliseconds } from '../base/check';
import type { Clock, Timer } from '../base/clock';
import { toError, X25Error } from '../base/errors';
import type { TransportSink } from './contract';

/** How a transport that makes its own connections makes them again. Times are in milliseconds. */
export interface ReconnectOptions {
  /** The first wait before connecting again, in ms. It doubles until data arrives. 500 by default. */
  reconnectDelay?: number;
  /** The longest such wait, in ms. 30,000 by default. */
  maxReconnectDelay?: number;
  /** How long a socket may take to connect, in ms. 30,000 by default. */
  connectTimeout?: number;
  /** How long `close` waits for what is buffered to leave, in ms. 2000 by default. */
  closeTimeout?: number;
}

export const RECONNECT_OPTIONS = ['reconnectDelay', 'maxReconnectDelay', 'connectTimeout', 'closeTimeout'] as const;

/**
 * Makes a new socket for each attempt. `signal` fires when the transport closes. The promise has no time limit, since
 * it may be waiting for the peer to connect.
 */
export type Dial<Socket> = (attempt: { signal: AbortSignal }) => Socket | PromiseLike<Socket>;

export interface ConnectionEvents {
  up(): void;
  receive(bytes: Uint8Array): void;
  lost(reason: Error): void;
}

/** One socket. It listens for errors from the moment it is made, and reports them once started. */
export interface DialledConnection {
  /** Whether it can be started again after `close`, as a serial port can. */
  readonly reusable: boolean;
  start(events: ConnectionEvents, clock: Clock): void;
  /** A returned promise resolves when there is room again, or the connection has ended. */
  send(bytes: Uint8Array): void | Promise<void>;
  /** Flushes for at most `ms`, and lets go of the socket. */
  close(clock: Clock, ms: number): Promise<CloseOutcome>;
}

export interface CloseOutcome {
  /** The bytes that are not known to have left. */
  readonly unsent: number;
  /** Why the connection ended before it had closed in good order. */
  readonly failure?: Error | undefined;
}

/** All that lasts from one `open` to its `close`. */
interface Opening {
  readonly sink: TransportSink;
  readonly closing: AbortController;
  /** Times the attempt while there is a connection, and the wait for the next while there is none. */
  readonly timer: Timer;
  connection: DialledConnection | undefined;
  isUp: boolean;
  readonly backOff: BackOff;
}

export class Reconnector<Socket extends object> {
  readonly #source: DialledConnection | Dial<Socket>;
  readonly #wrap: (socket: Socket) => DialledConnection;
  readonly #limits: Required<ReconnectOptions>;
  readonly #mayLose: boolean;
  #opening: Opening | undefined;
  #spent = false;
  /** Settles when every connection that we have let go of is closed. */
  #released: Promise<void> = Promise.resolve();

  /** `mayLose` says that the layer above repairs loss, so bytes left over at `close` need no report. */
  constructor(
    source: Socket | Dial<Socket>,
    wrap: (socket: Socket) => DialledConnection,
    options: ReconnectOptions,
    mayLose: boolean,
  ) {
    const reconnectDelay = checkMilliseconds('reconnectDelay', options.reconnectDelay ?? 500, 1);
    const longest = options.maxReconnectDelay ?? Math.max(30_000, reconnectDelay);
    this.#limits = {
      reconnectDelay,
      maxReconnectDelay: checkMilliseconds('maxReconnectDelay', longest, reconnectDelay),
      connectTimeout: checkMilliseconds('connectTimeout', options.connectTimeout ?? 30_000, 1),
      closeTimeout: checkMilliseconds('closeTimeout', options.closeTimeout ?? 2000),
    };
    this.#wrap = wrap;
    this.#mayLose = mayLose;
    this.#source = typeof source === 'function' ? source : wrap(source);
  }

  /** True when it was given one socket, which cannot come back once it is closed. */
  get singleUse(): boolean {
    return typeof this.#source !== 'function' && !this.#source.reusable;
  }

  open(sink: TransportSink): void {
    if (this.#opening) throw new X25Error('X25_INVALID_STATE', 'this transport is open already');
    if (this.#spent) {
      const advice = 'to connect again, give the transport a function that makes one';
      sink.down(new X25Error('X25_TRANSPORT', `the transport's only connection is closed; ${advice}`));
      return;
    }
    const opening: Opening = {
      sink,
      closing: new AbortController(),
      timer: sink.line.clock.timer(() => this.#expired(opening)),
      connection: undefined,
      isUp: false,
      backOff: new BackOff(this.#limits.reconnectDelay, this.#limits.maxReconnectDelay),
    };
    this.#opening = opening;
    this.#spent = this.singleUse;
    this.#dial(opening);
  }

  send(bytes: Uint8Array): void | Promise<void> {
    // Without a carrier the line has been told `down`, and starts afresh at the next `up`.
    return this.#opening?.isUp ? this.#opening.connection?.send(bytes) : undefined;
  }

  redial(): void {
    if (!this.#opening?.isUp || this.singleUse) return;
    this.#lost(this.#opening, new X25Error('X25_TRANSPORT', 'the peer does not answer, so the connection was dropped'));
  }

  async close(): Promise<void> {
    const opening = this.#opening;
    this.#opening = undefined;
    opening?.closing.abort();
    const { closeTimeout } = this.#limits;
    const outcome = opening && (await this.#release(opening, closeTimeout));
    await this.#released;
    if (!outcome || this.#mayLose) return;
    const { unsent, failure } = outcome;
    if (unsent > 0) {
      const when = failure ? `when ${failure.message}` : `after closeTimeout (${closeTimeout} ms)`;
      throw new X25Error('X25_DATA_LOST', `${unsent} bytes were still unsent ${when}`, { cause: failure });
    }
    if (!failure) return;
    throw new X25Error('X25_TRANSPORT', `the peer did not confirm the close: ${failure.message}`, { cause: failure });
  }

  #dial(opening: Opening): void {
    const source = this.#source;
    const failed = (thrown: unknown): void => {
      const cause = toError(thrown);
      this.#lost(opening, new X25Error('X25_TRANSPORT', `could not connect: ${cause.message}`, { cause }));
    };
    try {
      if (typeof source !== 'function') {
        this.#start(opening, source);
        return;
      }
      const made = source({ signal: opening.closing.signal });
      const adopt = (socket: Socket): void => this.#start(opening, this.#wrap(socket));
      if (isThenable(made)) Promise.resolve(made).then(adopt).catch(failed);
      else adopt(made);
    } catch (thrown) {
      failed(thrown);
    }
  }

  #start(opening: Opening, connection: DialledConnection): void {
    const { sink } = opening;
    if (this.#opening !== opening) {
      void closeQuietly(connection, sink.line.clock, 0);
      return;
    }
    opening.connection = connection;
    opening.timer.start(this.#limits.connectTimeout);
    // A reusable connection is the same object on every attempt, so each attempt needs its own mark.
    let over = false;
    const current = (): boolean => !over && opening.connection === connection;
    const events: ConnectionEvents = {
      up: (): void => {
        if (!current() || opening.isUp) return;
        opening.timer.stop();
        opening.isUp = true;
        sink.up();
      },
      receive: (bytes: Uint8Array): void => {
        if (!current()) return;
        opening.backOff.reset();
        sink.receive(bytes);
      },
      lost: (reason: Error): void => {
        if (!current()) return;
        over = true;
        this.#lost(opening, reason);
      },
    };
    connection.start(events, sink.line.clock);
  }

  #expired(opening: Opening): void {
    const { connectTimeout } = this.#limits;
    if (!opening.connection) this.#dial(opening);
    else
      this.#lost(opening, new X25Error('X25_TRANSPORT', `not connected after connectTimeout (${connectTimeout} ms)`));
  }

  #lost(opening: Opening, reason: Error): void {
    if (this.#opening !== opening) return;
    void this.#release(opening, 0);
    if (!this.singleUse) opening.timer.start(opening.backOff.next());
    opening.sink.down(reason);
  }

  #release(opening: Opening, ms: number): Promise<CloseOutcome> | undefined {
    const { connection } = opening;
    opening.timer.stop();
    opening.connection = undefined;
    opening.isUp = false;
    const closed = connection && closeQuietly(connection, opening.sink.line.clock, ms);
    if (closed) this.#released = Promise.all([this.#released, closed]).then(ignore);
    return closed;
  }
}

/** The socket is the user's, so its methods may throw. */
function closeQuietly(connection: DialledConnection, clock: Clock, ms: number): Promise<CloseOutcome> {
  return connection.close(clock, ms).catch((thrown: unknown) => ({ unsent: 0, failure: toError(thrown) }));
}
