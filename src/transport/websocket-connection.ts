import { type Deferred, deferred, within } from '../base/async';
import { invalid, isBytes } from '../base/check';
import type { Clock, Timer } from '../base/clock';
import { show, toError, X25Error } from '../base/errors';
import type { ConnectionEvents, DialledConnection } from './reconnector';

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
/** A browser may not send 1003 or 1009, so these are their twins in the range for applications. */
const UNSUPPORTED_DATA = 4003;
const TOO_MUCH_DATA = 4009;

/** The standard has no event for "there is room again", so `bufferedAmount` is read this often, in ms. */
const POLL_INTERVAL = 10;
const MOST_EARLY_MESSAGES = 1024;
const MOST_EARLY_BYTES = 1024 * 1024;

function bytesOf(data: unknown): Uint8Array | undefined {
  if (isBytes(data)) return data;
  return isArrayBuffer(data) ? new Uint8Array(data) : undefined;
}

/** `instanceof` fails for a buffer made in another realm. */
function isArrayBuffer(data: unknown): data is ArrayBuffer {
  return Object.prototype.toString.call(data) === '[object ArrayBuffer]';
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
  readonly #closed = deferred();
  #events: ConnectionEvents | undefined;
  /** A server's socket is live before its line has started, and the peer's Restart must not be missed. */
  #early: Uint8Array[] = [];
  #earlyBytes = 0;
  #ended: Error | undefined;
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
      this.#closed.resolve();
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
    if (this.#socket.readyState !== OPEN) return undefined;
    // The DOM's types rule out shared memory, which no line sends.
    this.#socket.send(message as Uint8Array<ArrayBuffer>);
    if (this.#socket.bufferedAmount <= this.#highWaterMark) return undefined;
    this.#poll?.start(POLL_INTERVAL);
    this.#room ??= deferred();
    return this.#room.promise;
  }

  async close(clock: Clock, ms: number): Promise<number> {
    const socket = this.#socket;
    this.#events = undefined;
    this.#end('was closed by this end');
    this.#releaseSender();
    if (socket.readyState === CLOSED) return 0;
    socket.close(NORMAL_CLOSURE);
    if (ms > 0 && (await within(clock, ms, this.#closed.promise))) return 0;
    const unsent = socket.bufferedAmount;
    socket.terminate?.();
    return unsent;
  }

  #onMessage(data: unknown): void {
    if (this.#ended) return;
    const message = bytesOf(data);
    if (!message) {
      const kind = typeof data === 'string' ? `the text message ${show(data)}` : 'a message that is not bytes';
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
