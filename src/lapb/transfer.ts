/**
 * Information transfer on a LAPB link, from one set-up to the next reset (X.25 2.4.5).
 *
 * The sending counters count frames, and never wrap: acknowledged <= next <= highest <= acknowledged + k.
 * `next` is V(S), and falls behind `highest` only while frames wait to be sent again.
 */
import type { Buffer } from 'buffer';
import type { Clock, Timer } from '../base/clock';
import { Queue } from '../base/queue';
import type { Frame, InformationFrame, SupervisoryFrame } from '../codec/frame-types';
import type { MessageOrigin } from '../transport/contract';
import type { FrameStats } from './counters';
import type { LapbOptions } from './options';

/** What information transfer needs from its link. */
export interface TransferOwner {
  readonly options: LapbOptions;
  readonly stats: FrameStats;
  readonly commandAddress: number;
  readonly responseAddress: number;
  transmit(frame: Frame<Uint8Array>, origin?: MessageOrigin): void;
  deliver(packet: Buffer, origin: MessageOrigin | undefined): void;
  /** Frames were acknowledged. */
  progressed(): void;
  /** N2 has run out. */
  giveUp(why: string): void;
}

interface Held {
  readonly packet: Uint8Array;
  readonly origin: MessageOrigin | undefined;
}

export class Transfer {
  readonly #link: TransferOwner;
  readonly #mask: number;

  readonly #waiting = new Queue<Held>();
  /** Unacknowledged frames, by N(S). */
  readonly #unacknowledged: (Held | undefined)[] = [];
  #acknowledged = 0;
  #next = 0;
  #highest = 0;
  #peerBusy = false;
  /** Timer recovery: T1 or T3 has run out, and no I frame leaves until our poll is answered. */
  #isPolling = false;
  #pollsLeft = 0;
  /** How often the oldest frame has been sent again (X.25 2.4.8.4). One count with the polls would drop a lossy link. */
  #resends = 0;

  #hasHeardPeer = false;
  #vr = 0;
  /** I frames received since we last sent an N(R). */
  #owed = 0;
  #hasRejected = false;
  #busy = false;
  #droppedWhileBusy = false;

  /** T1 while an answer is due, and T3 otherwise. */
  readonly #watchdog: Timer;
  #awaitsAnswer = false;
  readonly #t2: Timer;
  #isT2Running = false;
  #isOver = false;

  constructor(link: TransferOwner, clock: Clock) {
    this.#link = link;
    this.#mask = link.options.modulo - 1;
    this.#watchdog = clock.timer(() => this.#poll());
    this.#t2 = clock.timer(() => this.#acknowledge());
    this.#watch(true);
  }

  get vs(): number {
    return this.#next & this.#mask;
  }

  get vr(): number {
    return this.#vr;
  }

  /** Packets that wait for the window. */
  get waiting(): number {
    return this.#waiting.length;
  }

  /** Whether the peer has every packet that we were given. */
  get isFlushed(): boolean {
    return this.#waiting.length === 0 && this.#acknowledged === this.#highest;
  }

  /** Whether the peer has acknowledged a frame, which shows that it has seen every SABM of ours. */
  get isProven(): boolean {
    return this.#acknowledged > 0;
  }

  send(packet: Uint8Array, origin: MessageOrigin | undefined): void {
    this.#waiting.push({ packet, origin });
    this.#pump();
  }

