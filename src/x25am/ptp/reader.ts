/** PTP's read queue, and all that waits for a read. Data packets themselves wait in the engine, inside its window. */
import type { Buffer } from 'buffer';
import { ByteCollector } from '../../base/bytes';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { Packet } from '../../codec/packet-types';
import type { Failure } from '../basics/errors';
import { words } from '../basics/setparam-values';
import { type Request, RequestQueue } from '../file-system/request';
import { asDisconnected, asReset } from '../subdevice/losses';
import type { Loss, ProtocolHost } from '../subdevice/protocol';
import { Inlet, type Piece } from './inlet';
import type { Mode } from './mode';
import { isMode2Packet, toBuffer } from './mode2-buffers';

/** Something other than data for a read to report: mode 2 shows the packet, if there is one. */
interface Report {
  readonly packet?: Packet | undefined;
  readonly failure?: Failure | undefined;
}

/** What SETMODE 31 has chosen. */
export interface Exchange {
  readonly mode: Mode;
  readonly passThrough: boolean;
  readonly borrowsWrites: boolean;
  /** This read is about to report a loss, which the application then need not hear of from a write. */
  reportsLoss(request: Request): void;
}

export class Reader {
  /** The first read's data so far. In mode 0 it outlasts a cancel. */
  readonly collected = new ByteCollector();
  /** Mode 3: the last packet of that data. */
  block: Piece | undefined;
  /** Mode 3: how many packets step one of a two-step read has counted. */
  promised = 0;
  /** The data of the one Interrupt that may be held. */
  interrupt: Buffer | undefined;

  readonly #subdevice: ProtocolHost;
  readonly #exchange: Exchange;
  readonly #reads = new RequestQueue();
  /** Where data comes from. It outlasts a remote clear, so that nothing received is lost. */
  #inlet: Inlet | undefined;
  /** To be reported before any data: a packet whose size step one has given, or what a stopped subdevice missed. */
  #ahead: Report | undefined;
  /** To be reported after all data: the end of the call. */
  #behind: Report | undefined;
  /** Bytes that did not fit in `collected`. */
  #dropped = 0;
  /** The Q bit of the latest packet taken. */
  #q = false;

  constructor(subdevice: ProtocolHost, exchange: Exchange) {
    this.#subdevice = subdevice;
    this.#exchange = exchange;
  }

  get isPending(): boolean {
    return this.#reads.first !== undefined;
  }

  get holdsInput(): boolean {
    const circuit = this.#inlet?.circuit;
    return this.interrupt !== undefined || circuit?.isInRecord === true || (circuit?.unread.length ?? 0) > 0;
  }

