/** Judges what one end writes on one XOT connection, by RFC 1613. Each line's own wire judges the numbering. */
import type { Judge } from './judge';
import { parsePacket } from './parse';
import { SOONEST_REPEAT } from './wire-rules';

const HEADER_LENGTH = 4;
const PVC_SETUP = 0xf5;
const LOCAL_ONLY = ['restart', 'restartConfirmation', 'diagnostic', 'unknown'];

export class XotStream {
  /** How many of its bytes the kernel has taken, and not lost in a reset. */
  taken = 0;
  hasCleared = false;
  /** The user data of each Data packet, and where in the stream that packet ends. */
  readonly #data: { readonly text: string; readonly end: number }[] = [];
  #parsed = 0;
  readonly #host: string;
  readonly #judge: Judge;
  #unparsed: Buffer = Buffer.alloc(0);
  /** When the latest packet was written, if it was a Reset. */
  #resetTime = Infinity;

  constructor(host: string, judge: Judge) {
    this.#host = host;
    this.#judge = judge;
  }

  /** Whether the Data packets within the first `length` bytes hold this text. */
  holds(text: string, length: number): boolean {
    const taken = this.#data.filter(({ end }) => end <= length);
    return taken
      .map((packet) => packet.text)
      .join('')
      .includes(text);
  }

  wrote(bytes: Buffer): void {
    let rest = this.#unparsed.length === 0 ? bytes : Buffer.concat([this.#unparsed, bytes]);
    while (rest.length >= HEADER_LENGTH) {
      const end = HEADER_LENGTH + rest.readUInt16BE(2);
      if (rest.readUInt16BE(0) !== 0) this.#fail('an XOT header whose version is not 0');
      if (rest.length < end) break;
      this.#parsed += end;
      this.#packet(rest.subarray(HEADER_LENGTH, end));
      rest = rest.subarray(end);
    }
    this.#unparsed = rest;
  }

  #packet(bytes: Buffer): void {
    if (bytes[2] === PVC_SETUP) return;
    const { kind, length, packetSize, window } = parsePacket(bytes, (bytes[0] ?? 0) & 0x20 ? 128 : 8);
    const judge = this.#judge;
    if (kind === 'reset' && judge.now() - this.#resetTime >= SOONEST_REPEAT) {
      judge.hasXotRepeatedAReset = judge.excusesAccusations = true;
    }
    this.hasCleared ||= kind === 'clear';
    this.#resetTime = kind === 'reset' ? judge.now() : Infinity;
    if (kind === 'data') this.#data.push({ text: bytes.toString('latin1', bytes.length - length), end: this.#parsed });
    else if (LOCAL_ONLY.includes(kind)) this.#fail(`a packet that may not cross XOT: ${bytes.toString('hex')}`);
    else if ((kind === 'call' || kind === 'accepted') && !(packetSize && window)) this.#fail(`'${kind}' without sizes`);
  }

  #fail(what: string): void {
    this.#judge.fail(`wire: ${this.#host} sent ${what}`);
  }
}
