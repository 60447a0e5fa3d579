/** The eighth bit of a character. */
import { Buffer } from 'buffer';

export type Parity = 'ODD' | 'EVEN' | 'NONE';

/** All of a character but its parity bit. */
export const SEVEN_BITS = 0x7f;

/** The character with its top bit as `parity` wants it. */
export function withParity(byte: number, parity: Parity): number {
  if (parity === 'NONE') return byte;
  let ones = byte & SEVEN_BITS;
  ones ^= ones >> 4;
  ones ^= ones >> 2;
  ones ^= ones >> 1;
  return (byte & SEVEN_BITS) | (((ones & 1) ^ Number(parity === 'ODD')) << 7);
}

export function allWithParity(bytes: Buffer, parity: Parity): Buffer {
  return parity === 'NONE' ? bytes : Buffer.from(bytes.map((byte) => withParity(byte, parity)));
}

/** What to compare with a control character. */
export function characterOf(byte: number, parity: Parity): number {
  return parity === 'NONE' ? byte : byte & SEVEN_BITS;
}
