import { invalid } from '../base/check';
import type { Clock } from '../base/clock';

/** Logical channels from the first number to the second, both included. */
export type ChannelRange = readonly [low: number, high: number];

/** A permanent circuit. It has no call to negotiate in, so both ends are configured alike. */
export interface PvcSettings {
  readonly channel: number;
  readonly packetSize: number;
  readonly window: number;
}

/** What a line tells its transport about itself. A transport that plays the network mirrors it. */
export interface LineSettings {
  /** Which end of the interface the line is. */
  readonly role: 'dte' | 'dce';
  /** Packet numbering. */
  readonly modulo: 8 | 128;
  /** LAPB frame numbering. */
  readonly linkModulo: 8 | 128;
  /** The packet size of a call that states none. */
  readonly packetSize: number;
  /** The window of a call that states none. */
  readonly window: number;
  /** Channels for calls in either direction. */
  readonly svcChannels: ChannelRange | undefined;
  /** Channels on which this line only takes calls. */
  readonly incomingChannels: ChannelRange | undefined;
  /** Channels on which this line only places calls. */
  readonly outgoingChannels: ChannelRange | undefined;
  /** The line's permanent circuits. */
  readonly pvcs: readonly PvcSettings[];
  /** Take timers from this, so that the transport also runs on a virtual clock. */
  readonly clock: Clock;
  /**
   * For a transport that stands in for a network's buffers, as XOT does. Each circuit then acknowledges up to
   * `count(window)` packets that have not been read. A packet with D = 1 is still acknowledged only when it is read.
   */
  readAhead?(count: (window: number) => number): void;
  /** @internal Gives the line a `warning` that its peer seems to be set up differently. */
  mismatched?(setting: 'pvcs' | 'window' | 'packetSize', evidence: string): void;
  /** @internal Whether packets wait for the reader of a channel. A reset would drop them. */
  hasUnread?(channel: number): boolean;
  /** @internal The line is a port of a `Network`, whose own subscriber must be told when a PVC is back. */
  readonly isNetwork?: boolean;
}

/** What a transport knows about a message beyond its bytes. */
export interface MessageOrigin {
  /** With a Call or a Call Accepted: who sent it, such as an IP address and port. */
  peer?: string;
  /** With a Clear, or the answer to one: what went wrong. It becomes the `cause` of that call's error. */
  reason?: Error;
}

/** The line's side of a transport. Call it at any time, even inside `open` or `send`. */
export interface TransportSink {
  /** The settings of the line that has opened the transport. */
  readonly line: LineSettings;
  /** The carrier is there. It may come again after `down`. */
  up(): void;
  /** The carrier has gone. With a reason, a pending `start()` rejects. */
  down(reason?: Error): void;
  /** One whole frame or packet. The caller may reuse the bytes afterwards. */
  receive(message: Uint8Array, from?: MessageOrigin): void;
}

/**
 * Carries whole messages for one line. Reconnecting is the transport's job. If a method throws or rejects, the line
 * goes down with that reason, then closes the transport and opens it again.
 */
export interface Transport {
  /**
   * `'frames'`: LAPB frames without flags or FCS, which may be lost or repeated but never reordered.
   * `'packets'`: X.25 packets, each delivered once and in order.
   */
  readonly carries: 'frames' | 'packets';
  /** @internal `send` takes the message's origin too. Only a wire inside the process can carry that. */
  readonly carriesOrigins?: boolean;
  /** Starts the transport. It may be called again after `close`. */
  open(sink: TransportSink): void | Promise<void>;
  /** Sends one message, which the transport may keep or change. If it returns a promise, the next `send` waits for it. */
  send(message: Uint8Array): void | Promise<void>;
  /** Releases everything that would keep the process alive. */
  close(): void | Promise<void>;
  /** The line has given up on this connection: say `down`, and make another. */
  redial?(): void;
  /** True if the transport cannot be opened again. The line then neither redials nor reopens it. */
  readonly singleUse?: boolean;
}

/** Most transports get no second argument: their `send` may be a socket's own, which would take it for options. */
export function sendWithOrigin(
  transport: Transport & { send(message: Uint8Array, origin?: MessageOrigin): void | Promise<void> },
  message: Uint8Array,
  origin: MessageOrigin | undefined,
): void | Promise<void> {
  return origin && transport.carriesOrigins ? transport.send(message, origin) : transport.send(message);
}

export function checkTransportShape(name: string, transport: Transport): Transport {
  if (typeof transport !== 'object' || transport === null) {
    throw invalid(name, transport, 'an object with carries, open, send and close');
  }
  if (transport.carries !== 'frames' && transport.carries !== 'packets') {
    throw invalid(`${name}.carries`, transport.carries, '"frames" or "packets"');
  }
  for (const method of ['open', 'send', 'close'] as const) {
    if (typeof transport[method] !== 'function') throw invalid(`${name}.${method}`, transport[method], 'a function');
  }
  return transport;
}
