/** What a captured packet turns out to hold, once its headers are off. */
import type { Buffer } from 'buffer';

export interface Ends {
  readonly source: Buffer;
  readonly destination: Buffer;
  readonly sourcePort: number;
  readonly destinationPort: number;
}

export interface TcpSegment extends Ends {
  readonly kind: 'tcp';
  readonly sequence: number;
  readonly acknowledged: number | undefined;
  readonly syn: boolean;
  readonly payload: Buffer;
}

/** XOT packets that another program has already taken out of their TCP stream. */
export interface XotMessages extends Ends {
  readonly kind: 'xot';
  readonly payload: Buffer;
}

export interface LinkMessage {
  readonly kind: 'frames' | 'packets';
  readonly payload: Buffer;
  /** The header of the frame, in hex, where the capture holds it apart from the packet. */
  readonly header?: string | undefined;
  readonly linkModulo?: 128 | undefined;
  readonly outbound?: boolean | undefined;
  /** The address of the sender, where the capture has one. */
  readonly source?: Buffer | undefined;
}

/** A protocol that is not read. */
export interface Unread {
  readonly kind: 'unread';
  readonly name: string;
  /** Set for an encapsulation, which may have X.25 inside it. It says how to get at that. */
  readonly advice?: string | undefined;
}

export type Content = TcpSegment | XotMessages | LinkMessage | Unread;
