import { soon } from '../../base/async';
import { checkBytes, invalid } from '../../base/check';
import { type EventArgs, logUnheard, notify, SafeEmitter } from '../../base/emitter';
import { X25Error } from '../../base/errors';
import { LONGEST_PACKET, SHORTEST_PACKET } from '../../codec/xot';
import type { TraceSink, TraceSource } from '../../trace/record';
import type { Transport, TransportSink } from '../../transport/contract';
import { Exchange } from './exchange';
import type { XotOptions } from './options';
import { type XotSettings, xotSettings } from './settings';

/** What an `XotTransport` emits: news of its connections. The end of a call is told to that call. */
export interface XotEvents {
  /**
   * A call or a PVC has ended with data that may not have arrived. If the line had already ended that call and there is
   * no listener, the line's `stop()` rejects with this error instead.
   */
  lost: (error: X25Error) => void;
  /** The listener has turned a connection away, or dropped it before its call began. The error names the peer. */
  refused: (error: X25Error) => void;
  /** A PVC has been set up. */
  pvcUp: (channel: number) => void;
  /** A PVC has lost its connection, or an attempt to set it up has failed. */
  pvcDown: (channel: number, reason: X25Error) => void;
}

/**
 * X.25 over TCP (RFC 1613), with one connection for each call or PVC. A circuit's packets pass through to its peer.
 *
 * @example
 * const line = new Line({ transport: new XotTransport({ gateway: { host: '192.0.2.1' } }), address: '3110' });
 */
export class XotTransport extends SafeEmitter<XotEvents> implements Transport, TraceSource {
  readonly carries = 'packets';
  readonly #settings: XotSettings;
  readonly #traces = new Set<TraceSink>();
  #exchange: Exchange | undefined;
  #closing: Promise<void> | undefined;

  /** Checks the options. No socket is opened until the line starts. */
  constructor(options: XotOptions) {
    super();
    this.#settings = xotSettings(options);
  }

  /** Where the listener is. Throws unless there is one, and its line has started. */
  address(): { host: string; port: number } {
    const address = this.#exchange?.address();
    if (address) return address;
    const why = this.#settings.listen ? 'its line is not started' : 'it was not given the listen option';
    throw new X25Error('X25_INVALID_STATE', `this XotTransport has no address: ${why}`);
  }

  /** Calls `sink` with each packet on the sockets, until the function returned is called. `tap` uses this. */
  onTrace(sink: TraceSink): () => void {
    if (typeof sink !== 'function') throw invalid('sink', sink, 'a function');
    this.#traces.add(sink);
    return (): void => void this.#traces.delete(sink);
  }

  /** For the line. Resolves once the listener, if any, has its port. */
  open(sink: TransportSink): Promise<void> {
    if (typeof sink?.receive !== 'function' || !sink.line) throw invalid('sink', sink, "a line's TransportSink");
    if (this.#exchange) throw new X25Error('X25_INVALID_STATE', 'this XotTransport is in use by another line');
    this.#exchange = new Exchange(this.#settings, sink, {
      traces: this.#traces,
      lost: (error): boolean => this.#announce('lost', error),
      refused: (error): void => void this.#announce('refused', error),
      pvcChanged: (channel, reason): void =>
        void (reason ? this.#announce('pvcDown', channel, reason) : this.#announce('pvcUp', channel)),
    });
    return this.#exchange.open();
  }

  /** For the line. */
  send(packet: Uint8Array): void {
    checkBytes('packet', packet, SHORTEST_PACKET, LONGEST_PACKET);
    this.#exchange?.send(packet);
  }

  /** For the line. Lets data flush for `closeTimeout`, and rejects with `X25_DATA_LOST` if some may not have arrived. */
  async close(): Promise<void> {
    const exchange = this.#exchange;
    this.#exchange = undefined;
    if (!exchange) return void (await Promise.allSettled([this.#closing]));
    this.#closing = exchange.close();
    await this.#closing;
  }

  #announce<Name extends keyof XotEvents>(event: Name, ...args: EventArgs<XotEvents, Name>): boolean {
    if (this.listenerCount(event) === 0) return false;
    soon(() => notify<XotEvents, Name>(this, logUnheard, event, ...args));
    return true;
  }
}
