/**
 * Mode 2's buffers (Programming Manual, figure 3-2): the MCW, then the packet from its fourth octet, less the address
 * block unless pass-through is on. The codec does the parsing, so a buffer is valid exactly when its packet is.
 */
import { Buffer } from 'buffer';
import { copyOf, NO_BYTES } from '../../base/bytes';
import { checkBoolean, checkBytes, checkKeys, checkOneOf, invalid } from '../../base/check';
import { X25Error } from '../../base/errors';
import { hexOctet, malformed } from '../../codec/octets';
import { decodeOwnedPacket } from '../../codec/packet-decode';
import { encodePacket } from '../../codec/packet-encode';
import type { Packet, PacketInput } from '../../codec/packet-types';
import { MCW, MCW_LENGTH, withMcw } from './mcw';

/** Byte 0 of a mode 2 buffer, by the packet types that the codec uses. */
export const MODE2_TYPE = {
  data: 0x00,
  rr: 0x01,
  rnr: 0x05,
  call: 0x0b,
  callAccepted: 0x0f,
  clear: 0x13,
  clearConfirmation: 0x17,
  reset: 0x1b,
  resetConfirmation: 0x1f,
  interrupt: 0x23,
  interruptConfirmation: 0x27,
  diagnostic: 0xf1,
  restart: 0xfb,
  restartConfirmation: 0xff,
} as const;

export type Mode2Type = keyof typeof MODE2_TYPE;

type Hidden = 'channel' | 'modulo' | 'ps' | 'pr' | 'a' | 'spareBits';
type Visible<P> = P extends { type: Mode2Type } ? Omit<P, Hidden> : never;

/** A mode 2 buffer, taken apart: a packet without its channel and sequence numbers. */
export type Mode2Packet = Visible<Packet>;

/** A packet to put in a mode 2 buffer. */
export type Mode2PacketInput = Visible<PacketInput>;

/** Options of `encodeMode2` and `decodeMode2`. */
export interface Mode2Options {
  /** Whether SETMODE 31 has turned address pass-through on. */
  passThrough?: boolean | undefined;
}

/** Where the address block stands, in bytes after the type octet. */
const ADDRESSES_AT: Partial<Record<Mode2Type, number>> = { call: 0, callAccepted: 0, clear: 2, clearConfirmation: 0 };

const TYPE_OF_OCTET: ReadonlyMap<number | undefined, Mode2Type> = /* @__PURE__ */ new Map(
  /* @__PURE__ */ Object.entries(MODE2_TYPE).map(([type, octet]) => [octet, type as Mode2Type]),
);

const RESERVED_BITS = 0xf8;
const WIRE_HEADER = 3;

export function isMode2Packet(packet: Packet): packet is Packet & Mode2Packet {
  return Object.hasOwn(MODE2_TYPE, packet.type);
}

export function mode2TypeOf(octet: number | undefined): Mode2Type | undefined {
  return TYPE_OF_OCTET.get(octet);
}

/** The buffer that a READ returns for a packet. It has only the fields that the packet had. */
export function toBuffer(packet: Mode2PacketInput, passThrough: boolean): Buffer {
  const word = (MODE2_TYPE[packet.type] << 8) | ('d' in packet && packet.d ? MCW.D : 0);
  if (packet.type === 'data') return withMcw(word | (packet.q ? MCW.Q : 0) | (packet.m ? MCW.M : 0), packet.userData);
  if (packet.type === 'rr' || packet.type === 'rnr') return withMcw(word, NO_BYTES);
  const wire = encodePacket({ ...packet, channel: 1 });
  const body = wire.subarray(WIRE_HEADER);
  const at = ADDRESSES_AT[packet.type];
  if (passThrough || at === undefined || body.length <= at) return withMcw(word, body);
  const { called = '', calling = '' } = 'called' in packet || 'calling' in packet ? packet : {};
  const lengthOctets = wire.readUInt8(0) & 0x80 ? 2 : 1;
  const end = at + lengthOctets + Math.ceil((called.length + calling.length) / 2);
  return withMcw(word, Buffer.concat([body.subarray(0, at), body.subarray(end)]));
}

