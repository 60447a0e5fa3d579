/** A subdevice's hold on a circuit: waiting for a call, placing one, and clearing it. */
import { X25Error } from '../../base/errors';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { Disruption } from '../../circuits/disruption';
import type { ClearFields } from '../../circuits/types';
import type { CallPacket, Packet } from '../../codec/packet-types';
import { DISCONNECT_REASON } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import { isPriorityCall } from '../calls/datapac';
import { noteIncomingCall, noteUserData } from '../calls/incoming';
import { callAccepted, callRequest, type SetUp } from '../calls/outgoing';
import { asksReverseCharging } from '../calls/screen';
import type { Request } from '../file-system/request';
import { Call, type Ending } from './call';
import { afterAbsence, asDisconnected, failureFor, outOfOrder } from './losses';
import type { Subdevice } from './subdevice';

/** Hears the answer to a mode 2 Clear, or why none came. */
type OnCleared = (answer: Packet | undefined, unanswered: Failure | undefined) => void;

export class Connection {
  /** How many calls there have been. */
  count = 0;
  /** The call, from its first packet until it is cleared; or the PVC, once its line has been started. */
  circuit: VirtualCircuit | undefined;
  /** The same, kept after the call is over. */
  latest: VirtualCircuit | undefined;

  readonly #subdevice: Subdevice;
  #call: Call | undefined;
  /** The Incoming Call that waits for the application's answer. */
  #offer: CallPacket | undefined;
  #listening: Request | undefined;
  /** The call whose clearing the application is waiting for. */
  #clearing: { readonly call: Call; readonly onCleared?: OnCleared } | undefined;
  #lastEnd: Failure | undefined;
  #segments = { sent: 0, received: 0 };

  constructor(subdevice: Subdevice) {
    this.#subdevice = subdevice;
  }

  get isListening(): boolean {
    return this.#listening?.ended === false;
  }

  /** Whether a Clear that a mode 2 application wrote is still unconfirmed. */
  get awaitsOwnClear(): boolean {
    return this.#clearing?.onCleared !== undefined;
  }

  /** The same, or a CONTROL 12 waits for its confirmation. */
  get isClearing(): boolean {
    return this.awaitsOwnClear || this.#clearing?.call.awaitingClear.first !== undefined;
  }

  get isFree(): boolean {
    return !this.circuit && !this.isClearing;
  }

