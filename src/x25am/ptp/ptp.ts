/** The process-to-process protocol: a read queue, a write queue, and the mode that says what their buffers mean. */
import type { VirtualCircuit } from '../../circuits/circuit';
import type { CallPacket, InterruptPacket, Packet } from '../../codec/packet-types';
import { SETMODE, SETMODE_BITS } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import type { BufferSizes } from '../calls/xot-sizes';
import type { OpenFile } from '../file-system/open-file';
import type { Request } from '../file-system/request';
import type { ProtocolHost } from '../subdevice/protocol';
import { countFault, type Loss, type Protocol } from '../subdevice/protocol';
import { finishSetmode, firstPacketSize, restoreShared } from '../subdevice/setmode';
import type { Mode } from './mode';
import { MODE_0 } from './mode0';
import { MODE_1 } from './mode1';
import { MODE_2 } from './mode2';
import { MODE_3 } from './mode3';
import { type Exchange, Reader } from './reader';
import { Writer } from './writer';

const MODES: readonly Mode[] = [MODE_0, MODE_1, MODE_2, MODE_3];

export class Ptp implements Protocol, Exchange {
  mode: Mode = MODE_0;
  passThrough = false;
  readonly #subdevice: ProtocolHost;
  readonly #reader: Reader;
  readonly #writer: Writer;

  constructor(subdevice: ProtocolHost) {
    this.#subdevice = subdevice;
    this.#reader = new Reader(subdevice, this);
    this.#writer = new Writer(subdevice, this, this.#reader);
  }

  get readsCalls(): boolean {
    return this.mode.showsPackets && this.#reader.isPending;
  }

  /** A record that can leave at once is then copied only into its packets. */
  get borrowsWrites(): boolean {
    return this.mode === MODE_0;
  }

  get holdsInput(): boolean {
    return this.#reader.holdsInput;
  }

  get isWritingRecord(): boolean {
    return this.#writer.record.isOpen;
  }

  reportsLoss(request: Request): void {
    this.#writer.record.reportedBy(request);
  }

  closed(_file: OpenFile, isLast: boolean): void {
    if (!isLast) return;
    this.#writer.record.forget();
    this.#reader.discard();
    this.#choose(MODE_0, false);
  }

  read(request: Request): void {
    const fault = countFault(request, this.#subdevice.line.config.maxiosize, this.mode.headerLength);
    if (fault) request.fail(fault);
    else this.#reader.post(request);
  }

  write(request: Request): void {
    const { mode } = this;
    const { data } = request;
    const fault = countFault(request, this.#subdevice.line.config.maxiosize, mode.headerLength);
    if (fault) request.fail(fault);
    else if (this.sendsNothing(request)) this.#reader.post(request);
    else if (data.length >= mode.headerLength) mode.write(this.#writer, request);
    else request.fail(failure('BAD_BUFFER', `a buffer of ${data.length} bytes has no room for the MCW`));
  }

  sendsNothing({ operation, data }: Request): boolean {
    return operation === 'writeread' && this.mode.twoStep?.limit(data) !== undefined;
  }

  disconnect(request: Request): void {
    this.#subdevice.connection.disconnect(request);
    // Even after the peer has cleared, CONTROL 12 says that the application is done with the call.
    this.#reader.discard();
  }

  setmode(request: Request): boolean {
    if (request.code === SETMODE.DATA_MODE) this.#setDataMode(request);
    else if (request.code !== SETMODE.RESTORE) return false;
    else if (this.#change(request, MODE_0, false)) {
      restoreShared(this.#subdevice, request);
      finishSetmode(request);
    }
    return true;
  }

  setparam(): boolean {
    return false;
  }

  began(circuit: VirtualCircuit): void {
    this.#reader.began(circuit);
    this.#writer.began(circuit);
  }

  left(): void {
    this.#reader.began(undefined);
  }

  connected(sizes: BufferSizes | undefined): void {
    this.#reader.connected(sizes?.receiving);
    this.#writer.packetSize = sizes?.sending;
  }

  offered(call: CallPacket): void {
    this.#reader.show(call);
  }

  readable(): void {
    this.#reader.serve();
  }

  interrupted({ userData }: InterruptPacket): void {
    this.#reader.interrupt = userData;
    if (this.mode.headerLength === 0) this.#reader.takeInterrupt();
    else this.#reader.serve();
  }

  packet(packet: Packet): void {
    this.#reader.show(packet);
  }

  reset(loss: Loss): void {
    this.#writer.reset(loss);
    this.#reader.reset(loss);
  }

  ended(loss: Loss): void {
    this.#reader.ended(loss, this.#subdevice.connection.awaitsOwnClear);
  }

  failAll(why: Failure): void {
    this.#writer.failAll(why);
    this.#reader.failAll(why);
  }

  #setDataMode(request: Request): void {
    const { FIRST_PACKET_SIZE, PASS_THROUGH } = SETMODE_BITS;
    const previousSize = this.#subdevice.settings.firstPacketSize;
    const previous =
      (previousSize ? FIRST_PACKET_SIZE : 0) | (this.passThrough ? PASS_THROUGH : 0) | MODES.indexOf(this.mode);
    const { param1 = previous } = request;
    const number = param1 & ~(FIRST_PACKET_SIZE | PASS_THROUGH);
    const mode = MODES[number];
    const size = firstPacketSize(this.#subdevice, request);
    if (!mode) request.fail(failure('NOT_ALLOWED', `the mode must be 0, 1, 2 or 3, got ${number}`));
    else if (typeof size !== 'number') request.fail(size);
    else if (this.#change(request, mode, (param1 & PASS_THROUGH) !== 0)) {
      this.#subdevice.setFirstPacketSize(size);
      finishSetmode(request, previous, previousSize);
    }
  }

  /** Changes the mode, or fails the request if that would change the meaning of a pending one. */
  #change(request: Request, mode: Mode, passThrough: boolean): boolean {
    const matters = mode !== this.mode || (mode.showsPackets && passThrough !== this.passThrough);
    if (matters && (this.#reader.isPending || this.#writer.isPending)) {
      request.fail(failure('WRONG_STATE', 'the mode cannot change while a read or write is pending'));
      return false;
    }
    this.#choose(mode, passThrough);
    return true;
  }

  #choose(mode: Mode, passThrough: boolean): void {
    const isNew = mode !== this.mode;
    this.mode = mode;
    this.passThrough = passThrough;
    if (isNew) this.#reader.modeChanged();
  }
}
