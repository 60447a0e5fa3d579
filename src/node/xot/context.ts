import type { Clock } from '../../base/clock';
import type { X25Error } from '../../base/errors';
import type { TraceSink } from '../../trace/record';
import type { XotConnection } from './connection';
import type { XotSettings } from './settings';

/** What the parts of an open `XotTransport` share. */
export interface XotContext {
  readonly settings: XotSettings;
  readonly clock: Clock;
  readonly traces: ReadonlySet<TraceSink>;
  readonly isClosing: boolean;
  opened(connection: XotConnection): void;
  closed(connection: XotConnection): void;
  /** Data that the line has handed over may not have arrived, and its circuit can no longer be told. */
  lost(error: X25Error): void;
  /** The listener has turned a connection away. */
  refused(error: X25Error): void;
  pvcChanged(channel: number, reason: X25Error | undefined): void;
}
