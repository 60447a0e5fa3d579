/**
 * One call, or one PVC: its state, and every move between states. Which packet leads to which move is in
 * `state-table.ts` and `receive.ts`.
 *
 * Queues and timers belong to this object and not to its channel, so a cleared call cannot reach into the next one.
 */
import type { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import { CLEAR_CAUSE, DIAGNOSTIC, RESET_CAUSE } from '../codec/diagnostics';
import { encodeControl } from '../codec/packet-encode';
import type { DataPacket, FlowControlPacket, InterruptPacket, Packet, PacketOf } from '../codec/packet-types';
import { type Arrival, Arrivals } from './arrivals';
import { type FastSelect, type Fault, fastSelectIn } from './call-rules';
import type { CircuitState, VirtualCircuit } from './circuit';
import type { Disruption, DisruptionSource } from './disruption';
import { Flow, type FlowOwner, type FlowSizes } from './flow';
import type { CircuitHost } from './host';
import { Interrupts } from './interrupts';
import { type DefaultSizes, type Sizes, sameBothWays, sizesIn } from './negotiation';
import { faultCause, givenCause } from './policy';
import type { ChannelState } from './state-table';
import { Supervisor } from './supervisor';
import type {
  CallFields,
  CircuitHandler,
  CircuitStats,
  ClearFields,
  Outgoing,
  OutgoingInterrupt,
  ResetFields,
} from './types';

type TransferPacket = DataPacket | FlowControlPacket | PacketOf<'interrupt' | 'interruptConfirmation'>;

export class CircuitMachine implements VirtualCircuit, FlowOwner {
  readonly channel: number;
  readonly isPermanent: boolean;
  readonly stats: CircuitStats = {
    packetsSent: 0,
    packetsReceived: 0,
    bytesSent: 0,
    bytesReceived: 0,
    segmentsSent: 0,
    segmentsReceived: 0,
    interruptsSent: 0,
    interruptsReceived: 0,
    resets: 0,
  };
  sizes: Sizes;
  sending: FlowSizes;
  receiving: FlowSizes;
  fastSelect: FastSelect = 'none';
  end: Disruption | undefined;

  readonly #host: CircuitHost;
  readonly #supervisor: Supervisor;
  readonly #arrivals = new Arrivals();
  readonly #flow: Flow;
  readonly #interrupts: Interrupts;
  #owner: CircuitHandler | undefined;
  #state: CircuitState;

  /** Only a PVC has sizes of its own. */
  constructor(host: CircuitHost, channel: number, pvc?: DefaultSizes) {
    const { packetSize, window } = pvc ?? host.settings;
    this.#host = host;
    this.channel = channel;
    this.isPermanent = pvc !== undefined;
    this.#state = pvc ? 'open' : 'ready';
    this.sending = this.receiving = { packetSize, window };
    this.sizes = sameBothWays(this.sending);
    this.#supervisor = new Supervisor(host.settings.clock);
    this.#flow = new Flow(host, this, this.#arrivals);
    this.#interrupts = new Interrupts(host, this);
  }

  get state(): CircuitState {
    return this.#state;
  }

  get isFlowing(): boolean {
    return this.#state === 'open' && this.#host.isReady;
  }

  get isOffered(): boolean {
    return this.#state === 'called' || this.#state === 'collisionLost';
  }

  get owner(): CircuitHandler | undefined {
    return this.#owner;
  }

  get queued(): number {
    return this.#flow.queued;
  }

  get unacknowledged(): number {
    return this.#flow.unacknowledged;
  }

  get isMidRecord(): boolean {
    return this.#flow.isMidRecord;
  }

  get isInterrupting(): boolean {
    return this.#interrupts.isPending;
  }

  get receivedInterrupt(): InterruptPacket | undefined {
    return this.#interrupts.received;
  }

  get next(): Arrival | undefined {
    return this.#arrivals.next;
  }

  get unread(): DataPacket[] {
    return this.#arrivals.packets;
  }

  get isInRecord(): boolean {
    return this.#arrivals.isInRecord;
  }

  // What the owner may ask for. `VirtualCircuit` describes each.

  own(owner: CircuitHandler): void {
    if (this.#owner) throw new Error(`the circuit on channel ${this.channel} has an owner already`);
    this.#owner = owner;
  }

  disown(): void {
    this.#owner = undefined;
  }

  accept(fields: CallFields): void {
    if (!this.isOffered) return;
    const { modulo } = this.#host.settings;
    const type = 'callAccepted';
    this.#host.transmit(type, encodeControl(type, this.channel, modulo, fields));
    this.#open(sizesIn(fields.facilities, this.sizes), 'called');
    this.#flow.begin();
  }

  clear(fields: ClearFields = {}, reason?: Error, by: DisruptionSource = 'owner'): void {
    if (this.end || this.isPermanent) return;
    const cause = givenCause(this.#host.policy, fields.cause);
    this.sendClear({ kind: 'clear', by, cause, diagnostic: fields.diagnostic ?? 0, reason }, fields);
  }

  reset({ cause, diagnostic = 0 }: ResetFields = {}, reason?: Error): boolean {
    const state = this.#state;
    const transfers = state === 'open' || state === 'resetSent' || state === 'resetReceived' || state === 'resetFailed';
    if (!transfers || !this.#host.isReady) return false;
    this.sendReset({ kind: 'reset', by: 'owner', cause: givenCause(this.#host.policy, cause), diagnostic, reason });
    return true;
  }

  confirmReset(): void {
    if (this.#state !== 'resetReceived') return;
    this.#confirm('resetConfirmation');
    this.#state = 'open';
    this.resume();
  }

  confirmClear(loss?: Error): void {
    if (this.#state === 'clearReceived' && this.end) this.#acceptClear(this.end, loss);
  }

  send(message: Outgoing): void {
    const obstacle = this.#obstacle();
    if (obstacle) message.failed(obstacle);
    else this.#flow.enqueue(message);
  }

  trySend(data: Uint8Array, q: boolean, m: boolean): boolean {
    return this.#flow.trySend(data, q, m);
  }

  withdraw(request: Outgoing | OutgoingInterrupt): boolean {
    return this.#flow.withdraw(request) || this.#interrupts.withdraw(request);
  }

  interrupt(request: OutgoingInterrupt): void {
    const obstacle = this.#obstacle();
    if (obstacle) request.failed(obstacle);
    else this.#interrupts.enqueue(request);
  }

  confirmInterrupt(): void {
    this.#interrupts.confirm();
  }

  read(): Arrival | undefined {
    const arrival = this.#arrivals.take();
    if (arrival?.type === 'data') this.#flow.release(arrival.d);
    return arrival;
  }

  readUnacknowledged(): Arrival | undefined {
    return this.#arrivals.take();
  }

  acknowledge(urgent: boolean): void {
    this.#flow.release(urgent);
  }

  skipRecord(): void {
    this.#arrivals.skipRecord();
    this.#flow.releaseSkipped();
  }

  setBusy(busy: boolean): void {
    this.#flow.setBusy(busy);
  }

  // Moves that the manager and received packets bring about.

  /** `packet` is `fields`, encoded. */
  place(fields: CallFields, packet: Buffer, peer: string | undefined, timeout: number): void {
    this.#propose('calling', fields);
    this.#supervisor.request(
      timeout,
      0,
      () => this.#host.transmit('call', packet, peer === undefined ? undefined : { peer }),
      () => this.#clearForTimeout(DIAGNOSTIC.callTimeExpired),
    );
  }

  offer(call: PacketOf<'call'>, state: 'called' | 'collisionLost'): void {
    this.#propose(state, call);
  }

  receiveTransfer(packet: TransferPacket): Fault | undefined {
    if (packet.type === 'data') return this.#flow.receiveData(packet);
    if (packet.type === 'interrupt') return this.#interrupts.receive(packet);
    if (packet.type === 'interruptConfirmation') return this.#interrupts.receiveConfirmation();
    return this.#flow.receiveFlowControl(packet);
  }

  winCollision(): void {
    this.#state = 'collisionWon';
  }

  connect(answer: PacketOf<'callAccepted'>, sizes: Sizes, peer: string | undefined): void {
    this.#supervisor.stop();
    this.#open(sizes, 'calling');
    this.#owner?.connected?.(answer, peer);
    this.resume();
  }

  sendClear(why: Disruption, { a, called, calling, facilities, userData }: ClearFields = {}): void {
    const { cause, diagnostic, reason } = why;
    const { settings, policy } = this.#host;
    const fields = { a, cause, diagnostic, called, calling, facilities, userData };
    const packet = encodeControl('clear', this.channel, settings.modulo, fields);
    this.#state = 'clearSent';
    this.#supervisor.request(
      policy.timers.clear,
      policy.timers.clearRetries,
      () => this.#host.transmit('clear', copyOf(packet), reason && { reason }),
      () => this.#giveUpClear(),
    );
    this.#finish(why);
  }

  receiveClear(why: Disruption): void {
    const answer = this.#owner?.cleared?.();
    if (answer === 'later') {
      this.#supervisor.stop();
      this.#state = 'clearReceived';
      this.#finish(why);
    } else this.#acceptClear(why, answer);
  }

  completeClear(answer: Packet | undefined, reason: Error | undefined): void {
    const wasOutOfOrder = this.#state === 'clearFailed';
    this.vacate();
    if (wasOutOfOrder) this.#host.observer.channelEvent?.('operational', this);
    else this.#release(answer, false, reason);
  }

  sendReset(why: Disruption): void {
    const { cause, diagnostic, reason } = why;
    const { settings, policy } = this.#host;
    const packet = encodeControl('reset', this.channel, settings.modulo, { cause, diagnostic });
    this.#state = 'resetSent';
    this.#supervisor.request(
      policy.timers.reset,
      policy.timers.resetRetries,
      () => this.#host.transmit('reset', copyOf(packet), reason && { reason }),
      () => this.#giveUpReset(),
    );
    this.#wipe(why);
  }

  receiveReset(why: Disruption): void {
    if (this.#host.policy.confirmsResets === 'onRequest') this.#state = 'resetReceived';
    else this.#confirm('resetConfirmation');
    this.#wipe(why);
    this.resume();
  }

  completeReset(answer: Packet | undefined): void {
    const wasOutOfOrder = this.#state === 'resetFailed';
    // The peer waits for an answer to its Reset, since ours was given up long ago.
    if (wasOutOfOrder && answer?.type === 'reset') this.#confirm('resetConfirmation');
    this.#supervisor.stop();
    this.#state = 'open';
    if (wasOutOfOrder) this.#host.observer.channelEvent?.('operational', this);
    else this.#owner?.resetDone?.(answer);
    this.resume();
  }

  timedOut(diagnostic: number): void {
    const cause = faultCause(this.#host.policy, RESET_CAUSE.localProcedureError);
    this.sendReset({ kind: 'reset', by: 'timeout', cause, diagnostic });
  }

  /** Sends whatever has waited for the circuit to be usable. */
  resume(): void {
    this.#interrupts.pump();
    this.#flow.begin();
    if (this.isFlowing) this.#owner?.flowing?.();
  }

  /**
   * The first half of losing the channel without a packet: the change of state. A restart makes it on every circuit
   * before `abandon` tells any owner.
   */
  vacate(): void {
    this.#supervisor.stop();
    this.#state = this.isPermanent ? 'open' : 'closed';
    if (!this.isPermanent) this.#host.release(this);
  }

  /** The second half: a call ends, and a PVC is reset. */
  abandon(why: Disruption): void {
    if (this.isPermanent) {
      this.#wipe({ ...why, kind: 'reset', cause: RESET_CAUSE.outOfOrder });
      return;
    }
    if (!this.end) this.#finish(why);
    this.#release(undefined);
  }

  #propose(state: ChannelState, { facilities }: CallFields): void {
    this.#state = state;
    this.sizes = sizesIn(facilities, this.sizes);
    this.fastSelect = fastSelectIn(facilities);
  }

  #open(sizes: Sizes, side: 'calling' | 'called'): void {
    const fromCalled = { packetSize: sizes.packetSize.fromCalled, window: sizes.window.fromCalled };
    const fromCalling = { packetSize: sizes.packetSize.fromCalling, window: sizes.window.fromCalling };
    this.sizes = sizes;
    this.sending = side === 'calling' ? fromCalling : fromCalled;
    this.receiving = side === 'calling' ? fromCalled : fromCalling;
    this.#state = 'open';
  }

  #acceptClear(why: Disruption, loss: Error | undefined): void {
    this.#confirm('clearConfirmation', loss);
    this.vacate();
    this.abandon(why);
  }

  #finish(why: Disruption): void {
    this.end = why;
    this.#arrivals.addBreak(why);
    this.#fail([...this.#flow.halt(), ...this.#interrupts.halt()], why);
    this.#owner?.ended?.(why);
  }

  #wipe(why: Disruption): void {
    this.stats.resets++;
    this.#arrivals.addBreak(why);
    this.#fail([...this.#flow.restart(), ...this.#interrupts.halt()], why);
    if (!this.end) this.#owner?.reset?.(why);
  }

  #fail(requests: (Outgoing | OutgoingInterrupt)[], why: Disruption): void {
    this.#host.observer.disrupted?.(this, why);
    for (const request of requests) request.failed(why);
  }

  /** The owner hears nothing after this, even if the channel stays out of order. */
  #release(answer: Packet | undefined, timedOut = false, reason?: Error): void {
    const owner = this.#owner;
    this.#owner = undefined;
    owner?.released?.(answer, timedOut, reason);
  }

  #clearForTimeout(diagnostic: number): void {
    const cause = faultCause(this.#host.policy, CLEAR_CAUSE.localProcedureError);
    // A peer is silent about a channel that it does not have, so the number is the best clue.
    this.sendClear({ kind: 'clear', by: 'timeout', cause, diagnostic, detail: `on channel ${this.channel}` });
  }

  #giveUpClear(): void {
    const { policy, observer } = this.#host;
    this.#host.reportTimeout(DIAGNOSTIC.clearTimeExpired, this.channel);
    if (policy.unconfirmedClear === 'free') this.vacate();
    else this.#state = 'clearFailed';
    observer.channelEvent?.('clearFailed', this);
    if (policy.unconfirmedClear === 'outOfOrder') observer.channelEvent?.('outOfOrder', this);
    this.#release(undefined, true);
  }

  #giveUpReset(): void {
    const { policy, observer } = this.#host;
    observer.channelEvent?.('resetFailed', this);
    if (this.#state !== 'resetSent') return;
    if (!this.isPermanent) {
      this.#clearForTimeout(DIAGNOSTIC.resetTimeExpired);
    } else if (policy.unconfirmedPvcReset === 'ready') {
      this.#host.reportTimeout(DIAGNOSTIC.resetTimeExpired, this.channel);
      this.completeReset(undefined);
    } else {
      this.#state = 'resetFailed';
      observer.channelEvent?.('outOfOrder', this);
      for (const request of [...this.#flow.halt(), ...this.#interrupts.halt()]) request.failed(OUT_OF_ORDER);
      this.#owner?.resetDone?.(undefined);
    }
  }

  #obstacle(): Disruption | undefined {
    return this.#state === 'resetFailed' ? OUT_OF_ORDER : this.end;
  }

  #confirm(type: 'clearConfirmation' | 'resetConfirmation', reason?: Error): void {
    this.#host.transmit(type, encodeControl(type, this.channel, this.#host.settings.modulo), reason && { reason });
  }
}

/** Why requests on a PVC fail while its reset stays unconfirmed. */
export const OUT_OF_ORDER: Disruption = {
  kind: 'reset',
  by: 'outOfOrder',
  cause: RESET_CAUSE.outOfOrder,
  diagnostic: DIAGNOSTIC.resetTimeExpired,
};
