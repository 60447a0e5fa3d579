import type { X25Error } from '../../base/errors';
import type { TraceSink } from '../../trace/record';
import type { LineSettings, MessageOrigin } from '../../transport/contract';
import type { XotConnection } from './connection';
import type { XotSettings } from './settings';

/** A call or a PVC, as the holder of one of the line's channels. */
export interface ChannelUser {
  /** The bytes may be kept and changed. */
  fromLine(packet: Buffer): void;
  /** The line has restarted, and has forgotten all that was under way on the channel. */
  restart(): void;
  /** The transport is closing, and the line sends and hears nothing more. */
  stop(): void;
}

/** What the parts of an open `XotTransport` share. */
export interface XotContext {
  readonly settings: XotSettings;
  readonly line: LineSettings;
  readonly traces: ReadonlySet<TraceSink>;
  readonly isClosing: boolean;
  toLine(packet: Buffer, origin?: MessageOrigin): void;
  /** Gives `user` a channel on which the line takes calls, if one is free. */
  takeChannel(user: ChannelUser): number | undefined;
  freeChannel(channel: number): void;
  opened(connection: XotConnection): void;
  closed(connection: XotConnection): void;
  /**
   * Data that the line has sent may not have arrived. Unless `isLineTold`, the transport must report the loss itself.
   */
  lost(error: X25Error, isLineTold?: boolean): void;
  /** A connection was turned away before its call or PVC began. */
  refused(error: X25Error): void;
  pvcChanged(channel: number, reason: X25Error | undefined): void;
}
