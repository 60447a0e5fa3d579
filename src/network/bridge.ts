/** Joins two circuits in data transfer, and carries resets and the clear from each to the other. */
import type { Clock, Timer } from '../base/clock';
import { X25Error } from '../base/errors';
import type { VirtualCircuit } from '../circuits/circuit';
import type { Disruption } from '../circuits/disruption';
import type { Facilities } from '../circuits/negotiation';
import { type CircuitPolicy, standardPolicy } from '../circuits/policy';
import type { CircuitHandler, ClearFields, ResetFields } from '../circuits/types';
import { CLEAR_CAUSE, DIAGNOSTIC, RESET_CAUSE } from '../codec/diagnostics';
import type { Packet } from '../codec/packet-types';
import type { LineSettings } from '../transport/contract';
import { Relay } from './relay';

/** How long a Clear waits behind its data while the far end takes none of it, in milliseconds. */
export const DRAIN_TIMEOUT = 60_000;

/** How long a Clear's confirmation waits while the far end takes nothing. Its reader may be waiting for the sender. */
const CONFIRM_TIMEOUT = 2000;

/** The policy for any circuit that is to be bridged. It leaves the judging of a call's contents to its two ends. */
export function bridgePolicy(role: LineSettings['role']): CircuitPolicy {
  return {
    ...standardPolicy(role),
    confirmsResets: 'onRequest',
    checksQ: false,
    checksNegotiation: false,
    unconfirmedPvcReset: 'ready',
  };
}

/** What one side of a bridge needs that the other may not. */
export interface LegOptions {
  /** Data could not be sent on this leg, and the other has ended too, so it cannot be told. */
  lost?(error: X25Error): void;
  /** Changes the facilities of the Call, Call Accepted or Clear that is sent on this leg. */
  facilities?(facilities: Facilities | undefined): Facilities | undefined;
  /** A Clear on this leg is confirmed only when the other leg has been cleared too, behind all the data. */
  readonly clearsEndToEnd?: boolean;
  /** This leg has given up its channel. */
  released?(): void;
}

export function facilitiesFor(leg: LegOptions | undefined, facilities: Facilities | undefined): Facilities | undefined {
  return leg?.facilities ? leg.facilities(facilities) : facilities;
}

/** The Clear that tells the other leg how one has ended. */
export function relayedClear({ by, cause, diagnostic, packet }: Disruption, leg?: LegOptions): ClearFields {
  if (packet?.type === 'clear') {
    const { a, called, calling, facilities, userData } = packet;
    return { cause, diagnostic, a, called, calling, facilities: facilitiesFor(leg, facilities), userData };
  }
  if (by === 'fault' || by === 'timeout') return { cause: CLEAR_CAUSE.remoteProcedureError, diagnostic };
  return { cause: by === 'stop' ? CLEAR_CAUSE.outOfOrder : cause, diagnostic };
}

function relayedReset({ by, cause, diagnostic }: Disruption): ResetFields {
  return { cause: by === 'fault' || by === 'timeout' ? RESET_CAUSE.remoteProcedureError : cause, diagnostic };
}

/** A PVC is reset when its line goes away, which drops what that line had sent. */
function leftBehind(): X25Error {
  return new X25Error('X25_DATA_LOST', 'data was lost: its line went away before the far end had taken it');
}

class Leg implements CircuitHandler {
  readonly circuit: VirtualCircuit;
  /** From this leg to the other. */
  readonly relay: Relay;
  other: Leg = this;
  readonly #options: LegOptions;
  readonly #clock: Clock;
  /** Runs while this leg has outlived the other. */
  #timer: Timer | undefined;
  /** Runs while this leg's Clear waits for its confirmation. */
  #confirmTimer: Timer | undefined;
  #isPassingReset = false;
  /** Data for this leg was dropped after the other had ended. */
  #loss: X25Error | undefined;
  /** This leg ended before data for it had left the bridge. */
  #hasMissedData = false;

