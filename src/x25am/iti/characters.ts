/** The control characters that ITI gives a meaning, and character parity. */
import { Buffer } from 'buffer';

export const NUL = 0x00;
export const SOH = 0x01;
export const STX = 0x02;
export const ETX = 0x03;
export const EOT = 0x04;
export const ENQ = 0x05;
export const ACK = 0x06;
export const BS = 0x08;
export const LF = 0x0a;
export const CR = 0x0d;
export const NAK = 0x15;
export const CAN = 0x18;
export const EM = 0x19;

/** All of a character but its parity bit. */
export const SEVEN_BITS = 0x7f;

export type Parity = 'ODD' | 'EVEN' | 'NONE';

/** The character with its top bit as `parity` wants it. */
export function withParity(byte: number, parity: Parity): number {
  if (parity === 'NONE') return byte;
  let isOdd = false;
  for (let bits = byte & SEVEN_BITS; bits > 0; bits &= bits - 1) isOdd = !isOdd;
  return (byte & SEVEN_BITS) | (isOdd === (parity === 'ODD') ? 0 : 0x80);
}

export function allWithParity(bytes: Buffer, parity: Parity): Buffer {
  return parity === 'NONE' ? bytes : Buffer.from(bytes.map((byte) => withParity(byte, parity)));
}

/** What to compare with a control character. */
export function characterOf(byte: number, parity: Parity): number {
  return parity === 'NONE' ? byte : byte & SEVEN_BITS;
}
