/** The header's bits and type octets, which the decoder and the encoder share. */
import type { Modulo, PacketType } from './packet-types';

/** Bit 8 of the first octet: Q in Data, A in call set-up and clearing. */
export const Q_OR_A_BIT = 0x80;
export const D_BIT = 0x40;
export const MODULO_BITS = 0x30;
export const MODULO_8 = 0x10;
export const MODULO_128 = 0x20;

export const LONGEST_INTERRUPT = 32;
export const LONGEST_ADDRESS = 15;
/** Fifteen digits behind the type and numbering-plan digits. */
export const LONGEST_TOA_ADDRESS = 17;

/** Octet 3, with any sequence numbers at zero. */
export const TYPE_OCTET = {
  call: 0x0b,
  callAccepted: 0x0f,
  clear: 0x13,
  clearConfirmation: 0x17,
  data: 0x00,
  rr: 0x01,
  rnr: 0x05,
  rej: 0x09,
  interrupt: 0x23,
  interruptConfirmation: 0x27,
  reset: 0x1b,
  resetConfirmation: 0x1f,
  restart: 0xfb,
  restartConfirmation: 0xff,
  diagnostic: 0xf1,
  registration: 0xf3,
  registrationConfirmation: 0xf7,
} as const satisfies Record<PacketType, number>;

/** Which of bits 8 and 7 of the first octet mean nothing in this type. */
export function spareMask(type: PacketType): number {
  if (type === 'data' || type === 'call' || type === 'callAccepted') return 0;
  return type === 'clear' || type === 'clearConfirmation' ? D_BIT : Q_OR_A_BIT | D_BIT;
}

/** Of a Data, RR, RNR or REJ packet. */
export function headerLength(modulo: Modulo): number {
  return modulo === 8 ? 3 : 4;
}
