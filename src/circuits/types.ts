/**
 * What the packet layer asks of those around it.
 *
 * The engine is synchronous. It calls an owner, an observer or a request only after the change it reports is complete,
 * and they may call straight back into it. They must not throw, so they must not run users' code. A request's callback
 * may run before the method that took the request returns.
 */
import type { Buffer } from 'buffer';
import type { Facility, FlowControlPacket, InterruptPacket, Packet, PacketOf } from '../codec/packet-types';
import type { MessageOrigin } from '../transport/contract';
import type { Fault } from './call-rules';
import type { VirtualCircuit } from './circuit';
import type { Disruption } from './disruption';

/** The layer below. It never calls the manager from inside these methods. */
export interface PacketLink {
  send(packet: Buffer, origin?: MessageOrigin): void;
  /** While true, circuits hold their data back. The link calls `manager.resume()` when that ends. */
  readonly congested: boolean;
  /** Asks for a call of `manager.flush()` soon, once work that could carry an acknowledgement has had its chance. */
  requestFlush(): void;
}

/** The fields of a Call or Call Accepted. With none, the packet ends after its type. */
export interface CallFields {
  a?: boolean | undefined;
  d?: boolean | undefined;
  called?: string | undefined;
  calling?: string | undefined;
  facilities?: readonly Facility<Uint8Array>[] | undefined;
  userData?: Uint8Array | undefined;
}

export interface ResetFields {
  cause?: number | undefined;
  diagnostic?: number | undefined;
}

export interface ClearFields extends ResetFields, Omit<CallFields, 'd'> {}

/** Data to send. The engine cuts it into packets, all but the last with M = 1. No data makes one empty packet. */
export interface Outgoing {
  /** Copied if it cannot all leave at once, unless `owned`. */
  data: Uint8Array;
  /** Nobody will change `data`, so the engine may keep it. */
  readonly owned?: boolean;
  readonly q?: boolean;
  /** Set on the last packet only. */
  readonly d?: boolean;
  /** The M bit of the last packet. */
  readonly m?: boolean;
  /** Makes the first packet shorter than the agreed size. */
  readonly firstPacketSize?: number;
  /** The last packet has passed to the layer below. */
  sent?(): void;
  /** With `d`: the peer has acknowledged it. If this is given, `failed` may come after `sent`. */
  confirmed?(): void;
  failed(why: Disruption): void;
}

/** An Interrupt to send. It waits while an earlier one is unconfirmed. */
export interface OutgoingInterrupt {
  readonly data: Uint8Array;
  sent?(): void;
  confirmed?(): void;
  /** May come after `sent`, but never after `confirmed`. */
  failed(why: Disruption): void;
}

/** The owner of one circuit. By the time of `reset` and `ended`, every request that was waiting has failed. */
export interface CircuitHandler {
  /** Our call was accepted. */
  connected?(packet: PacketOf<'callAccepted'>, peer: string | undefined): void;
  /** Data can be sent: the call is connected, a reset is over, or a PVC's line has come up. */
  flowing?(): void;
  /** A Data packet has joined the queue that `read` takes from. */
  readable?(): void;
  /** The peer's P(R) has moved. */
  acknowledged?(): void;
  /** A valid RR or RNR has come. */
  flowControl?(packet: FlowControlPacket): void;
  /** An Interrupt has come. The peer can send no other until `confirmInterrupt()`. */
  interrupted?(packet: InterruptPacket): void;
  /** Either side has begun a reset, or a PVC has lost its line. No data waits either way, and `read` gives the reset. */
  reset?(why: Disruption): void;
  /** Our reset is over. `answer` is the confirmation or the crossing Reset, or undefined if none came. */
  resetDone?(answer: Packet | undefined): void;
  /** The line is about to clear the call for a stop. Says whether the owner had more to send. */
  stopping?(): boolean;
  /**
   * The peer has cleared the call. Says what became of data that it sent and that will never be delivered, if any. With
   * `'later'`, its channel stays in use until `confirmClear`.
   */
  cleared?(): Error | 'later' | undefined;
  /** The call is over, although its channel may still await a confirmation. Received data stays readable. */
  ended?(why: Disruption): void;
  /**
   * Follows every `ended`. `answer` is the confirmation or the crossing Clear, if our Clear had one, and `reason` is
   * what the transport said with it.
   */
  released?(answer: Packet | undefined, timedOut: boolean, reason: Error | undefined): void;
}

export type ChannelEvent = 'resetFailed' | 'clearFailed' | 'outOfOrder' | 'operational';

/** Hears about the whole packet layer. */
export interface ManagerObserver {
  /** A valid Call has come. Give the circuit an owner, then `accept` or `clear` it, now or later. */
  incoming(circuit: VirtualCircuit, call: PacketOf<'call'>, peer: string | undefined): void;
  /** A Call broke the protocol, and is about to be cleared. `call` is absent if it could not be decoded. */
  invalidCall?(fault: Fault, call: PacketOf<'call'> | undefined, peer: string | undefined): void;
  /** The restart is done, and calls can be placed. */
  ready?(): void;
  /** We have lost the link or begun a restart. A peer's Restart is confirmed at once, and does not count. */
  notReady?(why: Disruption): void;
  /** Our Restart went unanswered through its retries. Call `linkUp` to begin again. */
  restartFailed?(): void;
  /** A Restart, Restart Confirmation or Diagnostic has come. This runs before the packet takes effect. */
  interfacePacket?(packet: PacketOf<'restart' | 'restartConfirmation' | 'diagnostic'>): void;
  restartSent?(cause: number, diagnostic: number): void;
  /** Any circuit was cleared or reset, even one with no owner. Runs before the owner is told. */
  disrupted?(circuit: VirtualCircuit, why: Disruption): void;
  /** A packet had no place on the line, or in its channel's state. `diagnostic` says why. */
  stray?(diagnostic: number, packet: Buffer): void;
  /** A circuit's first window has stood still for long, as it does if the two ends count it differently. */
  stalled?(circuit: { readonly channel: number }, evidence: string): void;
  /** An owner has taken a message out of its queue. */
  withdrawn?(): void;
  channelEvent?(event: ChannelEvent, circuit: VirtualCircuit): void;
}

/** Traffic of one circuit, over its whole life. */
export interface CircuitStats {
  /** Data packets. */
  packetsSent: number;
  packetsReceived: number;
  /** User data. */
  bytesSent: number;
  bytesReceived: number;
  /** Units of 64 bytes begun in each packet, by which networks charge. */
  segmentsSent: number;
  segmentsReceived: number;
  interruptsSent: number;
  interruptsReceived: number;
  resets: number;
}
