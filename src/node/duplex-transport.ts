import type { Duplex } from 'node:stream';
import { checkKeys } from '../base/check';
import { FRAMED_OPTIONS, type FramedOptions, type FramedTransport, framed } from '../transport/framed';
import { type Dial, RECONNECT_OPTIONS, type ReconnectOptions, Reconnector } from '../transport/reconnector';
import { DuplexConnection } from './duplex-connection';

/** For `duplexTransport`. */
export interface DuplexTransportOptions extends FramedOptions, ReconnectOptions {}

/** What `duplexTransport` returns. */
export interface DuplexTransport extends FramedTransport {
  /** True when it was given one stream, and so cannot be opened again. */
  readonly singleUse: boolean;
}

/**
 * LAPB over any Node `Duplex`, such as a TCP socket or a `serialport` port, with HDLC framing unless told otherwise.
 *
 * Given a function, it connects when its line starts and again whenever the stream ends. Given a stream, it owns
 * that stream and lasts as long as it does; only a serial port can be opened again.
 *
 * @example
 * const line = new Line({ transport: duplexTransport(() => net.connect(4001, '127.0.0.1')) });
 */
export function duplexTransport(stream: Duplex | Dial<Duplex>, options: DuplexTransportOptions = {}): DuplexTransport {
  checkKeys('duplexTransport options', options, [...FRAMED_OPTIONS, ...RECONNECT_OPTIONS]);
  const { framing, maxFrameLength, carries } = options;
  const link = new Reconnector<Duplex>(stream, (made) => new DuplexConnection(made), options, carries !== 'packets');
  return { ...framed(link, { framing, maxFrameLength, carries }), singleUse: link.singleUse };
}
