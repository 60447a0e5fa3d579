import { copyOf, NO_BYTES } from '../../base/bytes';
import { X25Error } from '../../base/errors';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { Disruption } from '../../circuits/disruption';
import type { CircuitHandler } from '../../circuits/types';
import type { CallAcceptedPacket, FlowControlPacket, InterruptPacket, Packet } from '../../codec/packet-types';
import type { Failure } from '../basics/errors';
import type { CallInfo } from '../basics/events';
import type { SetUp } from '../calls/outgoing';
import { asksExtendedClear } from '../calls/screen';
import { asAnswerTo, type BufferSizes } from '../calls/xot-sizes';
import { failureFor, outOfOrder, reasonFor } from './losses';
import type { Subdevice } from './subdevice';

/** How a subdevice explains a clear of its own. */
export interface Ending {
  /** A `DISCONNECT_REASON`. */
  readonly reason: number;
  /** In words, to follow "cleared by this end: ". */
  readonly detail: string;
  /** In place of 140. */
  readonly error?: Failure['error'];
  /** The application did not ask for it, so its next read should hear of it. */
  readonly isUnasked?: boolean;
  /** Hears the answer to a mode 2 Clear, or why none came. Until then the subdevice takes no other call. */
  readonly onCleared?: (answer: Packet | undefined, unanswered: Failure | undefined) => void;
}

/**
 * One call or PVC of a subdevice: passes what the engine reports to its `CallControl` and protocol. It outlives the call
 * until our Clear is confirmed, by when the subdevice may have another.
 */
export class Call implements CircuitHandler {
  readonly subdevice: Subdevice;
  /** The Call packet, sent or received. */
  readonly setUp: SetUp;
  /** Our Call or Call Accepted. */
  sent: SetUp | undefined;
  /** The peer's Call or Call Connected. */
  received: SetUp | undefined;
  peer: string | undefined;
  connectedAt: number | undefined;
  /** Over XOT, once it is connected. */
  bufferSizes: BufferSizes | undefined;
  ending: Ending | undefined;
  /** What was wrong with the packet that the line is about to refuse. */
  fault: string | undefined;
  #latest: { readonly why: Disruption; readonly failure: Failure } | undefined;

  constructor(subdevice: Subdevice, setUp: SetUp) {
    this.subdevice = subdevice;
    this.setUp = setUp;
  }

  /** A copy each time, since the packets' bytes are still in use. */
  get info(): CallInfo {
    const { called = '', calling = '' } = this.setUp;
    const { userData = NO_BYTES, facilities = [] } = this.received ?? {};
    const copies = facilities.map((facility) => ({ ...facility, value: copyOf(facility.value) }));
    const { peer, connectedAt } = this;
    return { called, calling, userData: copyOf(userData), facilities: copies, peer, connectedAt };
  }

  /** The error for requests that a reset or a clear has ended. */
  failureFor(why: Disruption): Failure {
    if (this.#latest?.why === why) return this.#latest.failure;
    const ending = why.by === 'owner' && why.kind === 'clear' ? this.ending : undefined;
    const detail = ending?.detail ?? this.fault ?? why.detail;
    const plain = failureFor(why, this.reasonFor(why), detail);
    this.fault = undefined;
    this.#latest = { why, failure: ending?.error ? { ...plain, error: ending.error } : plain };
    return this.#latest.failure;
  }

  /** A Call Connected, as X25AM's rules and the application are to see it. */
  asAnswer(packet: CallAcceptedPacket): CallAcceptedPacket {
    return this.subdevice.line.isXot ? asAnswerTo(this.setUp.facilities, packet) : packet;
  }

  /** The answer to our Clear. Without EXTFORMAT a confirmation is shown bare, unless this call asked for more. */
  asConfirmation(packet: Packet): Packet {
    const isExtended = this.subdevice.line.config.extformat || asksExtendedClear(this.sent?.facilities);
    const { type, channel, modulo } = packet;
    return type !== 'clearConfirmation' || isExtended ? packet : { type, channel, modulo, a: false };
  }

  connected(packet: CallAcceptedPacket, peer: string | undefined): void {
    this.peer = peer;
    this.subdevice.connection.connected(this, packet);
  }

  readable(): void {
    this.subdevice.protocol?.readable();
  }

  flowControl(packet: FlowControlPacket): void {
    this.subdevice.protocol?.packet?.(packet);
  }

  interrupted(packet: InterruptPacket): void {
    this.subdevice.protocol?.interrupted(packet);
  }

  reset(why: Disruption): void {
    this.subdevice.connection.reset(this, why);
  }

  resetDone(answer: Packet | undefined): void {
    if (answer) this.subdevice.protocol?.packet?.(answer);
    else if (this.subdevice.connection.circuit?.state === 'resetFailed') this.subdevice.protocol?.failAll(outOfOrder());
  }

  ended(why: Disruption): void {
    this.subdevice.connection.ended(this, why);
  }

  released(answer: Packet | undefined, _timedOut: boolean, reason: Error | undefined): void {
    if (reason instanceof X25Error && reason.code === 'X25_DATA_LOST') this.subdevice.reportLoss(reason.message);
    this.subdevice.connection.released(this, answer);
  }

  reasonFor(why: Disruption): number {
    if (why.by === 'stop') return this.subdevice.line.stopReason;
    return (why.by === 'owner' ? this.ending?.reason : undefined) ?? reasonFor(why);
  }
}

/** The subdevice's call on a circuit, if it has one. */
export function callOn({ owner }: VirtualCircuit): Call | undefined {
  return owner instanceof Call ? owner : undefined;
}
