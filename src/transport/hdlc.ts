/** Asynchronous HDLC (ISO/IEC 13239, as PPP also uses it in RFC 1662): flags, escapes and the 16-bit FCS. */
import { Buffer } from 'buffer';
import type { FrameSink, Framing } from './framing';

const FLAG = 0x7e;
const ESCAPE = 0x7d;
const ESCAPE_BIT = 0x20;
const FCS_LENGTH = 2;
/** Address, control and FCS. */
const SHORTEST_FRAME = 4;
const FCS_START = 0xffff;
/** What the register holds after a good frame and its FCS. */
const FCS_GOOD = 0xf0b8;

/** CRC-16/X-25, an octet at a time. The polynomial (8408, reflected) has so few terms that no table is needed. */
function addToFcs(register: number, octet: number): number {
  let mixed = (register ^ octet) & 0xff;
  mixed ^= (mixed << 4) & 0xff;
  return (register >>> 8) ^ (mixed << 8) ^ (mixed << 3) ^ (mixed >>> 4);
}

/** Writes one octet, escaped if it must be, and returns the next offset. */
function put(output: Uint8Array, offset: number, octet: number): number {
  if (octet !== FLAG && octet !== ESCAPE) {
    output[offset] = octet;
    return offset + 1;
  }
  output[offset] = ESCAPE;
  output[offset + 1] = octet ^ ESCAPE_BIT;
  return offset + 2;
}

/** Each frame has its own opening flag, so noise on an idle line cannot spoil it. */
function encode(frame: Uint8Array): Uint8Array {
  const output = Buffer.allocUnsafe(2 * (frame.length + FCS_LENGTH) + 2);
  let register = FCS_START;
  let offset = 1;
  output[0] = FLAG;
  for (let i = 0; i < frame.length; i++) {
    const octet = frame[i] ?? 0;
    register = addToFcs(register, octet);
    offset = put(output, offset, octet);
  }
  offset = put(output, offset, ~register & 0xff);
  offset = put(output, offset, (~register >>> 8) & 0xff);
  output[offset] = FLAG;
  return output.subarray(0, offset + 1);
}

class HdlcReader {
  readonly #sink: FrameSink;
  readonly #frame: Uint8Array;
  /** Stops at one more than fits, which marks the frame as overlong until the next flag. */
  #length = 0;
  #register = FCS_START;
  #escaped = false;

  constructor(sink: FrameSink) {
    this.#sink = sink;
    this.#frame = new Uint8Array(sink.maxFrameLength + FCS_LENGTH);
  }

  read(chunk: Uint8Array): void {
    for (let i = 0; i < chunk.length; i++) {
      const octet = chunk[i] ?? 0;
      if (octet === FLAG) this.#endFrame();
      else if (this.#escaped) this.#add(octet ^ ESCAPE_BIT);
      else if (octet === ESCAPE) this.#escaped = true;
      else this.#add(octet);
    }
  }

  #add(octet: number): void {
    this.#escaped = false;
    if (this.#length < this.#frame.length) {
      this.#frame[this.#length++] = octet;
      this.#register = addToFcs(this.#register, octet);
    } else if (this.#length === this.#frame.length) {
      // Counted now, because a stream that is not HDLC at all may never bring a flag.
      this.#length++;
      this.#sink.discard('overlongFrames');
    }
  }

  #endFrame(): void {
    const length = this.#length;
    const aborted = this.#escaped;
    const good = !aborted && length >= SHORTEST_FRAME && this.#register === FCS_GOOD;
    this.#length = 0;
    this.#register = FCS_START;
    this.#escaped = false;
    if (length === 0 || length > this.#frame.length) return;
    if (good) this.#sink.frame(this.#frame.subarray(0, length - FCS_LENGTH));
    else this.#sink.discard('checksumErrors');
  }
}

export const HDLC: Framing = {
  encode,
  decoder(sink: FrameSink): (chunk: Uint8Array) => void {
    const reader = new HdlcReader(sink);
    return (chunk: Uint8Array): void => reader.read(chunk);
  },
};
