import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type Deferred, deferred, ignore, within } from '../base/async';
import { invalid, isBytes } from '../base/check';
import type { Clock } from '../base/clock';
import { isError } from '../base/errors';
import type { CloseOutcome, ConnectionEvents, DialledConnection } from '../transport/reconnector';
import { describeFailure, transportError } from './failure';

/** A `serialport` port. It opens and closes by methods of its own, and `destroy` would leave the device open. */
interface Port extends Duplex {
  readonly isOpen: boolean;
  readonly opening?: boolean;
  readonly path?: string;
  open(): void;
  close(done: () => void): void;
}

/** In ms. The driver of an adapter that has been unplugged may never finish an open or a close. */
const PORT_CLOSE_TIMEOUT = 10_000;

function isPort(stream: Duplex): stream is Port {
  return 'isOpen' in stream && 'open' in stream && 'close' in stream && typeof stream.close === 'function';
}

/** A port's opening ends with the event `open` or `error`. It cannot be closed before that. */
function closePort(port: Port): Promise<void> {
  return new Promise((resolve) => {
    const close = (): void => {
      port.off('open', close).off('error', close);
      if (port.isOpen) port.close(() => resolve());
      else resolve();
    };
    if (port.opening) port.on('open', close).on('error', close);
    else close();
  });
}

export class DuplexConnection implements DialledConnection {
  readonly reusable: boolean;
  readonly #stream: Duplex;
  #events: ConnectionEvents | undefined;
  /** What happened to the stream while no line was listening. */
  #earlyEnd: Error | undefined;
  #failure: Error | undefined;
  /** Bytes whose write has not succeeded. `writableLength` will not do, since an error zeroes it. */
  #unsent = 0;
  #room: Deferred<void> | undefined;
  #reading = false;
  #name: string;

  constructor(stream: Duplex) {
    if (typeof stream?.on !== 'function' || typeof stream.write !== 'function' || typeof stream.read !== 'function') {
      throw invalid('stream', stream, 'a Node Duplex, or a function that makes one');
    }
    this.#stream = stream;
    this.reusable = isPort(stream);
    this.#name = isPort(stream) ? `the port ${stream.path}` : 'the stream';
    // These stay for good: an error with no listener would end the process.
    stream.on('error', (error: unknown) => {
      this.#failure = this.#end(`failed: ${describeFailure(error)}`, error);
    });
    stream.on('end', () => this.#end('was ended by its peer'));
    stream.on('close', (why: unknown) => {
      if (isError(why)) this.#end(`was closed: ${why.message}`, why);
      else this.#end('was closed');
    });
    stream.on('drain', () => this.#releaseSender());
    const ready = isPort(stream) ? 'open' : 'encrypted' in stream ? 'secureConnect' : 'connect';
    stream.on(ready, () => this.#up());
  }

  start(events: ConnectionEvents): void {
    const stream = this.#stream;
    this.#events = events;
    this.#failure = undefined;
    this.#unsent = 0;
    if (isPort(stream) && !stream.destroyed) {
      if (stream.isOpen) this.#up();
      else if (!stream.opening) stream.open();
    } else if (this.#earlyEnd) {
      events.lost(this.#earlyEnd);
    } else if (stream.destroyed || stream.readableEnded || stream.writableEnded) {
      this.#end('is closed for good');
    } else if (!(stream instanceof Socket && stream.pending)) {
      this.#up();
    }
  }

  send(bytes: Uint8Array): void | Promise<void> {
    const stream = this.#stream;
    // One system call for a whole window is much faster than one for each frame.
    if (!stream.writableCorked) {
      stream.cork();
      process.nextTick(() => stream.uncork());
    }
    const { length } = bytes;
    this.#unsent += length;
    const hasRoom = stream.write(bytes, (error) => {
      // A socket reports no error for a write that `destroy` has cut off.
      if (!error && !stream.destroyed) this.#unsent -= length;
    });
    if (hasRoom) return undefined;
    this.#room ??= deferred();
    return this.#room.promise;
  }

  async close(clock: Clock, ms: number): Promise<CloseOutcome> {
    const stream = this.#stream;
    this.#events = undefined;
    this.#releaseSender();
    const isInTime = ms > 0 && (!stream.writable || (await within(clock, ms, this.#flush())));
    const unsent = this.#unsent;
    const wasCutOff = isInTime && unsent > 0;
    const failure = this.#failure ?? (wasCutOff ? transportError(`${this.#name} was closed`) : undefined);
    if (isPort(stream)) await within(clock, PORT_CLOSE_TIMEOUT, closePort(stream));
    else stream.destroy();
    return { unsent, failure };
  }

  #flush(): Promise<void> {
    const stream = this.#stream;
    return new Promise((resolve) => {
      const done = (): void => {
        stream.off('close', done);
        resolve();
      };
      stream.on('close', done);
      if (isPort(stream)) {
        // After `end` the port could not be reopened. Flush with an empty write, which completes after earlier ones.
        if (stream.isOpen && stream.writableLength > 0) stream.write(new Uint8Array(0), done);
        else done();
      } else if (stream instanceof Socket && stream.pending) {
        done();
      } else {
        // Destroying a socket that has unread input resets it, and the peer may then lose what we sent last.
        stream.end(stream instanceof Socket ? ignore : done);
      }
    });
  }

  #up(): void {
    const stream = this.#stream;
    if (!this.#events) return;
    if (stream instanceof Socket) {
      stream.setNoDelay(true);
      if (stream.remoteAddress) this.#name = `the connection to ${stream.remoteAddress} port ${stream.remotePort}`;
    }
    // Until now the stream has kept early bytes for us, within its own limit.
    if (!this.#reading) stream.on('data', (chunk: unknown) => this.#onData(chunk));
    this.#reading = true;
    stream.resume();
    this.#events.up();
  }

  #onData(chunk: unknown): void {
    if (isBytes(chunk)) this.#events?.receive(chunk);
    else this.#end('gave text or objects instead of bytes; do not set an encoding on it');
  }

  #end(what: string, cause?: unknown): Error {
    const reason = transportError(`${this.#name} ${what}`, cause);
    if (this.#events) this.#events.lost(reason);
    else this.#earlyEnd ??= reason;
    return reason;
  }

  #releaseSender(): void {
    this.#room?.resolve();
    this.#room = undefined;
  }
}
