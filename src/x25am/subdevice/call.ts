import type { VirtualCircuit } from '../../circuits/circuit';
import type { Disruption } from '../../circuits/disruption';
import type { CircuitHandler } from '../../circuits/types';
import type { CallAcceptedPacket, FlowControlPacket, InterruptPacket, Packet } from '../../codec/packet-types';
import { type Failure, failure } from '../basics/errors';
import { noteCallConnected } from '../calls/incoming';
import type { SetUp } from '../calls/outgoing';
import { type Request, RequestQueue } from '../file-system/request';
import { codesOf, failureFor, isOnWire, outOfOrder, reasonFor } from './losses';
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
}

/**
 * One call or PVC of a subdevice: passes what the engine reports to the subdevice's protocol. It outlives the call
 * until our Clear is confirmed, by when the subdevice may have another.
 */
export class Call implements CircuitHandler {
  readonly subdevice: Subdevice;
  /** The Call packet, sent or received. */
  readonly setUp: SetUp;
  /** The CONTROL 17 that placed it, until it is answered. */
  placing: Request | undefined;
  /** Requests that complete once it has been cleared. */
  readonly awaitingClear = new RequestQueue();
  ending: Ending | undefined;
  /** What was wrong with the packet that the line is about to refuse. */
  fault: string | undefined;
  /** Why it is over. */
  end: { readonly why: Disruption; readonly failure: Failure } | undefined;
  #latest: { readonly why: Disruption; readonly failure: Failure } | undefined;

  constructor(subdevice: Subdevice, setUp: SetUp) {
    this.subdevice = subdevice;
    this.setUp = setUp;
  }

  /** The error for requests that a reset or a clear has ended. */
  failureFor(why: Disruption): Failure {
    if (this.#latest?.why === why) return this.#latest.failure;
    const ending = why.by === 'owner' && why.kind === 'clear' ? this.ending : undefined;
    const detail = ending?.detail ?? this.fault ?? why.detail;
    const plain = failureFor(why, this.#reasonFor(why), detail);
    this.fault = undefined;
    this.#latest = { why, failure: ending?.error ? { ...plain, error: ending.error } : plain };
    return this.#latest.failure;
  }

  connected(packet: CallAcceptedPacket): void {
    const { settings, history, protocol } = this.subdevice;
    noteCallConnected(settings, history, packet);
    this.subdevice.pacing.lift();
    const { placing } = this;
    this.placing = undefined;
    protocol?.connected?.();
    if (placing) placing.finish();
    else protocol?.packet?.(packet);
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
    const { settings, history, protocol } = this.subdevice;
    if (isOnWire(why)) {
      history.resetCodes = codesOf(why);
      settings.resetCodes = undefined;
    }
    if (why.by === 'link' || why.by === 'stop') history.reason = this.#reasonFor(why);
    protocol?.reset({ failure: this.failureFor(why), why, isKnown: why.by === 'owner' });
  }

  resetDone(answer: Packet | undefined): void {
    if (answer) this.subdevice.protocol?.packet?.(answer);
    else if (this.subdevice.connection.circuit?.state === 'resetFailed') this.subdevice.protocol?.failAll(outOfOrder());
  }

  ended(why: Disruption): void {
    const { settings, history, protocol, connection } = this.subdevice;
    const lost = this.failureFor(why);
    const { placing } = this;
    this.placing = undefined;
    this.end = { why, failure: lost };
    history.reason = this.#reasonFor(why);
    if (isOnWire(why)) {
      history.clearCodes = codesOf(why);
      settings.clearCodes = undefined;
    }
    connection.ended(lost);
    placing?.fail(lost);
    const isKnown = placing !== undefined || (why.by === 'owner' && !this.ending?.isUnasked);
    protocol?.ended({ failure: lost, why, isKnown });
  }

  released(answer: Packet | undefined): void {
    const { connection, line } = this.subdevice;
    const by = this.end?.why.by;
    let unanswered: Failure | undefined;
    if (!answer && by !== 'peer') {
      const reason = this.end?.failure.reason;
      const why = 'the call is over, but its Clear was never confirmed';
      unanswered = by === 'owner' ? (line.obstacle ?? failure('DISCONNECTED', why, reason)) : this.end?.failure;
    }
    connection.released(this, answer, unanswered);
    if (unanswered) this.awaitingClear.failAll(unanswered);
    for (let request = this.awaitingClear.first; request; request = this.awaitingClear.first) {
      request.finish(undefined, request.data.length);
    }
  }

  #reasonFor(why: Disruption): number {
    if (why.by === 'stop') return this.subdevice.line.stopReason;
    return (why.by === 'owner' ? this.ending?.reason : undefined) ?? reasonFor(why);
  }
}

/** The subdevice's call on a circuit, if it has one. */
export function callOn({ handler }: VirtualCircuit): Call | undefined {
  return handler instanceof Call ? handler : undefined;
}
