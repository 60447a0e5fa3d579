/** The one owner of a subdevice's call state: waiting for a call, placing one, clearing it, and what it leaves behind. */
import { X25Error } from '../../base/errors';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { Disruption } from '../../circuits/disruption';
import type { FlowSizes } from '../../circuits/flow';
import type { ClearFields } from '../../circuits/types';
import type { CallAcceptedPacket, CallPacket, Packet } from '../../codec/packet-types';
import { DISCONNECT_REASON } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import type { CallInfo } from '../basics/events';
import { History } from '../basics/settings';
import { isPriorityCall } from '../calls/datapac';
import { noteCallConnected, noteIncomingCall, noteUserData } from '../calls/incoming';
import { callAccepted, callRequest, type SetUp } from '../calls/outgoing';
import { asksReverseCharging } from '../calls/screen';
import { type BufferSizes, calleeSizes, callerSizes } from '../calls/xot-sizes';
import { type Request, RequestQueue } from '../file-system/request';
import { Call, type Ending } from './call';
import { afterAbsence, asDisconnected, codesOf, failureFor, isOnWire, outOfOrder } from './losses';
import type { Subdevice } from './subdevice';

type CallState =
  /** `end` says why the last call of this open ended. */
  | { readonly name: 'idle'; readonly end?: Failure | undefined }
  /** `request` is the CONTROL 17. A mode 2 application's Call has none. */
  | { readonly name: 'calling'; readonly call: Call; readonly request?: Request | undefined }
  | { readonly name: 'called'; readonly call: Call; readonly offer: CallPacket }
  /** Also a PVC, once its line has been started. */
  | { readonly name: 'connected'; readonly call: Call }
  /** The call is over, and its Clear is not yet confirmed. */
  | { readonly name: 'clearing'; readonly call: Call; readonly end: Failure };

export class CallControl {
  /** How many calls there have been. */
  count = 0;
  /** The circuit of the present call, or else of the last. */
  latest: VirtualCircuit | undefined;

  readonly #subdevice: Subdevice;
  #state: CallState = { name: 'idle' };
  #history = new History();
  /** CONTROL 11. It is no state of the call, since it outlasts a fast select call that a READ takes. */
  readonly #listening = new RequestQueue();
  /** Requests that complete once the call has been cleared. */
  readonly #awaitingClear = new RequestQueue();
  #segments = { sent: 0, received: 0 };

  constructor(subdevice: Subdevice) {
    this.#subdevice = subdevice;
  }

  get history(): Readonly<History> {
    return this.#history;
  }

  /** The call, from its first packet until it is cleared; or the PVC, once its line has been started. */
  get circuit(): VirtualCircuit | undefined {
    return this.#call && this.latest;
  }

  /** A switched call's details, from the peer's first packet until the call is over. */
  get info(): CallInfo | undefined {
    return this.#call?.received && this.#call.info;
  }

  get isListening(): boolean {
    return this.#listening.first !== undefined;
  }

  /** Whether a Clear that a mode 2 application wrote is still unconfirmed. */
  get awaitsOwnClear(): boolean {
    return this.#state.name === 'clearing' && this.#state.call.ending?.onCleared !== undefined;
  }

