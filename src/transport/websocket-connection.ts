import { type Deferred, deferred, within } from '../base/async';
import { invalid, isBytes } from '../base/check';
import type { Clock, Timer } from '../base/clock';
import { show, toError, X25Error } from '../base/errors';
import { tagOf } from '../base/values';
import type { CloseOutcome, ConnectionEvents, DialledConnection } from './reconnector';

/** The part of the standard WebSocket interface that is used. A browser's, Node's and `ws`'s all have it. */
export interface WebSocketLike {
  binaryType: string;
  readonly readyState: number;
  readonly bufferedAmount: number;
  readonly url?: string;
  send(data: Uint8Array<ArrayBuffer>): void;
  close(code?: number, reason?: string): void;
  addEventListener(type: 'open' | 'message' | 'error' | 'close', listener: (event: SocketEvent) => void): void;
  /** `ws` alone has it: ends the connection without waiting for the peer. */
  terminate?(): void;
}

/** The fields of all four events together. */
interface SocketEvent {
  readonly type?: string;
  readonly data?: unknown;
  readonly error?: unknown;
  readonly code?: number;
  readonly reason?: string;
}

const CONNECTING = 0;
const OPEN = 1;
const CLOSED = 3;
const NORMAL_CLOSURE = 1000;
/** The code of a connection that ended without the closing handshake. */
const ABNORMAL_CLOSURE = 1006;
/** A browser may not send 1003 or 1009, so these are their twins in the range for applications. */
const UNSUPPORTED_DATA = 4003;
const TOO_MUCH_DATA = 4009;

/** The standard has no event for "there is room again", so `bufferedAmount` is read this often, in ms. */
const POLL_INTERVAL = 10;
const MOST_EARLY_MESSAGES = 1024;
const MOST_EARLY_BYTES = 1024 * 1024;

function bytesOf(data: unknown): Uint8Array | undefined {
  if (isBytes(data)) return data;
  return tagOf(data) === 'ArrayBuffer' ? new Uint8Array(data as ArrayBuffer) : undefined;
}

/** A URL's user, password and query often hold secrets, and errors end up in logs. */
function nameOf({ url }: WebSocketLike): string {
  if (!url) return 'the WebSocket';
  return `the WebSocket to ${show(url.replace(/[?#].*/s, '').replace(/\/\/[^/]*@/, '//'))}`;
}

export class WebSocketConnection implements DialledConnection {
  readonly reusable = false;
  readonly #socket: WebSocketLike;
  readonly #highWaterMark: number;
  /** Resolves with the code of the `close` event. */
  readonly #closed = deferred<number | undefined>();
  #events: ConnectionEvents | undefined;
  /** A server's socket is live before its line has started, and the peer's Restart must not be missed. */
  #early: Uint8Array[] = [];
  #earlyBytes = 0;
  #ended: Error | undefined;
  /** Bytes of data packets that came after the peer had begun to close the socket. */
  #refused = 0;
  #poll: Timer | undefined;
  #room: Deferred<void> | undefined;

