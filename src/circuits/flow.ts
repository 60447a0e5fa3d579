/**
 * Data transfer on one circuit: both windows, and the queues behind them (X.25 4.3, 4.4).
 *
 * The counters count packets since the last reset, and never wrap; only the numbers on the wire do.
 *
 *   sending     acknowledged <= sent <= acknowledged + window
 *   receiving   reported <= released <= received <= reported + window
 *               read <= released <= read + read-ahead
 */
import type { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import type { Timer } from '../base/clock';
import { Queue, withItem } from '../base/queue';
import { DIAGNOSTIC } from '../codec/diagnostics';
import { behindHeader, encodeData, encodeFlowControl } from '../codec/packet-encode';
import { headerLength } from '../codec/packet-layout';
import type { DataPacket, FlowControlPacket } from '../codec/packet-types';
import type { Arrivals } from './arrivals';
import type { Fault } from './call-rules';
import type { CircuitHost } from './host';
import type { CircuitHandler, CircuitStats, Outgoing } from './types';

/** The agreed sizes of one direction. */
export interface FlowSizes {
  readonly packetSize: number;
  readonly window: number;
}

/** What data transfer needs from its circuit. */
export interface FlowOwner {
  readonly channel: number;
  readonly owner: CircuitHandler | undefined;
  readonly stats: CircuitStats;
  readonly sending: FlowSizes;
  readonly receiving: FlowSizes;
  /** Whether packets of data transfer may be sent now. */
  readonly isFlowing: boolean;
  timedOut(diagnostic: number): void;
}

/** How long a first window may stand still before the observer is told, in milliseconds. */
const STALL = 10_000;

const segmentsOf = (length: number): number => (length + 63) >> 6;

export class Flow {
  readonly #host: CircuitHost;
  readonly #circuit: FlowOwner;
  readonly #mask: number;

  readonly #outbound = new Queue<Outgoing>();
  /** How much of the first message has left. */
  #offset = 0;
  /** Messages with D = 1 that have left, each with the count of packets whose acknowledgement confirms it. */
  #unconfirmed: Queue<{ readonly message: Outgoing; readonly count: number }> | undefined;
  #sent = 0;
  #acknowledged = 0;
  /** The M bit of the last packet sent. */
  #sentMore = false;
  #peerBusy = false;
  #pumping = false;

  readonly #arrivals: Arrivals;
  #received = 0;
  #read = 0;
  #released = 0;
  #reported = 0;
  /** The unread packets with D = 1, by their count. Reading ahead stops at the first. */
  #toConfirm: Queue<number> | undefined;
  #acknowledgement: 'none' | 'atEndOfTurn' | 'now' = 'none';
  /** The Q bit of the M-bit sequence that is arriving. */
  #sequenceQ: boolean | undefined;
  #busy = false;

  #windowStatusTimer: Timer | undefined;
  #windowRotationTimer: Timer | undefined;
  #stallTimer: Timer | undefined;

  constructor(host: CircuitHost, circuit: FlowOwner, arrivals: Arrivals) {
    this.#arrivals = arrivals;
    this.#host = host;
    this.#circuit = circuit;
    this.#mask = host.settings.modulo - 1;
    const { clock } = host.settings;
    const { windowStatus, windowRotation } = host.policy.timers;
    if (windowStatus > 0) this.#windowStatusTimer = clock.timer(() => this.#sendStatus());
    if (windowRotation > 0) this.#windowRotationTimer = clock.timer(() => circuit.timedOut(DIAGNOSTIC.dataTimeExpired));
  }

  get queued(): number {
    return this.#outbound.length;
  }

  get isMidRecord(): boolean {
    return this.#sentMore || this.#sequenceQ !== undefined;
  }

  get unacknowledged(): number {
    return this.#sent - this.#acknowledged;
  }

  enqueue(message: Outgoing): void {
    this.#outbound.push(message);
    this.#host.queued++;
    this.pump();
    if (this.#outbound.length > 0 && !message.owned) message.data = copyOf(message.data);
  }

  trySend(data: Uint8Array, q: boolean, m: boolean): boolean {
    if (this.#outbound.length > 0 || data.length > this.#circuit.sending.packetSize || !this.#maySend()) return false;
    this.#sendPacket(behindHeader(this.#host.settings.modulo, data, 0, data.length), q, false, m);
    return true;
  }

  withdraw(message: object): boolean {
    if ((this.#offset > 0 && message === this.#outbound.peek()) || !this.#outbound.remove(message)) return false;
    this.#host.queued--;
    this.#host.observer.withdrawn?.();
    return true;
  }

  /** Sends all that the window allows. */
  pump(): void {
    if (this.#pumping) return;
    this.#pumping = true;
    for (let message = this.#sendable(); message; message = this.#sendable()) this.#sendPacketOf(message);
    this.#pumping = false;
    if (this.#outbound.length > 0 && this.#host.congested) this.#host.stall(this);
    else if (this.#acknowledged === 0) this.#watchForStall();
    if (this.#acknowledgement === 'now') this.flushAcknowledgement();
  }

  releaseSkipped(): void {
    for (let packet = this.#arrivals.takeSkipped(); packet; packet = this.#arrivals.takeSkipped())
      this.release(packet.d);
  }

  /** Lets P(R) move past one more packet that was taken. */
  release(urgent: boolean): void {
    if (!this.#circuit.isFlowing) return;
    if (this.#toConfirm?.peek() === this.#read) this.#toConfirm.shift();
    this.#read++;
    this.#openWindow(urgent);
  }

  #openWindow(urgent: boolean): void {
    const { window } = this.#circuit.receiving;
    const { policy, readAhead } = this.#host;
    const released = Math.min(this.#read + (readAhead?.(window) ?? 0), this.#toConfirm?.peek() ?? this.#received);
    if (released <= this.#released) return;
    this.#released = released;
    // A network acknowledges without waiting for a full window, and reading ahead stands in for one.
    const acknowledge = readAhead ? 'endOfTurn' : policy.acknowledge;
    const windowIsFull = released - this.#reported >= window;
    if (urgent || acknowledge === 'eachPacket' || (acknowledge === 'fullWindow' && windowIsFull)) {
      this.#acknowledgement = 'now';
      // Data can be sendable only on the way to a `pump`, which will carry the P(R).
      if (!this.#sendable()) this.flushAcknowledgement();
    } else if (acknowledge === 'endOfTurn' && this.#acknowledgement === 'none') {
      this.#acknowledgement = 'atEndOfTurn';
      this.#host.acknowledgeLater(this);
    } else if (this.#reported === 0) this.#watchForStall();
  }

  flushAcknowledgement(): void {
    if (this.#acknowledgement !== 'none') this.#sendStatus();
  }

  setBusy(busy: boolean): void {
    if (busy === this.#busy) return;
    this.#busy = busy;
    this.#sendStatus();
  }

  receiveData(packet: DataPacket): Fault | undefined {
    const fault = this.#dataFault(packet) ?? this.#prFault(packet.pr);
    if (fault) return fault;
    if (packet.d) this.#toConfirm = withItem(this.#toConfirm, this.#received);
    this.#received++;
    this.#sequenceQ = packet.m ? packet.q : undefined;
    this.#arrivals.add(packet);
    const { stats } = this.#circuit;
    stats.packetsReceived++;
    stats.bytesReceived += packet.userData.length;
    stats.segmentsReceived += segmentsOf(packet.userData.length);
    const moved = this.#rotateWindow(packet.pr);
    this.releaseSkipped();
    this.#circuit.owner?.readable?.();
    if (this.#host.readAhead && this.#circuit.isFlowing) this.#openWindow(false);
    this.#goOn(moved);
    return undefined;
  }

  receiveFlowControl(packet: FlowControlPacket): Fault | undefined {
    const fault = this.#prFault(packet.pr);
    if (fault) return fault;
    this.#peerBusy = packet.type === 'rnr';
    const moved = this.#rotateWindow(packet.pr);
    this.#circuit.owner?.flowControl?.(packet);
    this.#goOn(moved);
    return undefined;
  }

  /** Data transfer begins, or goes on after a reset, which has lifted any RNR of ours. */
  begin(): void {
    if (this.#busy) this.#sendStatus();
    else if (this.#circuit.isFlowing) this.#windowStatusTimer?.start(this.#host.policy.timers.windowStatus);
    this.pump();
  }

  /** Stops for good, keeping what has arrived. Returns the messages that will never leave or be confirmed. */
  halt(): Outgoing[] {
    this.#windowStatusTimer?.stop();
    this.#windowRotationTimer?.stop();
    this.#stopWatching();
    this.#host.unstall(this);
    this.#host.queued -= this.#outbound.length;
    this.#acknowledgement = 'none';
    this.#offset = 0;
    const unconfirmed = this.#unconfirmed?.drain() ?? [];
    return [...unconfirmed.map(({ message }) => message), ...this.#outbound.drain()];
  }

  /** Goes back to the start, dropping everything in transit. Returns what `halt` does. */
  restart(): Outgoing[] {
    this.#sent = this.#acknowledged = this.#received = this.#read = this.#released = this.#reported = 0;
    this.#toConfirm = undefined;
    this.#peerBusy = this.#sentMore = false;
    this.#sequenceQ = undefined;
    return this.halt();
  }

  /**
   * An end that acknowledges only full windows, as X25AM does, waits for ever on a sender with a smaller window. That
   * shows in the first window, at either end. Later stalls are the work of a slow reader.
   */
  #stallEvidence(): string | undefined {
    if (!this.#circuit.isFlowing || this.#host.readAhead) return undefined;
    if (this.#acknowledged === 0 && this.#outbound.length > 0 && !this.#peerBusy) {
      return `the peer has acknowledged none of ${this.#sent} packets: it is not reading, or waits for more`;
    }
    const isStarved = this.#reported === 0 && this.#released === this.#received && this.#sequenceQ !== undefined;
    return isStarved ? `the peer has stopped in the middle of a record, after ${this.#received} packets` : undefined;
  }

  #watchForStall(): void {
    if (this.#stallTimer || !this.#stallEvidence()) return;
    this.#stallTimer = this.#host.settings.clock.timer(() => {
      const evidence = this.#stallEvidence();
      if (evidence) this.#host.observer.stalled?.(this.#circuit, evidence);
    });
    this.#stallTimer.start(STALL);
  }

  #stopWatching(): void {
    this.#stallTimer?.stop();
    this.#stallTimer = undefined;
  }

  #maySend(): boolean {
    if (this.#peerBusy || this.#sent - this.#acknowledged >= this.#circuit.sending.window) return false;
    return this.#circuit.isFlowing && !this.#host.congested;
  }

  #sendable(): Outgoing | undefined {
    const message = this.#outbound.peek();
    return message && this.#maySend() ? message : undefined;
  }

  #sendPacketOf(message: Outgoing): void {
    const { packetSize } = this.#circuit.sending;
    const { data, q = false, d = false, m = false } = message;
    const start = this.#offset;
    const size = Math.min((start === 0 && message.firstPacketSize) || packetSize, packetSize);
    const end = Math.min(start + size, data.length);
    const isLast = end === data.length;
    this.#sendPacket(behindHeader(this.#host.settings.modulo, data, start, end), q, isLast && d, !isLast || m);
    this.#offset = isLast ? 0 : end;
    if (!isLast) return;
    this.#host.queued--;
    if (d && message.confirmed) this.#unconfirmed = withItem(this.#unconfirmed, { message, count: this.#sent });
    this.#outbound.shift()?.sent?.();
  }

  #sendPacket(bytes: Buffer, q: boolean, d: boolean, m: boolean): void {
    const { channel, stats } = this.#circuit;
    if (this.#sent === this.#acknowledged) this.#windowRotationTimer?.start(this.#host.policy.timers.windowRotation);
    this.#sentMore = m;
    const ps = this.#sent++ & this.#mask;
    const { modulo } = this.#host.settings;
    this.#host.transmit('data', encodeData(bytes, channel, modulo, ps, this.#report(), q, d, m));
    const length = bytes.length - headerLength(modulo);
    stats.packetsSent++;
    stats.bytesSent += length;
    stats.segmentsSent += segmentsOf(length);
  }

  #sendStatus(): void {
    if (!this.#circuit.isFlowing) return;
    const type = this.#busy ? 'rnr' : 'rr';
    const { modulo } = this.#host.settings;
    this.#host.transmit(type, encodeFlowControl(type, this.#circuit.channel, modulo, this.#report()));
  }

  /** The P(R) for a packet that is about to leave. */
  #report(): number {
    if (this.#reported === 0 && this.#released > 0) this.#stopWatching();
    this.#reported = this.#released;
    this.#acknowledgement = 'none';
    this.#windowStatusTimer?.start(this.#host.policy.timers.windowStatus);
    return this.#reported & this.#mask;
  }

  #rotateWindow(pr: number): boolean {
    const newly = (pr - this.#acknowledged) & this.#mask;
    if (newly === 0) return false;
    if (this.#acknowledged === 0) this.#stopWatching();
    this.#acknowledged += newly;
    if (this.#sent === this.#acknowledged) this.#windowRotationTimer?.stop();
    else this.#windowRotationTimer?.start(this.#host.policy.timers.windowRotation);
    return true;
  }

  #goOn(windowMoved: boolean): void {
    while ((this.#unconfirmed?.peek()?.count ?? Infinity) <= this.#acknowledged) {
      this.#unconfirmed?.shift()?.message.confirmed?.();
    }
    this.pump();
    if (windowMoved && this.#circuit.isFlowing) this.#circuit.owner?.acknowledged?.();
  }

  #dataFault({ ps, q, userData }: DataPacket): Fault | undefined {
    const { packetSize, window } = this.#circuit.receiving;
    const expected = this.#received & this.#mask;
    if (ps !== expected) return { diagnostic: DIAGNOSTIC.invalidPs, detail: `P(S) was ${ps}, not ${expected}` };
    if (this.#received - this.#reported >= window) {
      return { diagnostic: DIAGNOSTIC.invalidPs, detail: `P(S) ${ps} is outside the window of ${window}` };
    }
    if (userData.length > packetSize) {
      return { diagnostic: DIAGNOSTIC.tooLong, detail: `${userData.length} bytes in a packet of size ${packetSize}` };
    }
    if (this.#sequenceQ === !q && this.#host.policy.checksQ) {
      return { diagnostic: DIAGNOSTIC.inconsistentQ, detail: 'the Q bit changed inside an M-bit sequence' };
    }
    return undefined;
  }

  #prFault(pr: number): Fault | undefined {
    if (((pr - this.#acknowledged) & this.#mask) <= this.#sent - this.#acknowledged) return undefined;
    const range = `${this.#acknowledged & this.#mask} to ${this.#sent & this.#mask}`;
    return { diagnostic: DIAGNOSTIC.invalidPr, detail: `P(R) was ${pr}, outside ${range}` };
  }
}
