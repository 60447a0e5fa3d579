/** Packets to bytes. */
import { Buffer } from 'buffer';
import { checkBytes, checkDigits, checkInteger, invalid } from '../base/check';
import { encodeFacilities } from './facilities';
import { checkFlag, checkModulo, checkOctet, checkShape } from './fields';
import { octetAt, packDigits } from './octets';
import {
  D_BIT,
  headerLength,
  LONGEST_ADDRESS,
  LONGEST_INTERRUPT,
  LONGEST_TOA_ADDRESS,
  MODULO_8,
  MODULO_128,
  Q_OR_A_BIT,
  spareMask,
  TYPE_OCTET,
} from './packet-layout';
import type { Facility, Modulo, PacketInput, PacketType } from './packet-types';

const LONGEST_FACILITY_FIELD = 255;

const HEADER_FIELDS = ['type', 'channel', 'modulo', 'spareBits'];
const BODY_FIELDS: Record<PacketType, readonly string[]> = {
  call: ['a', 'd', 'called', 'calling', 'addressPadding', 'facilities', 'userData'],
  callAccepted: ['a', 'd', 'called', 'calling', 'addressPadding', 'facilities', 'userData'],
  clear: ['a', 'cause', 'diagnostic', 'called', 'calling', 'addressPadding', 'facilities', 'userData'],
  clearConfirmation: ['a', 'called', 'calling', 'addressPadding', 'facilities'],
  data: ['q', 'd', 'm', 'ps', 'pr', 'userData'],
  rr: ['pr'],
  rnr: ['pr'],
  rej: ['pr'],
  interrupt: ['userData'],
  interruptConfirmation: [],
  reset: ['cause', 'diagnostic'],
  resetConfirmation: [],
  restart: ['cause', 'diagnostic'],
  restartConfirmation: [],
  diagnostic: ['diagnostic', 'explanation'],
  registration: ['called', 'calling', 'addressPadding', 'facilities'],
  registrationConfirmation: ['cause', 'diagnostic', 'called', 'calling', 'addressPadding', 'facilities'],
};

/** The unsequenced types differ only in which of these they have. */
interface ControlFields {
  type?: PacketType;
  a?: boolean | undefined;
  d?: boolean | undefined;
  cause?: number;
  diagnostic?: number | undefined;
  called?: string | undefined;
  calling?: string | undefined;
  addressPadding?: number;
  facilities?: readonly Facility<Uint8Array>[] | undefined;
  userData?: Uint8Array | undefined;
  explanation?: Uint8Array | undefined;
}

/**
 * Encodes one X.25 packet. `modulo` defaults to 8 and the bits to false. The packet ends after the last field given,
 * and optional fields before that one are sent as empty or 0. A Call always gets an address block, and an address
 * block a facility length, unless that field is present as `undefined`, as `decodePacket` marks what it did not find.
 *
 * @throws An `X25Error` with the code `X25_INVALID_ARGUMENT`, naming the field that is wrong.
 * @example
 * encodePacket({ type: 'clear', channel: 1, cause: 0, diagnostic: 0 }); // 10 01 13 00 00
 */
export function encodePacket(packet: PacketInput): Buffer {
  checkShape('packet', packet, BODY_FIELDS, HEADER_FIELDS);
  const bytes = encodeByType(packet, checkInteger('channel', packet.channel, 0, 4095), checkModulo(packet.modulo));
  if (packet.spareBits !== undefined) {
    const mask = spareMask(packet.type);
    if (checkOctet('spareBits', packet.spareBits) & ~mask) {
      throw invalid('spareBits', packet.spareBits, `within the mask ${mask} in a ${packet.type} packet`);
    }
    bytes[0] = octetAt(bytes, 0) | packet.spareBits;
  }
  return bytes;
}

/** A copy of `data` from `start` up to `end`, behind room for the header of a Data packet. */
export function behindHeader(modulo: Modulo, data: Uint8Array, start: number, end: number): Buffer {
  const bytes = Buffer.allocUnsafe(headerLength(modulo) + end - start);
  // A plain view is cheaper to make than a Buffer's own subarray.
  const whole = end - start === data.length;
  bytes.set(whole ? data : new Uint8Array(data.buffer, data.byteOffset + start, end - start), headerLength(modulo));
  return bytes;
}

/** Makes a Data packet of bytes that have room for its header. Nothing is checked. */
export function encodeData(
  bytes: Buffer,
  channel: number,
  modulo: Modulo,
  ps: number,
  pr: number,
  q: boolean,
  d: boolean,
  m: boolean,
): Buffer {
  writeChannel(bytes, channel, modulo, q, d);
  if (modulo === 8) {
    bytes[2] = (pr << 5) | (m ? 0x10 : 0) | (ps << 1);
  } else {
    bytes[2] = ps << 1;
    bytes[3] = (pr << 1) | (m ? 1 : 0);
  }
  return bytes;
}

