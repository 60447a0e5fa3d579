/** What a line and a wire inside the process can do for each other, beyond the contract of a transport. */
import type { MessageOrigin, Transport, TransportSink } from './contract';

export interface InProcessTransport extends Transport {
  readonly carriesOrigins: true;
  send(message: Uint8Array, from?: MessageOrigin): void;
}

export function carriesOrigins(transport: Transport): transport is InProcessTransport {
  return 'carriesOrigins' in transport;
}

/**
 * For a line's own sink, a `receive` that keeps the bytes instead of copying them. A wire in memory can use it, since
 * the bytes given to `send` are the transport's to keep. A sink that wraps the line's is not listed, so is not bypassed.
 */
export const KEEPING_RECEIVERS: WeakMap<TransportSink, TransportSink['receive']> = new WeakMap();
