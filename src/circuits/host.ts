import type { Buffer } from 'buffer';
import type { PacketType } from '../codec/packet-types';
import type { LineSettings, MessageOrigin } from '../transport/contract';
import type { PacketStats } from './counters';
import type { Flow } from './flow';
import type { CircuitMachine } from './machine';
import type { CircuitPolicy } from './policy';
import type { ManagerObserver } from './types';

/** What a circuit needs from its manager. */
export interface CircuitHost {
  readonly settings: LineSettings;
  readonly policy: CircuitPolicy;
  readonly observer: ManagerObserver;
  readonly stats: PacketStats;
  readonly isReady: boolean;
  readonly congested: boolean;
  /** Messages that have not wholly left, on all circuits together. Each flow keeps it true. */
  queued: number;
  /** How many unread packets a circuit with this window acknowledges. Only XOT sets it. */
  readonly readAhead: ((window: number) => number) | undefined;
  transmit(type: PacketType, packet: Buffer, origin?: MessageOrigin): void;
  /** Sends a Diagnostic packet about a request that we gave up, if the policy allows. */
  reportTimeout(diagnostic: number, channel: number): void;
  /** Has `flow.pump()` called when the congestion ends, or no longer. */
  stall(flow: Flow): void;
  unstall(flow: Flow): void;
  /** Has `flow.flushAcknowledgement()` called at the end of the turn. */
  acknowledgeLater(flow: Flow): void;
  /** The circuit no longer holds its channel. */
  release(circuit: CircuitMachine): void;
  /** Puts a fresh circuit on a channel that was just released. */
  occupy(channel: number): CircuitMachine;
}
