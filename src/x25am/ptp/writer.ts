/** PTP's write queue. The engine cuts and paces the data; this ties its progress to the requests. */
import { Buffer } from 'buffer';
import { ignore } from '../../base/async';
import { copyOf, viewOf } from '../../base/bytes';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { Disruption } from '../../circuits/disruption';
import type { ClearFields, Outgoing, OutgoingInterrupt } from '../../circuits/types';
import { DISCONNECT_REASON } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import { longestInterrupt } from '../calls/screen';
import { type Request, RequestQueue } from '../file-system/request';
import type { Loss, ProtocolHost } from '../subdevice/protocol';
import { MCW } from './mcw';
import { OpenRecord } from './open-record';
import type { Exchange, Reader } from './reader';

export class Writer {
  readonly subdevice: ProtocolHost;
  readonly record = new OpenRecord();
  /** The application's packet size, where it may not be the wire's. */
  packetSize: number | undefined;
  readonly #exchange: Exchange;
  readonly #reader: Reader;
  readonly #writes = new RequestQueue();
  /** The latest WRITE of a Clear, which waits in the call's own queue. */
  #clear: Request | undefined;
  /** Packets that are full by the application's size and have M set, and do not yet fill one of the wire's. */
  #short: { readonly data: Buffer; readonly q: boolean } | undefined;

  constructor(subdevice: ProtocolHost, exchange: Exchange, reader: Reader) {
    this.subdevice = subdevice;
    this.#exchange = exchange;
    this.#reader = reader;
  }

  get isPending(): boolean {
    return this.#writes.first !== undefined || this.#clear?.ended === false;
  }

  get passThrough(): boolean {
    return this.#exchange.passThrough;
  }

  /** Sends `data` in as many packets as it takes. `bits` are those of an MCW, with D in mode 2's place. */
  sendBlock(request: Request, data: Buffer, bits: number): void {
    const circuit = this.#circuitFor(request);
    if (circuit) this.#send(circuit, request, data, bits, this.subdevice.settings.firstPacketSize);
  }

  /** Sends one packet, and throws away what does not fit. */
  sendPacket(request: Request, data: Buffer, bits: number): void {
    const circuit = this.#circuitFor(request);
    if (!circuit) return;
    const fitting = data.subarray(0, this.packetSize ?? circuit.sending.packetSize);
    request.dropped = data.length - fitting.length;
    this.#send(circuit, request, fitting, bits, 0);
  }

  sendInterrupt(request: Request, data: Buffer): void {
    const { line, connection } = this.subdevice;
    const most = longestInterrupt(line.config);
    if (data.length < 1 || data.length > most) {
      const allowed = most === 1 ? '1 byte' : `1 to ${most} bytes`;
      request.fail(
        failure('BAD_BUFFER', `an interrupt has ${allowed} in X.25 of ${line.config.x25v}, got ${data.length}`),
      );
      return;
    }
    const circuit = this.#circuitFor(request);
    if (!circuit) return;
    const interrupt: OutgoingInterrupt = {
      data,
      sent: (): void => this.done(request),
      confirmed: (): void => this.#reader.show({ type: 'interruptConfirmation', channel: 1, modulo: 8 }),
      failed: (why): void => {
        // Once it has left, a WRITEREAD is a read like any other.
        if (request.queue === this.#writes) this.#fail(request, connection.failureFor(why));
      },
    };
    this.#writes.push(request);
    request.onCancel = (): void => void circuit.withdraw(interrupt);
    circuit.interrupt(interrupt);
  }

  /** A WRITE completes with the confirmation, and a WRITEREAD reads it. */
  sendClear(request: Request, fields: ClearFields): void {
    const { connection } = this.subdevice;
    if (request.operation === 'write') {
      this.#clear = request;
      connection.finishWhenCleared(request);
    }
    connection.clear(fields, {
      reason: DISCONNECT_REASON.CLEAR_SENT,
      detail: 'the application wrote a Clear',
      onCleared: (answer, unanswered): void => this.#reader.cleared(answer, unanswered),
    });
    if (request.operation === 'writeread') this.done(request);
  }

  /** The write is over: a WRITE completes, and a WRITEREAD joins the back of the read queue. */
  done(request: Request): void {
    if (request.operation === 'write') request.finish(undefined, request.data.length - request.dropped);
    else {
      request.onCancel = undefined;
      this.#reader.post(request);
    }
  }

  began(circuit: VirtualCircuit): void {
    if (!circuit.isPermanent) this.record.forget();
    this.packetSize = this.#short = undefined;
  }

  reset({ failure: why, isKnown }: Loss): void {
    this.record.isOpen = false;
    if (isKnown) this.record.forget();
    else this.record.cut(why);
    this.#short = undefined;
  }

  failAll(why: Failure): void {
    for (let request = this.#writes.first; request; request = this.#writes.first) {
      request.onCancel?.();
      this.#fail(request, why);
    }
  }

  /** Fails a write for the loss of its circuit, or of the data in it. */
  #fail(request: Request, why: Failure): void {
    this.record.cut(why);
    this.record.reportedBy(request);
    request.fail(why);
  }

