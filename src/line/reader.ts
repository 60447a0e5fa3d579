/** The receiving half of a `Circuit`: joins packets into records, and tells readers of resets and of the end. */
import type { Buffer } from 'buffer';
import { ignore, watchAbort, within } from '../base/async';
import { RETRY_PAUSE, UNPACED_RETRIES } from '../base/back-off';
import { ByteCollector } from '../base/bytes';
import type { Clock } from '../base/clock';
import { X25Error } from '../base/errors';
import { Queue } from '../base/queue';
import { overdueTurn, soonInTurn } from '../base/turns';
import type { VirtualCircuit } from '../circuits/circuit';
import type { Disruption } from '../circuits/disruption';
import type { DataPacket } from '../codec/packet-types';

/** One whole message: the data of an M-bit sequence, joined. */
export interface ReceivedRecord {
  data: Buffer;
  /** The qualifier bit. */
  q: boolean;
}

/** The contents of one Data packet. */
export interface ReceivedPacket extends ReceivedRecord {
  /** The record goes on in the next packet. */
  m: boolean;
  /** The sender asked for delivery confirmation. */
  d: boolean;
}

interface Request<Result> {
  resolve(result: Result | null): void;
  reject(error: unknown): void;
}

type Waiting = ({ wants: 'record' } & Request<ReceivedRecord>) | ({ wants: 'packet' } & Request<ReceivedPacket>);

export interface ReaderOwner {
  /** Why the circuit is over for this reader, once it is. */
  readonly over: Disruption | undefined;
  readonly line: { readonly settings: { readonly clock: Clock } };
  errorForRead(why: Disruption, isInRecord: boolean): X25Error | undefined;
}

export class Reader {
  readonly #circuit: VirtualCircuit;
  readonly #maxRecordSize: number;
  readonly #owner: ReaderOwner;
  readonly #waiting = new Queue<Waiting>();
  readonly #partial = new ByteCollector();
  #partialQ = false;
  #readsPastTheEnd = 0;

  constructor(circuit: VirtualCircuit, maxRecordSize: number, owner: ReaderOwner) {
    this.#owner = owner;
    this.#circuit = circuit;
    this.#maxRecordSize = maxRecordSize;
  }

  record(signal: AbortSignal | undefined): Promise<ReceivedRecord | null> {
    const { next, isInRecord } = this.#circuit;
    const isPlain = !this.#owner.over && this.#waiting.length === 0 && !isInRecord;
    // The usual case, a record of one packet that has come already, needs no place in the queue.
    if (isPlain && next?.type === 'data' && !next.m && next.userData.length <= this.#maxRecordSize) {
      this.#circuit.read();
      return Promise.resolve({ data: next.userData, q: next.q });
    }
    return this.#wait<ReceivedRecord>(signal, (resolve, reject) => ({ wants: 'record', resolve, reject }));
  }

  packet(signal: AbortSignal | undefined): Promise<ReceivedPacket | null> {
    return this.#wait<ReceivedPacket>(signal, (resolve, reject) => ({ wants: 'packet', resolve, reject }));
  }

  /** Gives those who wait all that has come. Nothing is taken from the circuit while nobody waits. */
  serve(): void {
    for (let waiting = this.#waiting.peek(); waiting; waiting = this.#waiting.peek()) {
      if (!this.#step(waiting)) return;
    }
  }

  #wait<Result>(
    signal: AbortSignal | undefined,
    make: (resolve: Request<Result>['resolve'], reject: Request<Result>['reject']) => Waiting,
  ): Promise<Result | null> {
    const { isPermanent, next } = this.#circuit;
    const { clock } = this.#owner.line.settings;
    const isPastTheEnd = this.#owner.over && this.#partial.length === 0 && (isPermanent || next?.type === 'clear');
    let waiting: Waiting;
    const promise = new Promise<Result | null>((resolve, reject) => {
      waiting = make(resolve, reject);
      this.#waiting.push(waiting);
    });
    // The part of a record that has been taken stays for the next reader.
    if (signal) {
      const giveUp = (): void => waiting.reject(signal.reason);
      watchAbort(signal, promise, () => this.#waiting.remove(waiting) && soonInTurn(clock, giveUp));
    }
    this.serve();
    if (!isPastTheEnd) return promise;
    // Data comes no faster than the line takes it in, but a loop on the end would use a whole core.
    const reads = this.#readsPastTheEnd;
    return promise.finally(() => {
      // Reads that are made together count once.
      this.#readsPastTheEnd = reads + 1;
      return reads < UNPACED_RETRIES ? overdueTurn(clock) : within(clock, RETRY_PAUSE, new Promise(ignore));
    });
  }

  /** Returns false when there is nothing to do but wait. */
  #step(waiting: Waiting): boolean {
    const circuit = this.#circuit;
    const { over } = this.#owner;
    if (waiting.wants === 'packet' && this.#partial.length > 0 && circuit.next?.type !== 'reset') {
      this.#waiting.shift();
      waiting.resolve({ data: this.#partial.take(), q: this.#partialQ, m: true, d: false });
      return true;
    }
    const arrival = over && circuit.isPermanent ? { type: over.kind, why: over } : circuit.read();
    if (arrival?.type === 'data') this.#use(arrival, waiting);
    else if (arrival) this.#tell(arrival.why, waiting);
    return arrival !== undefined;
  }

  #use({ userData, q, d, m }: DataPacket, waiting: Waiting): void {
    if (waiting.wants === 'packet') {
      this.#waiting.shift();
      waiting.resolve({ data: userData, q, m, d });
    } else if (this.#partial.length + userData.length > this.#maxRecordSize) {
      this.#partial.clear();
      this.#circuit.skipRecord();
      const message = `a record was longer than maxRecordSize (${this.#maxRecordSize} bytes), and is dropped`;
      this.#waiting.shift()?.reject(new X25Error('X25_RECORD_TOO_LONG', message));
    } else {
      const isWhole = !m && this.#partial.length === 0;
      if (!isWhole) this.#partial.add(userData);
      this.#partialQ = q;
      if (m) return;
      this.#waiting.shift();
      waiting.resolve({ data: isWhole ? userData : this.#partial.take(), q });
    }
  }

  #tell(why: Disruption, waiting: Waiting): void {
    // Whoever reads packet by packet has had every byte, whatever the last M bit said.
    const isCall = !this.#circuit.isPermanent;
    const error = this.#owner.errorForRead(why, isCall && this.#circuit.isInRecord && waiting.wants === 'record');
    this.#partial.clear();
    if (isCall) this.#circuit.skipRecord();
    this.#waiting.shift();
    if (error) waiting.reject(error);
    else waiting.resolve(null);
  }
}
