import { Buffer } from 'node:buffer';
import type { Readable, Writable } from 'node:stream';
import { deferred, orAbort } from '../base/async';
import { NO_BYTES } from '../base/bytes';
import { checkKeys, checkOneOf, invalid } from '../base/check';
import { X25Error } from '../base/errors';
import type { UserDevice } from '../x25am/file-system/types';

/** For `streamDevice`. */
export interface StreamDeviceOptions {
  /**
   * - `'bytes'`: nothing is added or removed. The default for one stream that goes both ways, such as a socket.
   * - `'lines'`: a read gives one line without its end, and every write gets a line feed.
   * - `'terminal'`: the same, but the prompt of a WRITEREAD gets no line feed, and the rest of a line that is longer
   *   than the read count goes to the next read. The default for two streams.
   */
  mode?: 'bytes' | 'lines' | 'terminal' | undefined;
}

type Mode = NonNullable<StreamDeviceOptions['mode']>;

const LONGEST_LINE = 65_536;
const [LF, CR] = [0x0a, 0x0d];

/** How many of the bytes make the next record, and how many it uses up. `undefined` if more must come first. */
function nextRecord(mode: Mode, bytes: Buffer, count: number, isLast: boolean): [number, number] | undefined {
  if (bytes.length === 0) return undefined;
  if (mode === 'bytes') return [count, count];
  const lineFeed = bytes.indexOf(LF);
  const end = lineFeed < 0 ? bytes.length : lineFeed;
  const length = bytes[end - 1] === CR ? end - 1 : end;
  const most = mode === 'terminal' ? Math.min(count, LONGEST_LINE) : LONGEST_LINE;
  if (length <= most) return lineFeed >= 0 || isLast ? [length, end + 1] : undefined;
  if (mode === 'terminal') return [most, most];
  throw new X25Error('X25_RECORD_TOO_LONG', `a line is longer than ${LONGEST_LINE} bytes`);
}

/** The stream flows only while a read waits, so a fast sender is held back and an idle stdin lets Node exit. */
function readerOf(input: Readable, mode: Mode): NonNullable<UserDevice['read']> {
  let held = NO_BYTES;
  let change = deferred();
  let waiting = 0;
  const wake = (): void => {
    change.resolve();
    change = deferred();
  };
  input.pause().on('end', wake).on('close', wake).on('error', wake);
  input.on('data', (chunk: Buffer | string) => {
    held = Buffer.concat([
      held,
      typeof chunk === 'string' ? Buffer.from(chunk, input.readableEncoding ?? 'utf8') : chunk,
    ]);
    input.pause();
    wake();
  });
  return async (count, signal) => {
    for (;;) {
      signal.throwIfAborted();
      const found = nextRecord(mode, held, count, input.readableEnded);
      if (found) {
        const record = held.subarray(0, found[0]);
        held = held.subarray(found[1]);
        return record;
      }
      if (input.readableEnded) return null;
      if (input.errored || input.destroyed) {
        throw input.errored ?? new X25Error('X25_TRANSPORT', 'the stream was closed before its end');
      }
      waiting++;
      input.resume();
      // Waking the other waiters too lets go of this one's promise.
      await orAbort(change.promise, signal).catch(wake);
      if (--waiting === 0) input.pause();
    }
  };
}

/**
 * Makes a terminal or a socket into a device for `addDevice`. It never ends or closes the streams.
 *
 * @example
 * am.addDevice('$TERM', streamDevice(process.stdin, process.stdout));
 * am.addDevice('$BACK', streamDevice(socket, socket, { mode: 'lines' }));
 */
export function streamDevice(input: Readable, output: Writable, options: StreamDeviceOptions = {}): UserDevice {
  if (typeof input?.pause !== 'function') throw invalid('input', input, 'a readable stream');
  if (input.readableObjectMode) throw invalid('input', input, 'a stream of bytes, not of objects');
  if (typeof output?.write !== 'function' || typeof output.on !== 'function') {
    throw invalid('output', output, 'a writable stream');
  }
  checkKeys('streamDevice options', options, ['mode']);
  const usual = Object.is(input, output) ? 'bytes' : 'terminal';
  const mode = checkOneOf('mode', options.mode ?? usual, ['bytes', 'lines', 'terminal']);

  // The write's own callback reports an error. Without a listener it would end the process as well.
  output.on('error', () => {});
  const send = (bytes: Uint8Array): Promise<void> =>
    new Promise((resolve, reject) => output.write(bytes, (error) => (error ? reject(error) : resolve())));
  const sendLine = (bytes: Uint8Array): Promise<void> => send(Buffer.concat([bytes, Buffer.of(LF)]));
  const device = { read: readerOf(input, mode), write: mode === 'bytes' ? send : sendLine };
  return mode === 'terminal' ? { ...device, prompt: send, devtype: [6, 0], recsize: 80 } : device;
}