  /** Whether a CONTROL 11, 12 or 17 is pending. */
  get isControlling(): boolean {
    const clearing = (this.#clearing?.call ?? this.#call)?.awaitingClear.first;
    return this.isListening || this.#call?.placing !== undefined || clearing?.operation === 'control';
  }

  /** Why no data can move now, if none can. */
  get obstacle(): Failure | undefined {
    const { circuit } = this;
    if (circuit?.isFlowing) return undefined;
    const { line, history } = this.#subdevice;
    if (circuit?.state === 'resetFailed') return outOfOrder();
    if (circuit?.state === 'resetSent') return undefined;
    if (!circuit && this.#lastEnd) return this.#lastEnd;
    const why = circuit
      ? 'the call is still being set up'
      : 'there is no call: place one with CONTROL 17, or wait with CONTROL 11';
    return line.obstacle ?? failure('DISCONNECTED', why, history.reason);
  }

  /** SETPARAM 21. */
  get segments(): { sent: number; received: number } {
    const { segmentsSent = 0, segmentsReceived = 0 } = this.latest?.stats ?? {};
    return {
      sent: (this.#segments.sent + segmentsSent) >>> 0,
      received: (this.#segments.received + segmentsReceived) >>> 0,
    };
  }

  /** The error for requests that a reset or a clear of the present call has ended. */
  failureFor(why: Disruption): Failure {
    return this.#call?.failureFor(why) ?? failureFor(why, this.#subdevice.history.reason);
  }

  /** The first open. */
  opened(): void {
    const { segmentsSent = 0, segmentsReceived = 0 } = this.latest?.stats ?? {};
    this.#segments = { sent: -segmentsSent, received: -segmentsReceived };
    this.#lastEnd = undefined;
  }

  /** CONTROL 11. */
  listen(request: Request): void {
    const busy = this.#busy();
    if (busy) request.fail(busy);
    else this.#listening = request;
  }

  /** CONTROL 17. */
  call(request: Request): void {
    const setUp = this.#busy() ?? callRequest(this.#subdevice);
    const refusal = 'why' in setUp ? setUp : this.place(setUp);
    if (refusal) request.fail(refusal);
    if (refusal || !this.#call) return;
    this.#call.placing = request;
    request.onCancel = (): void => {
      this.clear({ diagnostic: 0 }, { reason: DISCONNECT_REASON.CLEAR_SENT, detail: 'CONTROL 17 was cancelled' });
    };
  }

  /** Sends a Call Request, or says why it cannot. */
  place(setUp: SetUp): Failure | undefined {
    const subdevice = this.#subdevice;
    const { line, settings, history } = subdevice;
    const refuse = (why: string): Failure => failure('DISCONNECTED', why, history.reason);
    const { calls } = line.config;
    if (calls !== 'TWOWAY' && calls !== 'OUTGOING') return refuse(`the line's CALLS attribute is ${calls}`);
    if (!line.manager?.isReady) return line.obstacle;
    const call = new Call(subdevice, setUp);
    try {
      this.#attach(line.manager.call(setUp, call), call);
    } catch (error) {
      if (error instanceof X25Error) return refuse(error.message);
      throw error;
    }
    noteUserData(settings, setUp.userData);
    return undefined;
  }

  /** Takes the Incoming Call that the line has assigned to this subdevice. */
  take(circuit: VirtualCircuit, packet: CallPacket): void {
    const subdevice = this.#subdevice;
    this.#attach(circuit, new Call(subdevice, packet));
    this.#offer = packet;
    noteIncomingCall(subdevice.settings, subdevice.history, packet);
    if (!this.isListening || circuit.fastSelect !== 'none') {
      subdevice.protocol?.offered?.(packet);
      return;
    }
    this.accept();
    this.#listening?.finish();
  }

  /** The Call Accepted that would answer the Incoming Call. `written` is what a mode 2 application wants in it. */
  answer(written?: SetUp): SetUp {
    return this.#offer ? callAccepted(this.#subdevice, this.#offer, written) : {};
  }

  accept(answer: SetUp = this.answer()): void {
    const { history, line } = this.#subdevice;
    history.wasReverseCharged = asksReverseCharging(this.#offer?.facilities);
    history.wasPriority = isPriorityCall(line.config.netid, this.#offer?.facilities);
    this.#offer = undefined;
    this.circuit?.accept(answer);
    this.#subdevice.pacing.lift();
    this.#subdevice.protocol?.connected?.();
  }

  /** Clears a switched call, if there is one. With `onCleared`, the subdevice takes no other call until that has run. */
  clear(fields: ClearFields, ending: Ending, onCleared?: OnCleared): void {
    const call = this.#call;
    if (!call || !this.circuit || this.circuit.isPermanent) return;
    call.ending = ending;
    this.#clearing = { call, onCleared };
    this.circuit.clear(fields);
  }

  /** CONTROL 12 as PTP does it, and as ITI does when there is nobody to invite: ends whatever is pending, and clears. */
  disconnect(request: Request): void {
    const reason = DISCONNECT_REASON.CONTROL_12;
    const ended = failure('DISCONNECTED', 'CONTROL 12 was issued', reason);
    this.#listening?.fail(ended);
    if (this.isFree) this.#subdevice.protocol?.failAll(ended);
    this.finishWhenCleared(request);
    this.clear({ diagnostic: this.#subdevice.settings.clearDiagnostic }, { reason, detail: ended.why });
  }

  /** Completes a request once either side has cleared the call and it is confirmed; at once if there is no call. */
  finishWhenCleared(request: Request): void {
    const call = this.#call ?? (this.isClearing ? this.#clearing?.call : undefined);
    if (call) call.awaitingClear.push(request);
    else request.finish();
  }

  /** Ends CONTROL 11 and every wait for a clear. */
  failAll(why: Failure): void {
    this.#listening?.fail(why);
    (this.#clearing?.call ?? this.#call)?.awaitingClear.failAll(why);
    this.#clearing = undefined;
  }

  /** Joins a PVC's circuit, or with `undefined` leaves it. */
  bind(circuit: VirtualCircuit | undefined): void {
    if (circuit === this.circuit) return;
    if (this.circuit) this.circuit.handler = {};
    this.circuit = undefined;
    this.#call = undefined;
    if (!circuit) return;
    // An open that has outlasted a stop has missed resets, and may be in the middle of a record. Both ends begin afresh.
    const wasAway = this.latest !== undefined && this.#subdevice.files.size > 0;
    if (wasAway && circuit.state === 'open') circuit.reset();
    this.#attach(circuit, new Call(this.#subdevice, {}));
    if (wasAway) this.#subdevice.protocol?.reset(afterAbsence());
  }

  /** From the `Call`. */
  ended(why: Failure): void {
    const call = this.#call;
    // ITI's CONTROL 12 waits from before the clear.
    if (call?.awaitingClear.first && this.#clearing?.call !== call) this.#clearing = { call };
    this.circuit = undefined;
    this.#call = undefined;
    this.#offer = undefined;
    this.#lastEnd = asDisconnected(why);
  }

  /** From the `Call`. */
  released(call: Call, answer: Packet | undefined, unanswered: Failure | undefined): void {
    const clearing = this.#clearing;
    if (clearing?.call !== call) return;
    this.#clearing = undefined;
    clearing.onCleared?.(answer, unanswered);
  }

  #busy(): Failure | undefined {
    if (this.isControlling) return failure('BAD_BUFFER', 'another CONTROL is pending on the subdevice');
    return this.isFree ? undefined : failure('WRONG_STATE', 'the subdevice already has a call');
  }

  #attach(circuit: VirtualCircuit, call: Call): void {
    const subdevice = this.#subdevice;
    if (circuit !== this.latest) this.#segments = this.segments;
    circuit.handler = call;
    this.circuit = circuit;
    this.latest = circuit;
    this.#call = call;
    this.#clearing = undefined;
    this.#lastEnd = undefined;
    if (!circuit.isPermanent) this.count++;
    if (!circuit.isPermanent || circuit.isFlowing) subdevice.history.reason = DISCONNECT_REASON.CONNECTED;
    subdevice.protocol?.began(circuit);
  }
}
