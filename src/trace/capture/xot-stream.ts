/** One direction of a captured TCP connection: segments in any order in, XOT packets out. */
import { Buffer } from 'buffer';
import { NO_BYTES } from '../../base/bytes';
import { XOT_HEADER_LENGTH as HEADER } from '../../codec/xot';

const LONGEST_PACKET = 4100;
/** How much may wait behind a missing segment before the segment is given up. */
const MOST_WAITING = 1 << 20;
/** What a held piece costs beyond its bytes. It also bounds their number, and so the time spent ordering them. */
const PIECE_COST = 256;

export interface StreamListener {
  packet(bytes: Buffer, time: number): void;
  warn(problem: string): void;
}

interface Segment {
  readonly sequence: number;
  readonly bytes: Buffer;
  readonly time: number;
}

/** Outside the pool, where a few held bytes would pin a whole slab. */
function keep(bytes: Buffer): Buffer {
  return bytes.length === 0 ? NO_BYTES : Buffer.from(new Uint8Array(bytes).buffer);
}

/** The length of the packet behind the XOT header at `at`, or 0 if that is no XOT header. */
export function xotLength(bytes: Buffer, at: number): number {
  const length = at + HEADER <= bytes.length ? bytes.readUInt32BE(at) : 0;
  return length >= 3 && length <= LONGEST_PACKET ? length : 0;
}

/** Stricter than `xotLength`, for guessing: a format identifier must follow. */
export function looksLikeXot(bytes: Buffer, at: number): boolean {
  const numbering = (bytes[at + HEADER] ?? 0) & 0x30;
  return xotLength(bytes, at) > 0 && (numbering === 0x10 || numbering === 0x20);
}

export class XotStream {
  readonly #listener: StreamListener;
  #first: number | undefined;
  #next = 0;
  #waiting: Segment[] = [];
  #waitingCost = 0;
  #partial: Buffer = NO_BYTES;
  /** Whether `#partial` is known to begin with a header. It is not at a gap, or where a capture begins mid-stream. */
  #inStep = false;
  #skipped = 0;
  #time = 0;

  constructor(listener: StreamListener) {
    this.#listener = listener;
  }

  /** Bytes of memory held. */
  get cost(): number {
    return this.#waitingCost + this.#partial.length;
  }

  /** Whether a SYN with this number opens another connection, instead of repeating this one's. */
  isReplacedBy(sequence: number): boolean {
    return this.#first !== undefined && this.#first !== ((sequence + 1) | 0);
  }

  add(sequence: number, syn: boolean, bytes: Buffer, time: number): void {
    const start = (syn ? sequence + 1 : sequence) | 0;
    if (this.#first === undefined) {
      if (!syn && bytes.length === 0) return;
      this.#first = start;
      this.#next = start;
      this.#inStep = syn;
    }
    if (bytes.length === 0) return;
    if (((start - this.#next) | 0) > 0) {
      this.#hold({ sequence: start, bytes: keep(bytes), time });
      return;
    }
    // A keep-alive repeats one octet.
    if (bytes.length > 1 && ((start - this.#first) | 0) < 0 && ((this.#next - this.#first) | 0) >= 0) {
      this.#listener.warn('a segment from before the start of the capture came late, and was skipped');
    }
    this.#take({ sequence: start, bytes, time });
    this.#drain(time);
  }

  /** The receiver has acknowledged bytes that the capture lacks, so no retransmission will fill the gap. */
  acknowledge(sequence: number): void {
    while (this.#waiting[0] && ((sequence - this.#waiting[0].sequence) | 0) > 0) this.#skipGap();
  }

  end(): void {
    while (this.#waiting.length > 0) this.#skipGap();
    this.#abandon();
  }

  #hold(segment: Segment): void {
    const before = this.#waiting.findLastIndex((held) => ((held.sequence - segment.sequence) | 0) <= 0);
    this.#waiting.splice(before + 1, 0, segment);
    this.#waitingCost += segment.bytes.length + PIECE_COST;
    while (this.#waitingCost > MOST_WAITING) this.#skipGap();
  }

  #drain(time: number): void {
    for (let held = this.#waiting[0]; held && ((held.sequence - this.#next) | 0) <= 0; held = this.#waiting[0]) {
      this.#waiting.shift();
      this.#waitingCost -= held.bytes.length + PIECE_COST;
      this.#take({ ...held, time: Math.max(time, held.time) });
    }
  }

  #skipGap(): void {
    const resume = this.#waiting[0]?.sequence ?? this.#next;
    this.#abandon();
    this.#listener.warn(`${(resume - this.#next) | 0} bytes are missing from the capture`);
    this.#next = resume;
    this.#drain(this.#time);
  }

  /** Nothing will complete what is held. */
  #abandon(): void {
    if (!this.#inStep) this.#split(this.#partial, true);
    if (this.#partial.length > 0) this.#listener.warn(`a packet is cut off after ${this.#partial.length} bytes`);
    this.#reportSkipped();
    this.#partial = NO_BYTES;
    this.#inStep = false;
  }

  #take({ sequence, bytes, time }: Segment): void {
    const fresh = bytes.subarray((this.#next - sequence) >>> 0);
    if (fresh.length === 0) return;
    this.#next = (this.#next + fresh.length) | 0;
    this.#time = time;
    this.#split(this.#partial.length === 0 ? fresh : Buffer.concat([this.#partial, fresh]), false);
  }

  #split(bytes: Buffer, last: boolean): void {
    let at = 0;
    while (at + HEADER < bytes.length) {
      const end = at + HEADER + xotLength(bytes, at);
      if (this.#inStep ? end === at + HEADER : !this.#mayStart(bytes, at, last)) {
        this.#inStep = false;
        this.#skipped++;
        at++;
        continue;
      }
      if (end > bytes.length) break;
      this.#inStep = true;
      this.#reportSkipped();
      this.#listener.packet(bytes.subarray(at + HEADER, end), this.#time);
      at = end;
    }
    if (last && !this.#inStep) {
      this.#skipped += bytes.length - at;
      at = bytes.length;
    }
    this.#partial = keep(bytes.subarray(at));
  }

  /** Data can look like a header, so a guess counts only if the next header, as far as it has come, fits too. */
  #mayStart(bytes: Buffer, at: number, last: boolean): boolean {
    if (!looksLikeXot(bytes, at)) return false;
    const end = at + HEADER + xotLength(bytes, at);
    if (end > bytes.length) return !last;
    return end + HEADER < bytes.length ? looksLikeXot(bytes, end) : !bytes[end] && !bytes[end + 1];
  }

  #reportSkipped(): void {
    if (this.#skipped > 0) this.#listener.warn(`skipped ${this.#skipped} bytes that are no whole XOT packet`);
    this.#skipped = 0;
  }
}
