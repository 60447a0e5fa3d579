/** The receiving half of a `Circuit`: joins packets into records, and tells readers of resets and of the end. */
import type { Buffer } from 'buffer';
import { watchAbort } from '../base/async';
import { ByteCollector } from '../base/bytes';
import { X25Error } from '../base/errors';
import { Queue } from '../base/queue';
import type { VirtualCircuit } from '../circuits/circuit';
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

/** Says how a call that is over has ended: with an error, or well. */
export type Verdict = (unfinishedRecord: boolean) => X25Error | undefined;

export class Reader {
  readonly #circuit: VirtualCircuit;
  readonly #maxRecordSize: number;
  readonly #waiting = new Queue<Waiting>();
  readonly #partial = new ByteCollector();
  #partialQ = false;
  /** The last packet taken had M = 1. */
  #inRecord = false;
  /** The rest of a record that was too long is being dropped. */
  #isSkipping = false;
  #unreportedReset: X25Error | undefined;
  #verdict: Verdict | undefined;

  constructor(circuit: VirtualCircuit, maxRecordSize: number) {
    this.#circuit = circuit;
    this.#maxRecordSize = maxRecordSize;
  }

  get unreportedReset(): X25Error | undefined {
    return this.#unreportedReset;
  }

  record(signal: AbortSignal | undefined): Promise<ReceivedRecord | null> {
    const next = this.#circuit.peek();
    const isPlain = this.#waiting.length === 0 && !this.#inRecord && !this.#unreportedReset && !this.#verdict;
    // The usual case, a record of one packet that has come already, needs no place in the queue.
    if (isPlain && next && !next.m && next.userData.length <= this.#maxRecordSize) {
      this.#circuit.take();
      return Promise.resolve({ data: next.userData, q: next.q });
    }
    return this.#wait<ReceivedRecord>(signal, (resolve, reject) => ({ wants: 'record', resolve, reject }));
  }

  packet(signal: AbortSignal | undefined): Promise<ReceivedPacket | null> {
    return this.#wait<ReceivedPacket>(signal, (resolve, reject) => ({ wants: 'packet', resolve, reject }));
  }

  wasReset(error: X25Error): void {
    this.#partial.clear();
    this.#inRecord = false;
    this.#isSkipping = false;
    this.#unreportedReset = error;
    this.serve();
  }

  ended(verdict: Verdict): void {
    this.#verdict = verdict;
    this.serve();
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
    let waiting: Waiting;
    const promise = new Promise<Result | null>((resolve, reject) => {
      waiting = make(resolve, reject);
      this.#waiting.push(waiting);
    });
    // The part of a record that has been taken stays for the next reader.
    if (signal) watchAbort(signal, promise, () => this.#waiting.remove(waiting) && waiting.reject(signal.reason));
    this.serve();
    return promise;
  }

  /** Returns false when there is nothing to do but wait. */
  #step(waiting: Waiting): boolean {
    if (this.#unreportedReset) {
      this.#fail(this.#unreportedReset);
      this.#unreportedReset = undefined;
    } else if (waiting.wants === 'packet' && this.#partial.length > 0) {
      this.#waiting.shift();
      waiting.resolve({ data: this.#partial.take(), q: this.#partialQ, m: true, d: false });
    } else {
      // A PVC outlives its `Circuit`: what comes after a stop is for the next one.
      const packet = this.#verdict && this.#circuit.isPermanent ? undefined : this.#circuit.take();
      if (packet) this.#use(packet, waiting);
      else if (this.#verdict) this.#conclude(this.#verdict);
      else return false;
    }
    return true;
  }

  #use({ userData, q, d, m }: DataPacket, waiting: Waiting): void {
    this.#inRecord = m;
    if (this.#isSkipping) {
      this.#isSkipping = m;
    } else if (waiting.wants === 'packet') {
      this.#waiting.shift();
      waiting.resolve({ data: userData, q, m, d });
    } else if (this.#partial.length + userData.length > this.#maxRecordSize) {
      this.#partial.clear();
      this.#isSkipping = m;
      const message = `a record was longer than maxRecordSize (${this.#maxRecordSize} bytes), and is dropped`;
      this.#fail(new X25Error('X25_RECORD_TOO_LONG', message));
    } else {
      const isWhole = !m && this.#partial.length === 0;
      if (!isWhole) this.#partial.add(userData);
      this.#partialQ = q;
      if (m) return;
      this.#waiting.shift();
      waiting.resolve({ data: isWhole ? userData : this.#partial.take(), q });
    }
  }

  #conclude(verdict: Verdict): void {
    // Whoever reads packet by packet has had every byte, whatever the last M bit said.
    const unfinished = this.#inRecord && !this.#isSkipping && this.#waiting.peek()?.wants === 'record';
    const error = verdict(unfinished);
    if (error) this.#fail(error);
    else this.#waiting.shift()?.resolve(null);
    this.#partial.clear();
    this.#inRecord = false;
  }

  #fail(error: X25Error): void {
    this.#waiting.shift()?.reject(error);
  }
}