  /** Whether the next read will fail for a reset that has already happened. */
  get hasOldReset(): boolean {
    const report = this.#ahead ?? this.#unreadReset;
    return report?.failure !== undefined && !(report.packet && this.#exchange.mode.showsPackets);
  }

  // What modes use.

  get longestRecord(): number {
    return this.#subdevice.line.config.maxiosize;
  }

  get waiting(): Iterable<Piece> {
    return this.#inlet?.waiting ?? [];
  }

  get packetSize(): number {
    return this.#inlet?.packetSize ?? 0;
  }

  /** Whether no more packets can come. */
  get isOver(): boolean {
    return this.#inlet?.circuit.end !== undefined;
  }

  peek(): Piece | undefined {
    return this.#inlet?.peek();
  }

  take(): Piece | undefined {
    const packet = this.#inlet?.take();
    if (packet) this.#q = packet.q;
    return packet;
  }

  /** It is confirmed only now, so the peer can never have two waiting. */
  takeInterrupt(): Buffer | undefined {
    const { interrupt } = this;
    if (!interrupt) return undefined;
    this.interrupt = undefined;
    this.#inlet?.circuit.confirmInterrupt();
    return interrupt;
  }

  /** Adds to `collected`, up to `room` bytes in all. */
  collect(data: Buffer, room: number): void {
    const count = Math.min(data.length, room - this.collected.length);
    this.collected.add(count === data.length ? data : data.subarray(0, count));
    this.#dropped += data.length - count;
  }

  takeDropped(): number {
    const dropped = this.#dropped;
    this.#dropped = 0;
    return dropped;
  }

  readonly dropPartial = (): void => {
    this.collected.clear();
    this.block = undefined;
    this.promised = this.#dropped = 0;
  };

  // What the protocol reports.

  post(request: Request): void {
    this.#reads.push(request);
    if (this.#reads.first === request) this.serve();
    // Behind a mode 2 read that waits for the next call, it would get that call's data.
    else if (request.call !== undefined) this.#failIfFutile(request);
  }

  /** Completes as many reads as there is something for. */
  serve(): void {
    for (let request = this.#reads.first; request; request = this.#reads.first) {
      this.#serveOne(request);
      if (!request.ended) return;
    }
  }

  /** With `undefined`, the subdevice has left its PVC. */
  began(circuit: VirtualCircuit | undefined): void {
    this.#forget();
    this.#inlet = circuit && new Inlet(circuit);
    this.#skipReset();
  }

  connected(packetSize: number | undefined): void {
    if (this.#inlet) this.#inlet.size = packetSize;
  }

  /** Gives a packet that is not queued to the first mode 2 read. With none it is dropped, unless it brings a reply. */
  show(packet: Packet): void {
    const request = this.#reads.first;
    const isReply = packet.type === 'callAccepted' && Boolean(packet.userData?.length);
    if (!this.#exchange.mode.showsPackets || (request ? this.#tell(request, { packet }) : !isReply)) return;
    this.#ahead = { packet };
    this.serve();
  }

  reset({ failure, why, isKnown }: Loss): void {
    this.#forget();
    if (isKnown || this.#tellAll({ packet: why.packet, failure }) || this.#subdevice.files.size === 0)
      this.#skipReset();
    else if (!this.#unreadReset) this.#ahead = { failure };
  }

  /** `awaitsAnswer`: the application wrote the Clear itself, and its reads get the confirmation. */
  ended({ failure, why, isKnown }: Loss, awaitsAnswer: boolean): void {
    if (isKnown || (why.by !== 'peer' && why.by !== 'restart' && why.by !== 'link')) this.discard();
    if (isKnown && !awaitsAnswer) this.#reads.failAll(failure);
    if (isKnown) return;
    // A read can come later only once the line has been started again, so it must not be told that the line is stopped.
    this.#behind = { packet: why.packet, failure: this.isPending ? failure : asDisconnected(failure) };
    this.serve();
  }

  /** The answer to the application's own Clear, or the lack of one. */
  cleared(packet: Packet | undefined, failure: Failure | undefined): void {
    const report = { packet, failure };
    if (this.isPending && !this.#tellAll(report)) this.#ahead = report;
  }

  failAll(failure: Failure): void {
    // The rest of a cleared call's input stays readable, so the start of its record must too.
    if (!this.isOver) this.dropPartial();
    this.#reads.failAll(failure);
  }

  /** Throws away all that has been received. A PVC goes on, so its packets are acknowledged. */
  discard(): void {
    this.takeInterrupt();
    this.#skipReset();
    while (this.take());
    // The next open could not tell the rest of a record from a whole one.
    this.#inlet?.circuit.skipRecord();
    this.#forget();
  }

  modeChanged(): void {
    if (this.collected.length > 0) this.#inlet?.giveBack(this.collected.take(), this.#q);
    this.promised = 0;
    if (!this.#ahead?.failure) this.#ahead = undefined;
    if (this.#exchange.mode.headerLength === 0) this.takeInterrupt();
  }

  #forget(): void {
    this.dropPartial();
    this.#inlet?.forget();
    this.interrupt = undefined;
    this.#ahead = undefined;
    this.#behind = undefined;
  }

  get #unreadReset(): Report | undefined {
    const next = this.#inlet?.circuit.next;
    if (next?.type !== 'reset') return undefined;
    return { packet: next.why.packet, failure: asReset(this.#subdevice.connection.failureFor(next.why)) };
  }

  #skipReset(): void {
    if (this.#inlet?.circuit.next?.type === 'reset') this.#inlet.circuit.read();
  }

  #serveOne(request: Request): void {
    const { mode } = this.#exchange;
    const { connection } = this.#subdevice;
    const report = this.#ahead ?? this.#unreadReset;
    if (report) {
      const lineIsDown = this.#inlet?.circuit.isPermanent ? connection.obstacle : undefined;
      if (!this.#tell(request, lineIsDown ? { failure: lineIsDown } : report)) return;
      if (this.#ahead) this.#ahead = undefined;
      else this.#skipReset();
      return;
    }
    const limit = this.#twoStepLimit(request);
    if (limit === undefined) {
      // After a change of mode: what a cancelled mode 0 read took beyond MAXIOSIZE.
      if (this.#dropped > 0 && this.collected.length === 0) request.dropped += this.takeDropped();
      mode.read(this, request);
    } else {
      const size = mode.twoStep?.size(this, limit);
      if (size !== undefined) request.finish(words(size));
    }
    if (request.ended || !connection.obstacle) return;
    this.dropPartial();
    if (!this.#behind) this.#failIfFutile(request);
    else if (this.#tellAll(this.#behind)) this.#behind = undefined;
  }

  #failIfFutile(request: Request): void {
    const { connection, line } = this.#subdevice;
    const noCallCanCome = connection.isFree ? line.callsBarred : undefined;
    const failure = this.#waitsWithoutCall(request) ? noCallCanCome : connection.obstacle;
    if (failure) this.#tell(request, { failure });
  }

  /** A mode 2 read waits for an Incoming Call, or for the answer to a Call Request or a Clear. */
  #waitsWithoutCall(request: Request): boolean {
    const { config, line, connection } = this.#subdevice;
    if (!this.#exchange.mode.showsPackets || config.pvc !== undefined || line.obstacle) return false;
    return request.call === undefined || connection.circuit !== undefined || connection.awaitsOwnClear;
  }

  #twoStepLimit({ operation, data }: Request): number | undefined {
    return operation === 'writeread' ? this.#exchange.mode.twoStep?.limit(data) : undefined;
  }

  /** Ends the request with the report. Says whether that used it up, which step one of a two-step read does not. */
  #tell(request: Request, { packet, failure }: Report): boolean {
    const { mode, passThrough } = this.#exchange;
    if (failure) this.#exchange.reportsLoss(request);
    if (!mode.showsPackets || !packet || !isMode2Packet(packet)) {
      if (failure) request.fail(failure);
      else request.finish();
      return true;
    }
    const buffer = toBuffer(packet, passThrough);
    const isStepOne = this.#twoStepLimit(request) !== undefined;
    if (isStepOne) request.finish(words(buffer.length));
    else request.finishWithin(buffer);
    return !isStepOne;
  }

  #tellAll(report: Report): boolean {
    let isUsed = false;
    for (let request = this.#reads.first; request; request = this.#reads.first) {
      isUsed = this.#tell(request, report) || isUsed;
    }
    return isUsed;
  }
}
