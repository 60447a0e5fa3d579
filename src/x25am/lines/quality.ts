import type { Stack } from '../../stack/stack';
import type { Transport } from '../../transport/contract';

/** Frames that a transport dropped before the line could see them. */
interface Dropped {
  readonly checksumErrors: number;
  readonly overlongFrames: number;
}

/** Counts a line's bad frames, and rates each block of THRESHOLD frames. */
export class LineQuality {
  /** 100 less the whole percentage of bad frames in the last full block. */
  percent = 100;
  /** Blocks that were rated below 100. */
  poorBlocks = 0;
  /** Times that the carrier went while the line was up. */
  modemErrors = 0;
  readonly #threshold: number;
  readonly #transport: Transport;
  readonly #stack: Stack;
  /** The transport counts from its own beginning. */
  readonly #droppedBefore: Dropped;
  #seen = 0;
  #blockStart = { handled: 0, bad: 0 };

  constructor(threshold: number, transport: Transport, stack: Stack) {
    this.#threshold = threshold;
    this.#transport = transport;
    this.#stack = stack;
    this.#droppedBefore = droppedBy(transport);
  }

  get totals(): Dropped & { handled: number; bad: number } {
    const { invalid = 0, overlong = 0 } = this.#stack.lapb?.stats ?? {};
    const now = droppedBy(this.#transport);
    const checksumErrors = now.checksumErrors - this.#droppedBefore.checksumErrors;
    const cutOff = now.overlongFrames - this.#droppedBefore.overlongFrames;
    const dropped = checksumErrors + cutOff;
    return {
      checksumErrors,
      overlongFrames: cutOff + overlong,
      handled: this.#seen + dropped,
      bad: dropped + invalid + overlong,
    };
  }

  /** A frame has reached the line. */
  count(): void {
    this.#seen++;
    if ('stats' in this.#transport || this.#seen - this.#blockStart.handled >= this.#threshold) this.sample();
  }

  /** Rates the block, if it is full. */
  sample(): void {
    const { handled, bad } = this.totals;
    const frames = handled - this.#blockStart.handled;
    if (frames < this.#threshold) return;
    this.percent = 100 - Math.floor((100 * (bad - this.#blockStart.bad)) / frames);
    if (this.percent < 100) this.poorBlocks++;
    this.#blockStart = { handled, bad };
  }

  wentDown(): void {
    if (!this.#stack.hasCarrier) this.modemErrors++;
  }
}

const NONE_DROPPED: Dropped = { checksumErrors: 0, overlongFrames: 0 };

/** A transport may have a `stats` method. It is users' code, so its failure must not become the line's. */
function droppedBy(transport: Transport): Dropped {
  if (!('stats' in transport) || typeof transport.stats !== 'function') return NONE_DROPPED;
  try {
    const { checksumErrors, overlongFrames }: Partial<Dropped> = transport.stats();
    return { checksumErrors: Number(checksumErrors) || 0, overlongFrames: Number(overlongFrames) || 0 };
  } catch {
    return NONE_DROPPED;
  }
}