  constructor(circuit: VirtualCircuit, far: VirtualCircuit, options: LegOptions, clock: Clock) {
    this.circuit = circuit;
    this.#options = options;
    this.#clock = clock;
    this.relay = new Relay(circuit, far, () => circuit.end && this.other.#clear());
    takeOver(circuit, this);
  }

  readable(): void {
    if (this.other.circuit.end) this.#discard();
    else this.relay.forward();
  }

  flowing(): void {
    this.other.relay.forwardInterrupt();
    this.other.relay.forward();
  }

  acknowledged(): void {
    if (this.circuit.end) return;
    this.#timer?.start(DRAIN_TIMEOUT);
    this.other.#confirmTimer?.start(CONFIRM_TIMEOUT);
  }

  interrupted(): void {
    this.relay.forwardInterrupt();
  }

  reset(why: Disruption): void {
    const { other } = this;
    // The reset is passed on from here, so it need not wait for the relay to read it.
    this.circuit.read();
    if (this.#isPassingReset) return;
    if (other.circuit.end) {
      this.#reportLoss('was reset');
      this.#clear();
      return;
    }
    const isPartOfSetUp = why.by === 'link' || why.by === 'restart' || why.by === 'stop';
    if (isPartOfSetUp && !this.relay.hasMoved && !other.relay.hasMoved) {
      this.circuit.confirmReset();
      other.circuit.confirmReset();
      return;
    }
    if (isPartOfSetUp && this.relay.held !== undefined) this.#options.lost?.(leftBehind());
    this.relay.reset();
    other.relay.reset();
    if (!other.#passReset(why)) this.circuit.confirmReset();
  }

  resetDone(): void {
    this.other.circuit.confirmReset();
  }

  ended(): void {
    this.#timer?.stop();
    const { other } = this;
    if (other.circuit.end) {
      this.#reportLoss('ended');
      const missed = this.circuit.end?.by === 'owner' ? undefined : other.#missedData();
      if (missed) other.#options.lost?.(missed);
      return;
    }
    other.circuit.confirmReset();
    other.#discard();
    this.relay.forward();
    if (!other.circuit.end) other.#startTimer();
  }

  /** If the other leg's Clear is still waiting behind its data, the answer to this one reports the loss too. */
  cleared(): X25Error | 'later' | undefined {
    if (!this.#options.clearsEndToEnd || this.other.circuit.end) return this.other.#missedData();
    this.#confirmTimer = this.#clock.timer(() => this.circuit.confirmClear());
    this.#confirmTimer.start(CONFIRM_TIMEOUT);
    return 'later';
  }

  released(_answer: Packet | undefined, _timedOut: boolean, reason: Error | undefined): void {
    this.#confirmTimer?.stop();
    this.#confirmTimer = undefined;
    this.other.circuit.confirmClear(this.#loss ?? reason ?? this.circuit.end?.reason);
    this.#options.released?.();
  }

  /** Returns whether a confirmation will come. */
  #passReset(why: Disruption): boolean {
    const { circuit } = this;
    // This leg is already being reset, and no data has crossed it since, so it needs no second reset.
    if (circuit.state === 'resetSent') return true;
    if (circuit.state === 'resetReceived') {
      circuit.confirmReset();
      return false;
    }
    this.#isPassingReset = true;
    const isSent = circuit.reset(relayedReset(why), why.reason);
    this.#isPassingReset = false;
    return isSent;
  }

  #startTimer(): void {
    this.#timer ??= this.#clock.timer(() => {
      const loss = this.#reportLoss(`took none of them for ${DRAIN_TIMEOUT} ms`);
      if (loss) this.circuit.clear({ cause: CLEAR_CAUSE.networkCongestion, diagnostic: DIAGNOSTIC.timeExpired }, loss);
      else this.#clear();
    });
    this.#timer.start(DRAIN_TIMEOUT);
  }

  #clear(): void {
    const why = this.other.circuit.end;
    if (why) this.circuit.clear(relayedClear(why, this.#options), why.reason ?? this.other.#missedData());
  }

  /** Drops what this leg has sent for the other, which has ended. */
  #discard(): void {
    this.other.#hasMissedData ||= this.relay.held !== undefined;
    this.relay.discard();
  }

  #missedData(): X25Error | undefined {
    if (!this.#hasMissedData) return undefined;
    return new X25Error('X25_DATA_LOST', 'data was lost: the far end had ended the call before it could leave');
  }

  #reportLoss(what: string): X25Error | undefined {
    const { held } = this.other.relay;
    if (held === undefined || this.#loss) return undefined;
    this.#loss = new X25Error(
      'X25_DATA_LOST',
      `up to ${held} bytes sent before a Clear were lost: the far end ${what}`,
    );
    this.#options.lost?.(this.#loss);
    return this.#loss;
  }
}

/** A bridged circuit gets a new owner when its call is accepted, and whenever a PVC's far end comes or goes. */
export function takeOver(circuit: VirtualCircuit, owner: CircuitHandler): void {
  circuit.disown();
  circuit.own(owner);
}

/** Takes over two circuits that are in data transfer, or are PVCs. */
export function bridge(
  a: VirtualCircuit,
  b: VirtualCircuit,
  clock: Clock,
  forA: LegOptions = {},
  forB: LegOptions = {},
): void {
  const legA = new Leg(a, b, forA, clock);
  const legB = new Leg(b, a, forB, clock);
  legA.other = legB;
  legB.other = legA;
  legA.flowing();
  legB.flowing();
}

/** Leaves a PVC with no far end. What its peer sends waits, within the window, for the next bridge. */
export function unbridge(pvc: VirtualCircuit, lost: (error: X25Error) => void): void {
  let holdsData = false;
  takeOver(pvc, {
    readable: (): void => {
      holdsData = true;
    },
    reset: ({ by }): void => {
      if (holdsData && by !== 'peer') lost(leftBehind());
      holdsData = false;
      pvc.read();
      pvc.confirmReset();
    },
  });
  pvc.confirmReset();
}