  constructor(socket: WebSocketLike, highWaterMark: number) {
    if (typeof socket?.addEventListener !== 'function' || typeof socket.send !== 'function') {
      throw invalid('socket', socket, 'a WebSocket, a URL, or a function that makes a WebSocket');
    }
    this.#socket = socket;
    this.#highWaterMark = highWaterMark;
    // The default of `ws` is bytes already, and saves a copy.
    if (socket.binaryType !== 'nodebuffer') socket.binaryType = 'arraybuffer';
    socket.addEventListener('open', () => this.#events?.up());
    socket.addEventListener('message', ({ data }) => this.#onMessage(data));
    socket.addEventListener('error', ({ error }) => {
      // A browser keeps the cause to itself.
      this.#end(error === undefined ? 'failed' : `failed: ${toError(error).message}`, error);
    });
    socket.addEventListener('close', ({ code, reason }) => {
      this.#closed.resolve(code);
      this.#end(`was closed with code ${code}${reason ? `: ${show(reason)}` : ''}`);
    });
  }

  start(events: ConnectionEvents, clock: Clock): void {
    const state = this.#socket.readyState;
    if (state !== CONNECTING && state !== OPEN) this.#end('is closed');
    this.#events = events;
    this.#poll = clock.timer(() => this.#checkRoom());
    const early = this.#early.splice(0);
    if (early.length > 0 || (state === OPEN && !this.#ended)) events.up();
    for (const message of early) events.receive(message);
    if (this.#ended) events.lost(this.#ended);
  }

  send(message: Uint8Array): void | Promise<void> {
    if (this.#socket.readyState !== OPEN) {
      // A Clear or an RR for a peer that is leaving is no loss.
      if (((message[2] ?? 1) & 1) === 0) this.#refused += message.length;
      return undefined;
    }
    // The DOM's types rule out shared memory, which no line sends.
    this.#socket.send(message as Uint8Array<ArrayBuffer>);
    if (this.#socket.bufferedAmount <= this.#highWaterMark) return undefined;
    this.#poll?.start(POLL_INTERVAL);
    this.#room ??= deferred();
    return this.#room.promise;
  }

  async close(clock: Clock, ms: number): Promise<CloseOutcome> {
    const socket = this.#socket;
    const waiting = socket.bufferedAmount;
    const wasConnecting = socket.readyState === CONNECTING;
    this.#events = undefined;
    this.#releaseSender();
    if (socket.readyState !== CLOSED) socket.close(NORMAL_CLOSURE);
    if (ms === 0 || !(await within(clock, ms, this.#closed.promise))) {
      const unsent = socket.bufferedAmount + this.#refused;
      socket.terminate?.();
      return { unsent };
    }
    if ((await this.#closed.promise) !== ABNORMAL_CLOSURE || wasConnecting) {
      return this.#refused > 0 ? { unsent: this.#refused, failure: this.#ended } : { unsent: 0 };
    }
    // A browser goes on counting the bytes that never left. `ws` forgets them.
    return { unsent: (socket.terminate ? waiting : socket.bufferedAmount) + this.#refused, failure: this.#ended };
  }

  #onMessage(data: unknown): void {
    if (this.#ended) return;
    const message = bytesOf(data);
    if (!message) {
      const kind = typeof data === 'string' ? `a text message of length ${data.length}` : 'a message that is not bytes';
      this.#refuse(UNSUPPORTED_DATA, 'binary messages only', `received ${kind}; X.25 travels in binary messages`);
    } else if (this.#events) {
      this.#events.receive(message);
    } else if (this.#early.length < MOST_EARLY_MESSAGES && this.#earlyBytes + message.length <= MOST_EARLY_BYTES) {
      this.#early.push(message);
      this.#earlyBytes += message.length;
    } else {
      const limit = `${MOST_EARLY_MESSAGES} messages or ${MOST_EARLY_BYTES} bytes`;
      this.#refuse(TOO_MUCH_DATA, 'too much data too early', `received more than ${limit} before its line started`);
    }
  }

  #refuse(code: number, toPeer: string, toUser: string): void {
    this.#early = [];
    this.#socket.close(code, toPeer);
    this.#end(toUser);
  }

  #end(what: string, cause?: unknown): void {
    if (this.#ended) return;
    this.#ended = new X25Error('X25_TRANSPORT', `${nameOf(this.#socket)} ${what}`, { cause });
    this.#events?.lost(this.#ended);
  }

  #checkRoom(): void {
    if (this.#socket.bufferedAmount > this.#highWaterMark) this.#poll?.start(POLL_INTERVAL);
    else this.#releaseSender();
  }

  #releaseSender(): void {
    this.#poll?.stop();
    this.#room?.resolve();
    this.#room = undefined;
  }
}