  #circuitFor(request: Request): VirtualCircuit | undefined {
    const { circuit, obstacle } = this.subdevice.connection;
    if (obstacle) this.#fail(request, obstacle);
    // Were it sent, the application could not tell that the error is older than its request.
    else if (request.operation === 'writeread' && this.#reader.hasOldReset) this.#reader.post(request);
    else return circuit;
    return undefined;
  }

  #send(circuit: VirtualCircuit, request: Request, data: Buffer, bits: number, firstPacketSize: number): void {
    const m = (bits & MCW.M) !== 0;
    if (this.record.refuses(request, m)) return;
    const settle = (why?: Disruption): void => {
      if (request.ended) return;
      this.record.wrote(m);
      if (why) this.#fail(request, this.subdevice.connection.failureFor(why));
      else this.done(request);
    };
    const [q, d, owned] = [(bits & MCW.Q) !== 0, (bits & MCW.D) !== 0, !this.#exchange.borrowsWrites];
    const write: Outgoing = { data, owned, q, d, m, firstPacketSize, sent: settle, failed: settle };
    this.#writes.push(request);
    const isJoined = (this.packetSize ?? Infinity) < circuit.sending.packetSize && this.#join(circuit, write);
    if (isJoined && write.data.length === 0) settle();
    else circuit.send(write);
    if (request.queue !== this.#writes) return;
    // The engine has copied what it was lent, and the application is free to change its buffer.
    if (!write.owned && !isJoined) request.data = viewOf(write.data);
    // The engine finishes a message that has begun to leave, so the peer never joins half a record to the next.
    request.onCancel = (): void => {
      if (isJoined || !circuit.withdraw(write)) this.record.wrote(m);
    };
  }

  /**
   * Strict peers reset a short packet with M set. So the write gains the bytes that were kept from the last, and keeps
   * back its own remainder. Says whether it has changed, after which it cannot be withdrawn.
   */
  #join(circuit: VirtualCircuit, write: Outgoing): boolean {
    const { q = false } = write;
    let short = this.#short;
    if (short && short.q !== q) {
      circuit.send({ ...short, owned: true, m: true, failed: ignore });
      short = undefined;
    }
    const data = short ? Buffer.concat([short.data, write.data]) : write.data;
    const goesOn = write.m && !write.d && write.data.length % (this.packetSize ?? 1) === 0;
    const kept = goesOn ? data.length % circuit.sending.packetSize : 0;
    write.data = data.subarray(0, data.length - kept);
    this.#short = kept > 0 ? { data: copyOf(data.subarray(-kept)), q } : undefined;
    return short !== undefined || kept > 0;
  }
}
