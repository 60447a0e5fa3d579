import type { Request } from '../file-system/request';
import type { Reader } from './reader';
import type { Writer } from './writer';

/** One of PTP's four data-exchange modes: what its buffers mean. Queues and waiting are the reader's and the writer's. */
export interface Mode {
  /** The bytes of a buffer that are not data. Without an MCW there is no way to show an interrupt. */
  readonly headerLength: 0 | 2;
  /** Whether reads see packets other than Data and Interrupt. */
  readonly showsPackets: boolean;
  /** Starts a WRITE, or the first half of a WRITEREAD, whose buffer has at least a header. */
  write(writer: Writer, request: Request): void;
  /** Moves what has arrived into the first read, and completes it if it can. */
  read(reader: Reader, request: Request): void;
  readonly twoStep?: TwoStep;
}

/** Step one of the two-step read. */
export interface TwoStep {
  /** If a WRITEREAD's buffer asks for it, the largest answer that it wants. */
  limit(buffer: Uint8Array): number | undefined;
  /** The count that a read would return now, if there is anything to read. */
  size(reader: Reader, limit: number): number | undefined;
}
