import { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import { isBytes } from '../base/check';
import { show } from '../base/errors';
import type { Transport } from '../transport/contract';
import { TransportContractError, type TransportRule } from './contract-error';
import { spellBytes } from './data-matcher';

/** A message to try: how long it is, and the octet that fills it. Without one, the octets count upwards. */
export interface Sample {
  readonly length: number;
  readonly fill?: number;
}

/** Room on each side of a message, to catch a transport that sends its whole `ArrayBuffer`. */
const MARGIN = 8;

/** The account of one direction: what was sent, and whether each arrival agrees with it. */
export class Ledger {
  readonly #carries: Transport['carries'];
  readonly #route: string;
  readonly #sent: Buffer[] = [];
  readonly #arrived = new Set<number>();
  #latest = -1;
  /** A message that was passed over. Whether it is lost or only late, time will tell. */
  #skipped: number | undefined;
  /** Messages below this were sent before a loss of carrier, which excuses their loss. */
  #excused = 0;

  constructor(carries: Transport['carries'], route: string) {
    this.#carries = carries;
    this.#route = route;
  }

  /** The number of the furthest message that has arrived. */
  get latest(): number {
    return this.#latest;
  }

  get nextNumber(): number {
    return this.#sent.length;
  }

  has(number: number): boolean {
    return this.#arrived.has(number);
  }

  /** Makes the next message. Its first two octets are its number. */
  issue({ length, fill }: Sample): Uint8Array {
    const number = this.#sent.length;
    const message = new Uint8Array(length + 2 * MARGIN).subarray(MARGIN, MARGIN + length);
    for (let i = 0; i < length; i++) message[i] = fill ?? number + i;
    message.set([number >> 8, number]);
    this.#sent.push(copyOf(message));
    return message;
  }

  excuseLosses(): void {
    this.#excused = this.#sent.length;
  }

  /** Throws if the arrival breaks a rule. */
  arrive(message: unknown): void {
    if (!isBytes(message)) {
      const kind = typeof message === 'object' ? Object.prototype.toString.call(message) : show(message);
      throw this.broken('bytes', `the sink was given ${kind}`);
    }
    const bytes = copyOf(message);
    const number = bytes.length >= 2 ? bytes.readUInt16BE(0) : this.#latest + 1;
    if (!this.#sent[number]?.equals(bytes)) throw this.#diagnose(bytes, number);
    if (this.#carries === 'packets' && this.has(number)) throw this.broken('once', `message ${number} arrived twice`);
    if (number < this.#latest) throw this.broken('order', `message ${number} arrived after message ${this.#latest}`);
    if (number > Math.max(this.#latest + 1, this.#excused)) this.#skipped ??= Math.max(this.#latest + 1, this.#excused);
    this.#latest = number;
    this.#arrived.add(number);
  }

  checkNoPacketLost(): void {
    if (this.#carries === 'frames' || this.#skipped === undefined || this.#skipped < this.#excused) return;
    const length = this.#sent[this.#skipped]?.length;
    throw this.broken('delivery', `message ${this.#skipped} (${length} bytes) never arrived, though later ones did`);
  }

  broken(rule: TransportRule, evidence: string): TransportContractError {
    return new TransportContractError(rule, `${this.#route}, ${evidence}`);
  }

  #diagnose(bytes: Buffer, claimed: number): TransportContractError {
    const number = this.#sent[claimed] && claimed > this.#latest ? claimed : this.#latest + 1;
    const original = this.#sent[number];
    const arrival = `[${spellBytes(bytes)}] arrived`;
    if (!original) return this.broken('integrity', `${arrival}, and nothing had been sent`);
    const stream = Buffer.concat(this.#sent.slice(number));
    const reframed = bytes.length > 0 && stream.subarray(0, bytes.length).equals(bytes);
    const evidence = `${arrival} in place of message ${number}, [${spellBytes(original)}]`;
    return this.broken(reframed ? 'boundaries' : 'integrity', evidence);
  }
}