/** An RR, RNR or REJ packet. Nothing is checked. */
export function encodeFlowControl(type: 'rr' | 'rnr' | 'rej', channel: number, modulo: Modulo, pr: number): Buffer {
  const bytes = writeChannel(Buffer.allocUnsafe(headerLength(modulo)), channel, modulo, false, false);
  if (modulo === 8) {
    bytes[2] = (pr << 5) | TYPE_OCTET[type];
  } else {
    bytes[2] = TYPE_OCTET[type];
    bytes[3] = pr << 1;
  }
  return bytes;
}

/** The first two octets of any packet. */
function writeChannel(bytes: Buffer, channel: number, modulo: Modulo, qOrA: boolean, d: boolean): Buffer {
  bytes[0] = (qOrA ? Q_OR_A_BIT : 0) | (d ? D_BIT : 0) | (modulo === 8 ? MODULO_8 : MODULO_128) | (channel >> 8);
  bytes[1] = channel & 0xff;
  return bytes;
}

function encodeByType(packet: PacketInput, channel: number, modulo: Modulo): Buffer {
  switch (packet.type) {
    case 'data': {
      const ps = checkInteger('ps', packet.ps, 0, modulo - 1);
      const pr = checkInteger('pr', packet.pr, 0, modulo - 1);
      const q = checkFlag('q', packet.q);
      const d = checkFlag('d', packet.d);
      const m = checkFlag('m', packet.m);
      const data = checkBytes('userData', packet.userData);
      return encodeData(behindHeader(modulo, data, 0, data.length), channel, modulo, ps, pr, q, d, m);
    }
    case 'rr':
    case 'rnr':
    case 'rej':
      return encodeFlowControl(packet.type, channel, modulo, checkInteger('pr', packet.pr, 0, modulo - 1));
    default:
      return encodeControl(packet.type, channel, modulo, packet);
  }
}

/** A packet with no sequence number. Its fields' values are checked, but not that they belong to its type. */
export function encodeControl(type: PacketType, channel: number, modulo: Modulo, packet?: ControlFields): Buffer {
  const octets = [0, 0, TYPE_OCTET[type]];
  if (!packet) return writeChannel(Buffer.from(octets), channel, modulo, false, false);

  const { diagnostic } = packet;
  const a = checkFlag('a', packet.a);
  const tail = checkTail(type, packet);
  const hasCause = type === 'clear' || type === 'reset' || type === 'restart' || type === 'registrationConfirmation';
  const userDataFollows = tail.length > 0 && type !== 'interrupt' && type !== 'diagnostic';
  const hasAddresses = userDataFollows || hasAddressBlock(type, packet);
  if (hasCause) octets.push(checkOctet('cause', packet.cause));
  if (type === 'diagnostic' || diagnostic !== undefined) octets.push(checkOctet('diagnostic', diagnostic));
  else if (hasCause && hasAddresses) octets.push(0);
  if (hasAddresses) addAddressFields(octets, packet, a, userDataFollows);
  append(octets, tail);
  return writeChannel(Buffer.from(octets), channel, modulo, a, checkFlag('d', packet.d));
}

function append(octets: number[], more: ArrayLike<number>): void {
  for (let at = 0; at < more.length; at++) octets.push(more[at] ?? 0);
}

/** The field that runs to the end of the packet. */
function checkTail(type: PacketType, { userData, explanation }: ControlFields): ArrayLike<number> {
  if (type === 'interrupt') return checkBytes('userData', userData, 1, LONGEST_INTERRUPT);
  if (explanation !== undefined) return checkBytes('explanation', explanation);
  return userData === undefined ? [] : checkBytes('userData', userData);
}

function hasAddressBlock(type: PacketType, packet: ControlFields): boolean {
  if (packet.called !== undefined || packet.calling !== undefined || packet.facilities !== undefined) return true;
  // A Call always gets these mandatory fields, unless their keys are set to undefined, as the decoder does.
  return type === 'call' && !('called' in packet && 'facilities' in packet);
}

function addAddressFields(octets: number[], packet: ControlFields, a: boolean, userDataFollows: boolean): void {
  const { called = '', calling = '', addressPadding = 0, facilities } = packet;
  const longest = a ? LONGEST_TOA_ADDRESS : LONGEST_ADDRESS;
  const digits = checkDigits('called', called, longest) + checkDigits('calling', calling, longest);
  if (a) octets.push(called.length, calling.length);
  else octets.push((calling.length << 4) | called.length);
  append(octets, packDigits(digits, checkInteger('addressPadding', addressPadding, 0, 15)));
  if (facilities === undefined && !userDataFollows && 'facilities' in packet) return;

  const field = encodeFacilities(facilities === undefined ? [] : facilities);
  if (field.length > LONGEST_FACILITY_FIELD) {
    throw invalid('facilities', field, `at most ${LONGEST_FACILITY_FIELD} bytes in all`);
  }
  octets.push(field.length);
  append(octets, field);
}
