import { type Io, jsonLine } from './io';

/** In bytes. Calls must go on when nobody reads their records, and memory must not grow for that. */
const MOST_UNREAD = 4 * 1024 * 1024;

/** Writes a line of JSON on stdout for each call. Records lost to a stalled or closed stdout are reported on stderr. */
export class RecordLog {
  readonly #io: Io;
  #dropped = 0;

  constructor(io: Io) {
    this.#io = io;
    io.streams.stdout.on('drain', () => this.reportDropped());
  }

  write(record: object): void {
    const { stdout } = this.#io.streams;
    const drop = (): void => {
      if (this.#dropped++ === 0) this.#io.warn('stdout is not being read, so call records are being dropped');
    };
    if (stdout.writableLength < MOST_UNREAD) stdout.write(jsonLine(record), (error) => error && drop());
    else drop();
  }

  reportDropped(): void {
    if (this.#dropped > 0) this.#io.warn(`${this.#dropped} call records were dropped while stdout was not being read`);
    this.#dropped = 0;
  }
}
