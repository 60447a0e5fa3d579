import { checkInteger, checkKeys } from '../base/check';
import { Queue } from '../base/queue';
import type { TraceRecord, TraceSink } from './record';

const DEFAULT_LIMIT = 10_000;

/**
 * Keeps the latest records, so that it can run for ever and be read after a fault. Every trace format takes it as it is.
 *
 * @example
 * const recorder = new TraceRecorder();
 * const line = new Line({ transport: tap(transport, recorder.sink) });
 * line.on('down', () => console.log(ladderText(recorder)));
 */
export class TraceRecorder implements Iterable<TraceRecord> {
  readonly #records = new Queue<TraceRecord>();
  readonly #limit: number;
  #dropped = 0;

  /** @param options `limit` is the number of records kept, 10,000 by default. */
  constructor(options: { limit?: number | undefined } = {}) {
    checkKeys('TraceRecorder options', options, ['limit']);
    this.#limit = checkInteger('limit', options.limit ?? DEFAULT_LIMIT, 1, Number.MAX_SAFE_INTEGER);
  }

  /** Give this to `tap`. */
  readonly sink: TraceSink = (record: TraceRecord): void => {
    this.#records.push(record);
    if (this.#records.length <= this.#limit) return;
    this.#records.shift();
    this.#dropped++;
  };

  /** What is kept, oldest first. */
  get records(): TraceRecord[] {
    return [...this.#records];
  }

  /** How many older records have made room. */
  get dropped(): number {
    return this.#dropped;
  }

  /** Forgets the records, and zeroes `dropped`. */
  clear(): void {
    this.#records.drain();
    this.#dropped = 0;
  }

  /** The records, oldest first. */
  [Symbol.iterator](): Iterator<TraceRecord> {
    return this.#records[Symbol.iterator]();
  }
}
