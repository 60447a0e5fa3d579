import { checkBytes, checkInteger, checkKeys, checkOneOf, invalid } from '../base/check';
import type { Transport, TransportSink } from './contract';
import { type Dial, RECONNECT_OPTIONS, type ReconnectOptions, Reconnector } from './reconnector';
import { WebSocketConnection, type WebSocketLike } from './websocket-connection';

/** For `new WebSocketTransport()`. */
export interface WebSocketTransportOptions extends ReconnectOptions {
  /** `'packets'` by default, since a WebSocket loses nothing. Both ends must agree. */
  carries?: 'frames' | 'packets';
  /** Sending pauses while the socket's `bufferedAmount` is above this many bytes. 256 KiB by default. */
  highWaterMark?: number;
}

function dialUrl(url: string | URL): Dial<WebSocketLike> {
  if (typeof WebSocket !== 'undefined') return () => new WebSocket(url);
  throw invalid('socket', 'a URL', 'a WebSocket or a function that makes one, as this runtime has no global WebSocket');
}

/**
 * One packet (or frame) in each binary WebSocket message. Give one end's line the role `'dce'`.
 *
 * Given a URL or a function, it connects when its line starts and again whenever the connection is lost. Given a
 * socket, as on a server, it owns that socket and lasts as long as it does.
 *
 * @example
 * const line = new Line({ transport: new WebSocketTransport(() => new WebSocket(url)) });
 */
export class WebSocketTransport implements Transport {
  readonly carries: 'frames' | 'packets';
  /** True when it was given one socket, and so cannot be opened again. */
  readonly singleUse: boolean;
  readonly #link: Reconnector<WebSocketLike>;

  constructor(socket: WebSocketLike | Dial<WebSocketLike> | string | URL, options: WebSocketTransportOptions = {}) {
    checkKeys('WebSocketTransport options', options, ['carries', 'highWaterMark', ...RECONNECT_OPTIONS]);
    this.carries = checkOneOf('carries', options.carries ?? 'packets', ['frames', 'packets']);
    const highWaterMark = checkInteger('highWaterMark', options.highWaterMark ?? 256 * 1024, 0, 2 ** 30);
    this.#link = new Reconnector<WebSocketLike>(
      typeof socket === 'string' || socket instanceof URL ? dialUrl(socket) : socket,
      (made) => new WebSocketConnection(made, highWaterMark),
      options,
      this.carries === 'frames',
    );
    this.singleUse = this.#link.singleUse;
  }

  open(sink: TransportSink): void {
    this.#link.open(sink);
  }

  send(message: Uint8Array): void | Promise<void> {
    return this.#link.send(checkBytes('message', message));
  }

  /** Drops the connection and makes another, unless the transport is `singleUse`. */
  redial(): void {
    this.#link.redial();
  }

  close(): Promise<void> {
    return this.#link.close();
  }
}