  /** Enters or leaves the busy condition, in which I frames are dropped for the peer to send again. */
  setBusy(busy: boolean): void {
    if (busy === this.#busy) return;
    this.#busy = busy;
    const mustRepeat = !busy && this.#droppedWhileBusy;
    this.#droppedWhileBusy = false;
    if (mustRepeat) this.#reject(false);
    else this.#sendStatus(this.#link.responseAddress, false);
  }

  isValidNr(nr: number): boolean {
    return ((nr - this.#acknowledged) & this.#mask) <= this.#highest - this.#acknowledged;
  }

  /** Takes a frame whose N(R) is valid. */
  receive(frame: InformationFrame | SupervisoryFrame, isCommand: boolean, from: MessageOrigin | undefined): void {
    this.#hasHeardPeer = true;
    const moved = this.#rotateWindow(frame.nr);
    let isFresh = moved;
    if (frame.type === 'i') this.#receiveInformation(frame, from);
    else isFresh = this.#receiveSupervisory(frame, isCommand) || moved;
    if (this.#isOver) return;
    this.#pump();
    if (this.#owed > 0) this.#acknowledgeInTime();
    if (!this.#isPolling) this.#watch(isFresh);
    if (moved) this.#link.progressed();
  }

  /** Sends everything again, if the peer has shown no sign of the link. It has then taken none of it. */
  startAgain(): boolean {
    if (this.#hasHeardPeer) return false;
    this.#next = 0;
    this.#isPolling = false;
    this.#pump();
    this.#watch(true);
    return true;
  }

  stop(): void {
    this.#isOver = true;
    this.#watchdog.stop();
    this.#t2.stop();
  }

  #receiveInformation({ ns, pf, info }: InformationFrame, from: MessageOrigin | undefined): void {
    if (this.#busy) {
      this.#droppedWhileBusy = true;
      this.#sendStatus(this.#link.responseAddress, pf);
    } else if (ns === this.#vr) {
      this.#vr = (ns + 1) & this.#mask;
      this.#hasRejected = false;
      this.#owed++;
      if (pf) this.#sendStatus(this.#link.responseAddress, true);
      this.#link.deliver(info, from);
    } else if (!this.#hasRejected) {
      this.#reject(pf);
    } else if (pf) {
      this.#sendStatus(this.#link.responseAddress, true);
    }
  }

  /** Returns whether frames are to be sent again, so that T1 starts afresh. */
  #receiveSupervisory({ type, pf }: SupervisoryFrame, isCommand: boolean): boolean {
    this.#peerBusy = type === 'rnr';
    if (this.#peerBusy) this.#resends = 0;
    if (isCommand && pf) this.#sendStatus(this.#link.responseAddress, true);
    const answersPoll = !isCommand && pf && this.#isPolling;
    // Two busy ends would wait for each other for ever, so then an answer does not stop the count towards N2.
    if (answersPoll && !(this.#peerBusy && this.#busy)) this.#isPolling = false;
    if (!answersPoll && type !== 'rej') return false;
    const { n2 } = this.#link.options;
    const goesBack = this.#next > this.#acknowledged && !this.#peerBusy;
    this.#next = this.#acknowledged;
    if (goesBack && ++this.#resends > n2)
      this.#link.giveUp(`the peer did not take a frame that was sent ${n2 + 1} times`);
    return true;
  }

  #rotateWindow(nr: number): boolean {
    const before = this.#acknowledged;
    while ((this.#acknowledged & this.#mask) !== nr)
      this.#unacknowledged[this.#acknowledged++ & this.#mask] = undefined;
    this.#next = Math.max(this.#next, this.#acknowledged);
    if (this.#acknowledged > before) this.#resends = 0;
    return this.#acknowledged > before;
  }

  #pump(): void {
    const { options, commandAddress: address, stats } = this.#link;
    while (!this.#isPolling && !this.#peerBusy && this.#next - this.#acknowledged < options.k) {
      const ns = this.#next & this.#mask;
      const held = this.#next < this.#highest ? this.#unacknowledged[ns] : this.#waiting.shift();
      if (!held) return;
      this.#unacknowledged[ns] = held;
      if (this.#next++ < this.#highest) stats.retransmitted++;
      else this.#highest++;
      const { modulo } = options;
      this.#link.transmit(
        { type: 'i', address, pf: false, modulo, ns, nr: this.#report(), info: held.packet },
        held.origin,
      );
      if (!this.#awaitsAnswer) this.#watch(true);
    }
  }

  /** Runs T1 while frames are unacknowledged or the peer is busy, and T3 otherwise. Only `afresh` moves a running T1. */
  #watch(afresh: boolean): void {
    const { t1, t3 } = this.#link.options;
    const awaitsAnswer = this.#highest > this.#acknowledged || this.#peerBusy;
    if (!awaitsAnswer && t3 === 0) this.#watchdog.stop();
    else if (!awaitsAnswer) this.#watchdog.start(t3);
    else if (afresh || !this.#awaitsAnswer) this.#watchdog.start(t1);
    this.#awaitsAnswer = awaitsAnswer;
  }

  #poll(): void {
    const { options, stats, commandAddress } = this.#link;
    // A poll after T3 is a first try. After T1 it is a repeat, and N2 counts those.
    if (!this.#isPolling) this.#pollsLeft = this.#awaitsAnswer ? options.n2 : options.n2 + 1;
    if (this.#awaitsAnswer) stats.timeouts++;
    if (this.#pollsLeft-- === 0) {
      this.#link.giveUp(`the peer did not answer ${options.n2} polls, ${options.t1} ms apart`);
      return;
    }
    this.#isPolling = true;
    this.#awaitsAnswer = true;
    this.#watchdog.start(options.t1);
    this.#sendStatus(commandAddress, true);
  }

  #acknowledgeInTime(): void {
    const { t2, k } = this.#link.options;
    if (t2 === 0 || this.#owed >= k) this.#acknowledge();
    else if (!this.#isT2Running) {
      this.#isT2Running = true;
      this.#t2.start(t2);
    }
  }

  #acknowledge(): void {
    this.#sendStatus(this.#link.responseAddress, false);
  }

  #reject(pf: boolean): void {
    this.#hasRejected = true;
    this.#sendSupervisory('rej', this.#link.responseAddress, pf);
  }

  #sendStatus(address: number, pf: boolean): void {
    this.#sendSupervisory(this.#busy ? 'rnr' : 'rr', address, pf);
  }

  #sendSupervisory(type: SupervisoryFrame['type'], address: number, pf: boolean): void {
    this.#link.transmit({ type, address, pf, modulo: this.#link.options.modulo, nr: this.#report() });
  }

  /** The N(R) for a frame that is about to leave. */
  #report(): number {
    if (this.#isT2Running) this.#t2.stop();
    this.#isT2Running = false;
    this.#owed = 0;
    return this.#vr;
  }
}
