/**
 * Bytes to packets. The decoder checks form only: what depends on the circuit, such as the length of user data or
 * whether a facility is allowed, is for the packet layer to judge.
 */
import type { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import { checkBytes } from '../base/check';
import type { X25Error } from '../base/errors';
import { decodeFacilityField } from './facilities';
import { hexOctet, malformed, octetAt, readDigits } from './octets';
import {
  D_BIT,
  headerLength,
  LONGEST_INTERRUPT,
  LONGEST_TOA_ADDRESS,
  MODULO_8,
  MODULO_128,
  MODULO_BITS,
  Q_OR_A_BIT,
  spareMask,
  TYPE_OCTET,
} from './packet-layout';
import type { AddressFields, DataPacket, Modulo, Packet, PacketType } from './packet-types';

const UNIDENTIFIABLE = 33;
const TOO_SHORT = 38;
const TOO_LONG = 39;
const INVALID_GFI = 40;
const INVALID_ADDRESS = { called: 67, calling: 68 } as const;
const INVALID_FACILITY_LENGTH = 69;

const TYPE_BY_OCTET: readonly (PacketType | undefined)[] = /* @__PURE__ */ indexTypes();

function indexTypes(): (PacketType | undefined)[] {
  const types = Object.keys(TYPE_OCTET) as PacketType[];
  return Array.from({ length: 256 }, (_, octet) => types.find((type) => TYPE_OCTET[type] === octet));
}

/**
 * Decodes one X.25 packet, modulo 8 or 128. The result shares no memory with `bytes`, and `encodePacket` turns it
 * back into the same bytes.
 *
 * @throws An `X25Error` with the code `X25_MALFORMED`, the `diagnostic` to answer with and the `offset` of the fault.
 * @example
 * decodePacket(Buffer.from('1001130d40', 'hex')); // { type: 'clear', channel: 1, cause: 13, diagnostic: 64, ... }
 */
export function decodePacket(bytes: Uint8Array): Packet {
  return decodeOwnedPacket(copyOf(checkBytes('packet', bytes)));
}

/** As `decodePacket`, for bytes that nobody will change: the packet's fields are views of them. */
export function decodeOwnedPacket(bytes: Buffer): Packet {
  if (bytes.length < 2) throw tooShort('X.25', bytes, 'header');
  const first = octetAt(bytes, 0);
  const moduloBits = first & MODULO_BITS;
  if (moduloBits !== MODULO_8 && moduloBits !== MODULO_128) {
    throw malformed(`invalid general format identifier in ${hexOctet(first)}: not modulo 8 or 128`, 0, INVALID_GFI);
  }
  if (bytes.length < 3) throw tooShort('X.25', bytes, 'type');
  const type = peekPacketType(bytes);
  if (type === undefined) throw malformed(`unknown packet type ${hexOctet(octetAt(bytes, 2))}`, 2, UNIDENTIFIABLE);

  const channel = ((first & 0x0f) << 8) | octetAt(bytes, 1);
  const modulo = moduloBits === MODULO_8 ? 8 : 128;
  if (type === 'data') return decodeData(bytes, channel, modulo);
  const packet = decodeControl(bytes, type, channel, modulo);
  const spareBits = first & spareMask(type);
  if (spareBits !== 0) packet.spareBits = spareBits;
  return packet;
}

/** The type that octet 3 names, even if the rest of the packet is bad. */
export function peekPacketType(bytes: Uint8Array): PacketType | undefined {
  if (bytes.length < 3) return undefined;
  const octet = octetAt(bytes, 2);
  if ((octet & 1) === 0) return 'data';
  const withoutPr = octet & 0x1f;
  const flowControl = withoutPr === TYPE_OCTET.rr || withoutPr === TYPE_OCTET.rnr || withoutPr === TYPE_OCTET.rej;
  return TYPE_BY_OCTET[flowControl && (octetAt(bytes, 0) & MODULO_BITS) !== MODULO_128 ? withoutPr : octet];
}

function decodeData(bytes: Buffer, channel: number, modulo: Modulo): DataPacket {
  const extended = modulo === 128;
  if (extended && bytes.length < 4) throw tooShort('data', bytes, 'P(R)');
  const first = octetAt(bytes, 0);
  const third = octetAt(bytes, 2);
  return {
    type: 'data',
    channel,
    modulo,
    q: (first & Q_OR_A_BIT) !== 0,
    d: (first & D_BIT) !== 0,
    m: (extended ? octetAt(bytes, 3) & 0x01 : third & 0x10) !== 0,
    ps: extended ? third >> 1 : (third >> 1) & 7,
    pr: extended ? octetAt(bytes, 3) >> 1 : third >> 5,
    userData: bytes.subarray(headerLength(modulo)),
  };
}

function decodeControl(bytes: Buffer, type: Exclude<PacketType, 'data'>, channel: number, modulo: Modulo): Packet {
  const a = (octetAt(bytes, 0) & Q_OR_A_BIT) !== 0;
  switch (type) {
    case 'rr':
    case 'rnr':
    case 'rej':
      return { type, channel, modulo, pr: readPr(type, bytes, modulo) };
    case 'call':
    case 'callAccepted': {
      const d = (octetAt(bytes, 0) & D_BIT) !== 0;
      const { fields, end } = readAddressFields(type, bytes, 3, a);
      return { type, channel, modulo, a, d, ...fields, userData: rest(bytes, end) };
    }
    case 'clear': {
      const cause = required(type, bytes, 'cause');
      const { fields, end } = readAddressFields(type, bytes, 5, a);
      return { type, channel, modulo, a, cause, diagnostic: bytes[4], ...fields, userData: rest(bytes, end) };
    }
    case 'clearConfirmation':
      return { type, channel, modulo, a, ...readFinalAddressFields(type, bytes, 3, a) };
    case 'interrupt':
      required(type, bytes, 'user data');
      endsBy(type, bytes, 3 + LONGEST_INTERRUPT);
      return { type, channel, modulo, userData: bytes.subarray(3) };
    case 'reset':
    case 'restart':
      endsBy(type, bytes, 5);
      return { type, channel, modulo, cause: required(type, bytes, 'cause'), diagnostic: bytes[4] };
    case 'interruptConfirmation':
    case 'resetConfirmation':
    case 'restartConfirmation':
      endsBy(type, bytes, 3);
      return { type, channel, modulo };
    case 'diagnostic':
      return { type, channel, modulo, diagnostic: required(type, bytes, 'code'), explanation: rest(bytes, 4) };
    case 'registration':
      return { type, channel, modulo, ...readFinalAddressFields(type, bytes, 3, false) };
    case 'registrationConfirmation': {
      const cause = required(type, bytes, 'cause');
      return { type, channel, modulo, cause, diagnostic: bytes[4], ...readFinalAddressFields(type, bytes, 5, false) };
    }
  }
}

function readPr(type: PacketType, bytes: Buffer, modulo: Modulo): number {
  endsBy(type, bytes, headerLength(modulo));
  if (modulo === 8) return octetAt(bytes, 2) >> 5;
  const fourth = required(type, bytes, 'P(R)');
  if (fourth & 1) throw malformed(`${type} packet has the reserved bit after P(R) set`, 3, UNIDENTIFIABLE);
  return fourth >> 1;
}

type Fields = Omit<AddressFields, 'a'>;

/** The address block and the facility field. The packet may end before either. */
function readAddressFields(
  type: PacketType,
  bytes: Buffer,
  start: number,
  a: boolean,
): { fields: Fields; end: number } {
  const fields: Fields = { called: undefined, calling: undefined, facilities: undefined };
  if (bytes.length <= start) return { fields, end: start };

  const lengths = octetAt(bytes, start);
  const calledLength = a ? lengths : lengths & 0x0f;
  const callingLength = a ? octetAt(bytes, start + 1) : lengths >> 4;
  const digitsStart = start + (a ? 2 : 1);
  const digitCount = calledLength + callingLength;
  const addressEnd = digitsStart + Math.ceil(digitCount / 2);
  if (bytes.length < addressEnd) throw tooShort(type, bytes, 'address block');
  fields.called = readAddress('called', bytes, digitsStart * 2, calledLength);
  fields.calling = readAddress('calling', bytes, digitsStart * 2 + calledLength, callingLength);
  const padding = digitCount & 1 ? octetAt(bytes, addressEnd - 1) & 0x0f : 0;
  if (padding !== 0) fields.addressPadding = padding;
  if (bytes.length === addressEnd) return { fields, end: addressEnd };

  const length = octetAt(bytes, addressEnd);
  const end = addressEnd + 1 + length;
  if (bytes.length < end) {
    const problem = `facility length is ${length}, but only ${bytes.length - addressEnd - 1} octets follow`;
    throw malformed(problem, addressEnd, INVALID_FACILITY_LENGTH);
  }
  fields.facilities = decodeFacilityField(bytes, addressEnd + 1, end);
  return { fields, end };
}

function readFinalAddressFields(type: PacketType, bytes: Buffer, start: number, a: boolean): Fields {
  const { fields, end } = readAddressFields(type, bytes, start, a);
  endsBy(type, bytes, end);
  return fields;
}

function readAddress(which: 'called' | 'calling', bytes: Buffer, firstNibble: number, length: number): string {
  if (length > LONGEST_TOA_ADDRESS) {
    const problem = `${which} address has ${length} digits, over the limit of ${LONGEST_TOA_ADDRESS}`;
    throw malformed(problem, firstNibble >> 1, INVALID_ADDRESS[which]);
  }
  const digits = readDigits(bytes, firstNibble, length);
  const bad = digits.search(/\D/);
  if (bad < 0) return digits;
  throw malformed(`${which} address ${digits} is not decimal`, (firstNibble + bad) >> 1, INVALID_ADDRESS[which]);
}

/** Octet 4, in the types that must have one. */
function required(type: PacketType, bytes: Buffer, field: string): number {
  if (bytes.length < 4) throw tooShort(type, bytes, field);
  return octetAt(bytes, 3);
}

function rest(bytes: Buffer, start: number): Buffer | undefined {
  return bytes.length > start ? bytes.subarray(start) : undefined;
}

function endsBy(type: PacketType, bytes: Buffer, end: number): void {
  if (bytes.length <= end) return;
  throw malformed(`${type} packet too long: ${bytes.length} octets, where ${end} is the most`, end, TOO_LONG);
}

function tooShort(type: string, bytes: Buffer, field: string): X25Error {
  return malformed(`${type} packet too short: its ${field} is missing or cut off`, bytes.length, TOO_SHORT);
}
