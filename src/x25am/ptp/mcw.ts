/** The message control word, which heads every buffer in modes 1, 2 and 3. */
import { Buffer } from 'buffer';
import { copyOf, NO_BYTES } from '../../base/bytes';
import { checkBoolean, checkBytes, checkInteger, checkKeys, checkOneOf, checkOptions, invalid } from '../../base/check';

/** Bits of the message control word. */
export const MCW = {
  /** More of the record follows. */
  M: 0x0001,
  /** The data is qualified. */
  Q: 0x0002,
  /** Modes 1 and 3: an Interrupt packet. */
  INTERRUPT: 0x0004,
  /** Mode 2: delivery confirmation. */
  D: 0x0004,
  /** Step one of a two-step read. */
  TWO_STEP: 0x8000,
} as const;

export const MCW_LENGTH = 2;

/** A buffer of mode 1 or 3, taken apart. */
export interface McwBlock<Bytes extends Uint8Array = Buffer> {
  /** What follows the MCW. */
  data: Bytes;
  /** Qualified data, such as an X.29 message. */
  q: boolean;
  /** More of the record follows. */
  m: boolean;
  /** The data is that of an Interrupt packet. */
  interrupt: boolean;
}

/** An MCW and then `data`. */
export function withMcw(word: number, data: Uint8Array): Buffer {
  const buffer = Buffer.allocUnsafe(MCW_LENGTH + data.length);
  buffer[0] = word >> 8;
  buffer[1] = word & 0xff;
  buffer.set(data, MCW_LENGTH);
  return buffer;
}

/**
 * Makes a buffer to write in mode 1 or 3.
 *
 * @example
 * encodeMcw({ data: Buffer.from('AB'), q: true }); // 00 02 41 42
 */
export function encodeMcw(block: Partial<McwBlock<Uint8Array>>): Buffer {
  checkKeys('the block', checkOptions('the block', block), ['data', 'q', 'm', 'interrupt']);
  const { data = NO_BYTES, q = false, m = false, interrupt = false } = block;
  const word =
    (checkBoolean('q', q) ? MCW.Q : 0) |
    (checkBoolean('m', m) ? MCW.M : 0) |
    (checkBoolean('interrupt', interrupt) ? MCW.INTERRUPT : 0);
  return withMcw(word, checkBytes('data', data));
}

/** Takes apart a buffer read in mode 1 or 3. */
export function decodeMcw(buffer: Uint8Array): McwBlock {
  const copy = copyOf(checkBytes('the buffer', buffer, MCW_LENGTH));
  const word = copy.readUInt16BE(0);
  if (word > 7) throw invalid('the MCW', word, 'from 0 to 7 in modes 1 and 3');
  const has = (bit: number): boolean => (word & bit) !== 0;
  return { data: copy.subarray(MCW_LENGTH), q: has(MCW.Q), m: has(MCW.M), interrupt: has(MCW.INTERRUPT) };
}

/**
 * The buffer for step one of a two-step read: `writeread` it with a read count of 2, and the word that comes back is
 * the read count that step two needs. Mode 3 must say how much data it will take at most.
 */
export function twoStepBuffer(mode: 1 | 2 | 3, mostData?: number): Buffer {
  if (checkOneOf('mode', mode, [1, 2, 3]) !== 3) return Buffer.from([MCW.TWO_STEP >> 8]);
  return withMcw(MCW.TWO_STEP | (MCW_LENGTH + checkInteger('mostData', mostData, 0, 0x1fff - MCW_LENGTH)), NO_BYTES);
}
