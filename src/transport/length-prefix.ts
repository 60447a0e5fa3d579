/** A 16-bit big-endian length before each frame, as on SIMH's packet lines. It needs a stream that loses nothing. */
import { Buffer } from 'buffer';
import { checkBytes } from '../base/check';
import type { FrameSink, Framing } from './framing';

const PREFIX_LENGTH = 2;

function encode(frame: Uint8Array): Uint8Array {
  checkBytes('a frame behind a 16-bit length', frame, 0, 0xffff);
  const output = Buffer.allocUnsafe(PREFIX_LENGTH + frame.length);
  output.writeUInt16BE(frame.length, 0);
  output.set(frame, PREFIX_LENGTH);
  return output;
}

function decoder(sink: FrameSink): (chunk: Uint8Array) => void {
  const frame = new Uint8Array(sink.maxFrameLength);
  let prefixRead = 0;
  let length = 0;
  let read = 0;

  return (chunk: Uint8Array): void => {
    for (let offset = 0; offset < chunk.length; ) {
      if (prefixRead < PREFIX_LENGTH) {
        length = (length << 8) | (chunk[offset++] ?? 0);
        if (++prefixRead < PREFIX_LENGTH) continue;
        if (length > frame.length) sink.discard('overlongFrames');
      }
      // An overlong frame is stepped over, which keeps our place in the stream.
      const fits = length <= frame.length;
      const count = Math.min(length - read, chunk.length - offset);
      if (fits) frame.set(chunk.subarray(offset, offset + count), read);
      offset += count;
      read += count;
      if (read < length) return;
      const whole = length;
      prefixRead = length = read = 0;
      if (fits && whole > 0) sink.frame(frame.subarray(0, whole));
    }
  };
}

export const LENGTH_PREFIX: Framing = { encode, decoder };