  /** The same, or a CONTROL 12 waits for its confirmation. */
  get isClearing(): boolean {
    return this.awaitsOwnClear || (this.#state.name === 'clearing' && this.#awaitingClear.first !== undefined);
  }

  get isFree(): boolean {
    return !this.#call && !this.isClearing;
  }

  /** Whether a CONTROL 11, 12 or 17 is pending. */
  get isControlling(): boolean {
    return this.isListening || this.#placing !== undefined || this.#awaitingClear.first?.operation === 'control';
  }

  /** Why no data can move now, if none can. */
  get obstacle(): Failure | undefined {
    const { circuit } = this;
    if (circuit?.isFlowing || circuit?.state === 'resetSent') return undefined;
    if (circuit?.state === 'resetFailed') return outOfOrder();
    if ('end' in this.#state && this.#state.end) return this.#state.end;
    const why = circuit
      ? 'the call is still being set up'
      : 'there is no call: place one with CONTROL 17, or wait with CONTROL 11';
    return this.#subdevice.line.obstacle ?? failure('DISCONNECTED', why, this.#history.reason);
  }

  /** SETPARAM 21. */
  get segments(): { sent: number; received: number } {
    const { segmentsSent = 0, segmentsReceived = 0 } = this.latest?.stats ?? {};
    return {
      sent: (this.#segments.sent + segmentsSent) >>> 0,
      received: (this.#segments.received + segmentsReceived) >>> 0,
    };
  }

  /** The present circuit's sizes, with the packet size that the application's buffers follow. */
  sizes(direction: keyof BufferSizes): FlowSizes | undefined {
    const wire = this.circuit?.[direction];
    return wire && { ...wire, packetSize: this.#call?.bufferSizes?.[direction] ?? wire.packetSize };
  }

  /** The error for requests that a reset or a clear of the present call has ended. */
  failureFor(why: Disruption): Failure {
    return this.#call?.failureFor(why) ?? failureFor(why, this.#history.reason);
  }

  // What the application and the operator ask for.

  /** The first open. */
  opened(): void {
    const { segmentsSent = 0, segmentsReceived = 0 } = this.latest?.stats ?? {};
    this.#segments = { sent: -segmentsSent, received: -segmentsReceived };
    if (this.#state.name === 'idle') this.#state = { name: 'idle' };
  }

  /** The last close. `hasWritten`: a reset might destroy a write that the peer has yet to read. */
  closed(hasWritten: boolean): void {
    const { settings, protocol } = this.#subdevice;
    const ending = { reason: DISCONNECT_REASON.CLOSED, detail: 'the subdevice was closed' };
    this.clear({ diagnostic: settings.clearDiagnostic }, ending);
    this.failAll(failure('NOT_OPEN', ending.detail));
    const needsReset = protocol?.isWritingRecord || (protocol?.holdsInput && !hasWritten);
    if (needsReset && this.circuit?.isPermanent) this.circuit.reset();
    this.dropsInput(ending.detail);
    this.#history = this.#history.carriedOver(settings);
  }

  /** CONTROL 11. It may follow a disconnect that has yet to complete, since that has already failed the reads. */
  listen(request: Request): void {
    const isDisconnecting = this.isClearing || this.#awaitingClear.first?.operation === 'control';
    const busy = isDisconnecting && !this.isListening ? undefined : this.#busy();
    const refusal = busy ?? this.#subdevice.line.callsBarred;
    if (refusal) request.fail(refusal);
    else this.#listening.push(request);
  }

  /** CONTROL 17. */
  call(request: Request): void {
    const setUp = this.#busy() ?? callRequest(this.#subdevice);
    const refusal = 'why' in setUp ? setUp : this.place(setUp, request);
    if (refusal) request.fail(refusal);
    request.onCancel = (): void => {
      this.clear({ diagnostic: 0 }, { reason: DISCONNECT_REASON.CLEAR_SENT, detail: 'CONTROL 17 was cancelled' });
    };
  }

  /** Sends a Call Request, or says why it cannot. */
  place(setUp: SetUp, request?: Request): Failure | undefined {
    const { line, settings } = this.#subdevice;
    const refuse = (why: string): Failure => failure('DISCONNECTED', why, this.#history.reason);
    const { calls } = line.config;
    if (calls !== 'TWOWAY' && calls !== 'OUTGOING') return refuse(`the line's CALLS attribute is ${calls}`);
    const obstacle = line.callsBarred ?? line.obstacle;
    if (obstacle || !line.manager) return obstacle;
    const call = new Call(this.#subdevice, setUp);
    call.sent = setUp;
    try {
      this.#attach(line.manager.call(setUp), { name: 'calling', call, request });
    } catch (error) {
      if (error instanceof X25Error) return refuse(error.message);
      throw error;
    }
    noteUserData(settings, setUp.userData);
    return undefined;
  }

  /** The Call Accepted that would answer the Incoming Call. `written` is what a mode 2 application wants in it. */
  answer(written?: SetUp): SetUp {
    return this.#state.name === 'called' ? callAccepted(this.#subdevice, this.#state.offer, written) : {};
  }

  accept(answer: SetUp = this.answer()): void {
    const { circuit } = this;
    const { line } = this.#subdevice;
    if (this.#state.name !== 'called' || !circuit) return;
    const { call, offer } = this.#state;
    this.#history.wasReverseCharged = asksReverseCharging(offer.facilities);
    this.#history.wasPriority = isPriorityCall(line.config.netid, offer.facilities);
    call.sent = answer;
    circuit.accept(answer);
    const wire = { sending: circuit.sending.packetSize, receiving: circuit.receiving.packetSize };
    this.#connect(call, line.isXot ? calleeSizes(line.config.packetsize, wire, answer.facilities) : undefined);
  }

  /** Clears a switched call, if there is one. */
  clear(fields: ClearFields, ending: Ending): void {
    const call = this.#call;
    if (!call || this.circuit?.isPermanent) return;
    call.ending = ending;
    this.circuit?.clear(fields);
  }

  /** CONTROL 12 as PTP does it, and as ITI does when there is nobody to invite: ends whatever is pending, and clears. */
  disconnect(request: Request): void {
    const reason = DISCONNECT_REASON.CONTROL_12;
    const ended = failure('DISCONNECTED', 'CONTROL 12 was issued', reason);
    this.#listening.failAll(ended);
    if (!this.#call) this.dropsInput(ended.why);
    if (this.isFree) this.#subdevice.protocol?.failAll(ended);
    this.finishWhenCleared(request);
    this.clear({ diagnostic: this.#subdevice.settings.clearDiagnostic }, { reason, detail: ended.why });
  }

  /** Completes a request once either side has cleared the call and it is confirmed; at once if there is no call. */
  finishWhenCleared(request: Request): void {
    if (this.isFree) request.finish();
    else this.#awaitingClear.push(request);
  }

  /** Ends CONTROL 11 and every wait for a clear. */
  failAll(why: Failure): void {
    this.#listening.failAll(why);
    this.#awaitingClear.failAll(why);
    if (this.#state.name === 'clearing') this.#state = { name: 'idle', end: this.#state.end };
  }

  /** Joins a PVC's circuit, or with `undefined` leaves it. */
  bind(circuit: VirtualCircuit | undefined): void {
    if (circuit === this.circuit) return;
    this.circuit?.disown();
    this.#subdevice.protocol?.left?.();
    this.#state = { name: 'idle' };
    if (!circuit) return;
    // An open that has outlasted a stop has missed resets, and may be in the middle of a record. Both ends begin afresh.
    const wasAway = this.latest !== undefined && this.#subdevice.files.size > 0;
    if (wasAway && circuit.state === 'open') circuit.reset();
    this.#attach(circuit, { name: 'connected', call: new Call(this.#subdevice, {}) });
    if (wasAway) this.#subdevice.protocol?.reset(afterAbsence());
  }

  /** Leaves a PVC with a reset, so that neither end takes the rest of a record for a whole one. */
  abandonPvc(): void {
    const { circuit } = this;
    if (!circuit?.isPermanent) return;
    this.bind(undefined);
    circuit.reset();
    this.#subdevice.protocol?.reset(afterAbsence());
  }

  /** For just before unread input is thrown away with no Clear or Reset to tell its sender. */
  dropsInput(why: string): void {
    if (this.#subdevice.protocol?.holdsInput) this.#subdevice.reportLoss(`unread input was dropped, since ${why}`);
  }

  /** A PVC has no call, so its `DISCONNECT_REASON` follows its line and its subdevice. */
  notePvc(reason: number): void {
    if (this.circuit?.isPermanent) this.#history.reason = reason;
  }

  // What the line and the `Call` report.

  /** Takes the Incoming Call that the line has assigned to this subdevice. */
  take(circuit: VirtualCircuit, offer: CallPacket, peer: string | undefined): void {
    const subdevice = this.#subdevice;
    const call = new Call(subdevice, offer);
    call.received = offer;
    call.peer = peer;
    this.#attach(circuit, { name: 'called', call, offer });
    noteIncomingCall(subdevice.settings, this.#history, offer);
    if (!this.isListening || circuit.fastSelect !== 'none') {
      subdevice.protocol?.offered?.(offer);
      return;
    }
    this.accept();
    this.#listening.first?.finish();
  }

  connected(call: Call, packet: CallAcceptedPacket): void {
    const { settings, protocol, line } = this.#subdevice;
    noteCallConnected(settings, this.#history, packet);
    const placing = this.#placing;
    const answer = call.asAnswer(packet);
    call.received = packet;
    this.#connect(call, line.isXot ? callerSizes(line.config.packetsize, call.setUp.facilities, answer) : undefined);
    if (placing) placing.finish();
    else protocol?.packet?.(answer);
  }

  reset(call: Call, why: Disruption): void {
    const { settings, protocol } = this.#subdevice;
    if (isOnWire(why)) {
      this.#history.resetCodes = codesOf(why);
      settings.resetCodes = undefined;
    }
    if (why.by === 'link' || why.by === 'stop') this.#history.reason = call.reasonFor(why);
    protocol?.reset({ failure: call.failureFor(why), why, isKnown: why.by === 'owner' });
  }

  ended(call: Call, why: Disruption): void {
    const { settings, protocol } = this.#subdevice;
    const lost = call.failureFor(why);
    const placing = this.#placing;
    this.#history.reason = call.reasonFor(why);
    if (isOnWire(why)) {
      this.#history.clearCodes = codesOf(why);
      settings.clearCodes = undefined;
    }
    this.#state = { name: 'clearing', call, end: asDisconnected(lost) };
    placing?.fail(lost);
    const isKnown = placing !== undefined || (why.by === 'owner' && !call.ending?.isUnasked);
    protocol?.ended({ failure: lost, why, isKnown });
  }

  /** By now the subdevice may have another call. */
  released(call: Call, answer: Packet | undefined): void {
    const why = this.latest?.end;
    if (this.#state.name !== 'clearing' || this.#state.call !== call || !why) return;
    const { end } = this.#state;
    this.#state = { name: 'idle', end };
    let unanswered: Failure | undefined;
    if (!answer && why.by !== 'peer') {
      const silence = failure('DISCONNECTED', 'the call is over, but its Clear was never confirmed', end.reason);
      unanswered = why.by === 'owner' ? (this.#subdevice.line.obstacle ?? silence) : call.failureFor(why);
    }
    call.ending?.onCleared?.(answer && call.asConfirmation(answer), unanswered);
    if (unanswered) this.#awaitingClear.failAll(unanswered);
    for (let request = this.#awaitingClear.first; request; request = this.#awaitingClear.first) {
      request.finish(undefined, request.data.length);
    }
  }

  /** The call, until it is over. */
  get #call(): Call | undefined {
    return this.#state.name === 'idle' || this.#state.name === 'clearing' ? undefined : this.#state.call;
  }

  get #placing(): Request | undefined {
    return this.#state.name === 'calling' ? this.#state.request : undefined;
  }

  #busy(): Failure | undefined {
    if (this.isControlling) return failure('BAD_BUFFER', 'another CONTROL is pending on the subdevice');
    return this.isFree ? undefined : failure('WRONG_STATE', 'the subdevice already has a call');
  }

  #connect(call: Call, sizes: BufferSizes | undefined): void {
    const { name, line, pacing, protocol } = this.#subdevice;
    this.#state = { name: 'connected', call };
    call.bufferSizes = sizes;
    call.connectedAt = line.host.clock.now();
    if (line.host.listensFor('connected')) line.host.announce(['connected', { subdevice: name, call: call.info }]);
    pacing.lift();
    protocol?.connected?.(sizes);
  }

  #attach(circuit: VirtualCircuit, state: CallState & { readonly call: Call }): void {
    if (!circuit.isPermanent) this.dropsInput('a new call has begun');
    if (circuit !== this.latest) this.#segments = this.segments;
    circuit.own(state.call);
    this.latest = circuit;
    this.#state = state;
    this.#history.forgetNotices();
    if (!circuit.isPermanent) this.count++;
    if (!circuit.isPermanent || circuit.isFlowing) this.#history.reason = DISCONNECT_REASON.CONNECTED;
    this.#subdevice.protocol?.began(circuit);
  }
}
