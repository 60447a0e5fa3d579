/** What every decoder needs: reading an octet, naming it, and refusing it. */
import { X25Error } from '../base/errors';

const HEX = '0123456789abcdef';

/** The octet at `offset`, or 0 past the end. Callers check lengths themselves, to say what is missing. */
export function octetAt(bytes: Uint8Array, offset: number): number {
  return bytes[offset] ?? 0;
}

export function hexOctet(octet: number): string {
  return `0x${octet.toString(16).padStart(2, '0').toUpperCase()}`;
}

export function malformed(problem: string, offset: number, diagnostic?: number): X25Error {
  return new X25Error('X25_MALFORMED', `${problem} (at offset ${offset})`, { diagnostic, offset });
}

/** `count` nibbles as hex digits, high nibble first. `first` counts nibbles from the start of `bytes`. */
export function readDigits(bytes: Uint8Array, first: number, count: number): string {
  let digits = '';
  for (let nibble = first; nibble < first + count; nibble++) {
    const octet = octetAt(bytes, nibble >> 1);
    digits += HEX[nibble & 1 ? octet & 0x0f : octet >> 4];
  }
  return digits;
}

/** Two hex digits to an octet, with `padding` after an odd one. */
export function packDigits(digits: string, padding = 0): number[] {
  const nibble = (at: number): number => (at < digits.length ? HEX.indexOf(digits.charAt(at).toLowerCase()) : padding);
  const octets: number[] = [];
  for (let at = 0; at < digits.length; at += 2) octets.push((nibble(at) << 4) | nibble(at + 1));
  return octets;
}
