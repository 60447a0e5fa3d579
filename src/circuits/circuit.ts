/** All that the owner of a call or a PVC can see and do. `Line`, `X25AM`, `Network` and `PacketLayer` use no more. */
import type { DataPacket, InterruptPacket } from '../codec/packet-types';
import type { Arrival } from './arrivals';
import type { FastSelect } from './call-rules';
import type { Disruption, DisruptionSource } from './disruption';
import type { FlowSizes } from './flow';
import type { Sizes } from './negotiation';
import type { ChannelState } from './state-table';
import type {
  CallFields,
  CircuitHandler,
  CircuitStats,
  ClearFields,
  Outgoing,
  OutgoingInterrupt,
  ResetFields,
} from './types';

/** `'closed'`: the circuit has given up its channel. */
export type CircuitState = ChannelState | 'closed';

/** A request that the state has overtaken does nothing. */
export interface VirtualCircuit {
  readonly channel: number;
  readonly isPermanent: boolean;
  readonly state: CircuitState;
  /** Whether data may be sent now, as far as the states of the circuit and its line go. */
  readonly isFlowing: boolean;
  /** Whether an incoming call still waits for `accept` or `clear`. */
  readonly isOffered: boolean;
  /** Why the call is over, once it is. */
  readonly end: Disruption | undefined;
  /** As proposed while the call is being set up, and as agreed from then on. */
  readonly sizes: Sizes;
  readonly sending: FlowSizes;
  readonly receiving: FlowSizes;
  readonly fastSelect: FastSelect;
  readonly stats: CircuitStats;

  readonly owner: CircuitHandler | undefined;
  /** Gives the circuit its owner. Throws if it has one. */
  own(owner: CircuitHandler): void;
  /** A PVC outlives its owners, so each gives it up before the next takes it. */
  disown(): void;

  /** Sends exactly these fields, and takes the sizes from them. Throws, changing nothing, if they cannot be encoded. */
  accept(fields: CallFields): void;
  /** `reason` goes with the Clear as far as the process reaches. Throws, changing nothing, on fields it cannot encode. */
  clear(fields?: ClearFields, reason?: Error, by?: DisruptionSource): void;
  /** Returns false if there is no data transfer to reset. While a reset is under way, the Reset is sent again. */
  reset(fields?: ResetFields, reason?: Error): boolean;
  confirmReset(): void;
  /** Answers a Clear that the owner chose to confirm later. `loss` says what became of the data before it. */
  confirmClear(loss?: Error): void;

  /** Queues data. It waits for the window, for a reset to finish, and on a PVC for the line to come up. */
  send(message: Outgoing): void;
  /** The usual case, which needs no queue and no callback: sends one packet, if it can leave now. */
  trySend(data: Uint8Array, q: boolean, m: boolean): boolean;
  /** `request.data` must be 1 to 32 bytes. */
  interrupt(request: OutgoingInterrupt): void;
  /** Takes back what has not begun to leave. The rest of a message goes on, or the peer would join it to the next. */
  withdraw(request: Outgoing | OutgoingInterrupt): boolean;
  /** Messages that have not wholly left. */
  readonly queued: number;
  /** Packets that have left, and that the peer has not acknowledged. */
  readonly unacknowledged: number;
  /** Whether the last Data packet, in either direction, had more of its record to follow. */
  readonly isMidRecord: boolean;
  /** Whether an interrupt of ours is unconfirmed or still to be sent. */
  readonly isInterrupting: boolean;

  /** What `read` would give. */
  readonly next: Arrival | undefined;
  /** A reset that is still unread, then the data that came after it, then the end of the call, which stays. */
  read(): Arrival | undefined;
  /** As `read`, but a Data packet keeps its place in the window until an `acknowledge`. */
  readUnacknowledged(): Arrival | undefined;
  acknowledge(urgent: boolean): void;
  /** The Data packets that wait, oldest first. */
  readonly unread: DataPacket[];
  /** Whether the last packet read had more of its record to follow. */
  readonly isInRecord: boolean;
  /** Drops the rest of that record, now and as it comes. */
  skipRecord(): void;
  /** Sends RNR, or the RR that lifts it. */
  setBusy(busy: boolean): void;
  /** The peer's interrupt that awaits `confirmInterrupt`. */
  readonly receivedInterrupt: InterruptPacket | undefined;
  confirmInterrupt(): void;
}