/** The packet that a buffer of this type stands for. Throws `X25_MALFORMED`. Its fields are views of `buffer`. */
export function fromBuffer(type: Mode2Type, buffer: Buffer, passThrough: boolean): Mode2Packet {
  const bits = buffer.readUInt8(1);
  let body = buffer.subarray(MCW_LENGTH);
  const d = (bits & MCW.D) !== 0;
  if (type === 'data') return { type, d, q: (bits & MCW.Q) !== 0, m: (bits & MCW.M) !== 0, userData: body };
  const at = ADDRESSES_AT[type];
  const hidesAddresses = !passThrough && at !== undefined && body.length > at;
  if (hidesAddresses) body = Buffer.concat([body.subarray(0, at), Buffer.alloc(1), body.subarray(at)]);
  if (body.length === 0 && (type === 'clear' || type === 'reset')) body = Buffer.alloc(1);
  const format = d && (type === 'call' || type === 'callAccepted') ? 0x50 : 0x10;
  const wire = Buffer.concat([Buffer.from([format, 1, MODE2_TYPE[type]]), body]);
  const packet = decodeAsBuffer(wire, hidesAddresses ? WIRE_HEADER + at : Infinity);
  const hidden = ['channel', 'modulo', 'pr', 'a', ...(hidesAddresses ? ['called', 'calling'] : [])];
  // The packet has the type that was put in, and only hidden fields are taken away.
  return Object.fromEntries(
    Object.entries(packet).filter(([key, value]) => value !== undefined && !hidden.includes(key)),
  ) as Mode2Packet;
}

/** Decodes a packet that was made from a buffer, and places any fault in that buffer, which lacks octet `added`. */
function decodeAsBuffer(wire: Buffer, added: number): Packet {
  try {
    return decodeOwnedPacket(wire);
  } catch (error) {
    if (!(error instanceof X25Error) || error.offset === undefined) throw error;
    const offset = error.offset - WIRE_HEADER + MCW_LENGTH - (error.offset > added ? 1 : 0);
    throw malformed(error.message.replace(/ \(at offset \d+\)$/, ''), offset, error.diagnostic);
  }
}

/** What is wrong with a buffer's MCW, in words, if anything is. */
export function mcwFault(buffer: Buffer): string | undefined {
  if (!mode2TypeOf(buffer[0])) return `${hexOctet(buffer.readUInt8(0))} is not a packet type of mode 2`;
  return buffer.readUInt8(1) & RESERVED_BITS ? 'bits 8 to 12 of the MCW must be 0' : undefined;
}

function readOptions(options: Mode2Options): boolean {
  checkKeys('mode 2 options', options, ['passThrough']);
  return checkBoolean('passThrough', options.passThrough ?? false);
}

/**
 * Makes a buffer to write in mode 2. Addresses are written only with `passThrough`.
 *
 * @example
 * encodeMode2({ type: 'clear', cause: 0, diagnostic: 241 }); // 13 00 00 F1
 */
export function encodeMode2(packet: Mode2PacketInput, options: Mode2Options = {}): Buffer {
  checkOneOf('packet type', packet?.type, Object.keys(MODE2_TYPE));
  const passThrough = readOptions(options);
  if (!passThrough && (('called' in packet && packet.called) || ('calling' in packet && packet.calling))) {
    throw new X25Error('X25_INVALID_ARGUMENT', 'a mode 2 buffer holds addresses only with { passThrough: true }');
  }
  if ('a' in packet && packet.a) throw invalid('a', packet.a, 'false, since a mode 2 buffer has no A bit');
  // The encoder checks the fields, and `toBuffer` has no need of it for these types.
  if (packet.type === 'data') encodePacket({ ...packet, channel: 1, ps: 0, pr: 0 });
  else if (packet.type === 'rr' || packet.type === 'rnr') encodePacket({ ...packet, channel: 1, pr: 0 });
  return toBuffer(packet, passThrough);
}

/** Takes apart a buffer read in mode 2. Switch on the result's `type`. A bad one throws `X25_MALFORMED`. */
export function decodeMode2(buffer: Uint8Array, options: Mode2Options = {}): Mode2Packet {
  const copy = copyOf(checkBytes('the buffer', buffer, MCW_LENGTH));
  const type = mode2TypeOf(copy[0]);
  const fault = mcwFault(copy);
  if (fault || !type) throw new X25Error('X25_MALFORMED', `not a mode 2 buffer: ${fault}`, { offset: type ? 1 : 0 });
  return fromBuffer(type, copy, readOptions(options));
}
