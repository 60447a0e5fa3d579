/** The forms that a facility's parameter takes, each with its reader and its checking writer. */
import type { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import { checkBoolean, checkBytes, checkDigits, checkInteger, checkKeys, checkOneOf, invalid } from '../base/check';
import { checkOctet } from './fields';
import { octetAt, packDigits, readDigits } from './octets';

/** A value that is agreed for each direction of a call. */
export interface Directions {
  /** For data that the called DTE sends. */
  fromCalled: number;
  /** For data that the calling DTE sends. */
  fromCalling: number;
}

/** Why a call goes to another address, and the address. */
export interface Redirection {
  reason: number;
  address: string;
}

/** The part of an address that the network does not read, such as an OSI NSAP. */
export interface AddressExtension {
  /** Up to 40 hex digits. */
  digits: string;
  /** Bits 8 and 7 of the first octet: 0 for a whole OSI address, 1 for part of one, 2 for any other kind. */
  usage: number;
}

export interface Format<Value, Input = Value> {
  /** Undefined if the parameter holds no such value. */
  read(parameter: Uint8Array): Value | undefined;
  write(name: string, value: Input): ArrayLike<number>;
}

/** Bits a second for the classes from `LOWEST_THROUGHPUT_CLASS` up. */
export const THROUGHPUTS: readonly number[] = [75, 150, 300, 600, 1200, 2400, 4800, 9600, 19200, 48000, 64000];
export const LOWEST_THROUGHPUT_CLASS = 3;
export const PACKET_SIZES: readonly number[] = [16, 32, 64, 128, 256, 512, 1024, 2048, 4096];
const SMALLEST_PACKET_SIZE_LOG = 4;
const LARGEST_WINDOW = 127;
const LONGEST_EXTENSION = 40;

function directions(fromCalled: number | undefined, fromCalling: number | undefined): Directions | undefined {
  return fromCalled === undefined || fromCalling === undefined ? undefined : { fromCalled, fromCalling };
}

function eachDirection(
  name: string,
  value: number | Directions,
  code: (name: string, value: unknown) => number,
): [fromCalled: number, fromCalling: number] {
  if (typeof value !== 'object') return [code(name, value), code(name, value)];
  checkKeys(name, value, ['fromCalled', 'fromCalling']);
  return [code(`${name}.fromCalled`, value.fromCalled), code(`${name}.fromCalling`, value.fromCalling)];
}

function coded(choices: readonly number[], first: number): (name: string, value: unknown) => number {
  return (name, value) => first + choices.indexOf(checkOneOf(name, value, choices));
}

function decimal(bytes: Uint8Array, firstNibble: number, count: number): string | undefined {
  if (firstNibble + count > bytes.length * 2) return undefined;
  const digits = readDigits(bytes, firstNibble, count);
  return /\D/.test(digits) ? undefined : digits;
}

function listOf<Item>(name: string, value: Item | readonly Item[], most: number): Item[] {
  const items = ([] as Item[]).concat(value);
  if (items.length < 1 || items.length > most) throw invalid(name, value, `a list of 1 to ${most} values`);
  return items;
}

export const PACKET_SIZE: Format<Directions, Directions | number> = {
  read: (bytes) =>
    directions(
      PACKET_SIZES[octetAt(bytes, 0) - SMALLEST_PACKET_SIZE_LOG],
      PACKET_SIZES[octetAt(bytes, 1) - SMALLEST_PACKET_SIZE_LOG],
    ),
  write: (name, value) => eachDirection(name, value, coded(PACKET_SIZES, SMALLEST_PACKET_SIZE_LOG)),
};

export const WINDOW: Format<Directions, Directions | number> = {
  read: (bytes) =>
    bytes.every((size) => size >= 1 && size <= LARGEST_WINDOW) ? directions(bytes[0], bytes[1]) : undefined,
  write: (name, value) => eachDirection(name, value, (field, size) => checkInteger(field, size, 1, LARGEST_WINDOW)),
};

export const THROUGHPUT: Format<Directions, Directions | number> = {
  read: (bytes) =>
    directions(
      THROUGHPUTS[(octetAt(bytes, 0) >> 4) - LOWEST_THROUGHPUT_CLASS],
      THROUGHPUTS[(octetAt(bytes, 0) & 0x0f) - LOWEST_THROUGHPUT_CLASS],
    ),
  write(name, value) {
    const [fromCalled, fromCalling] = eachDirection(name, value, coded(THROUGHPUTS, LOWEST_THROUGHPUT_CLASS));
    return [(fromCalled << 4) | fromCalling];
  },
};

export const FLAG: Format<boolean> = {
  read: (bytes) => (octetAt(bytes, 0) & 1) === 1,
  write: (name, value) => [checkBoolean(name, value) ? 1 : 0],
};

export const OCTET: Format<number> = {
  read: (bytes) => bytes[0],
  write: (name, value) => [checkOctet(name, value)],
};

export const DELAY: Format<number> = {
  read: (bytes) => (bytes.length < 2 ? undefined : (octetAt(bytes, 0) << 8) | octetAt(bytes, 1)),
  write: (name, value) => [checkInteger(name, value, 0, 0xffff) >> 8, value & 0xff],
};

export const DELAYS: Format<number[], number | readonly number[]> = {
  read(bytes) {
    if (![2, 4, 6].includes(bytes.length)) return undefined;
    return [0, 2, 4].flatMap((at) => DELAY.read(bytes.subarray(at)) ?? []);
  },
  write: (name, value) => listOf(name, value, 3).flatMap((delay) => Array.from(DELAY.write(name, delay))),
};

/** A group's index in four BCD digits. */
export const LONG_INDEX: Format<number> = {
  read(bytes) {
    const digits = decimal(bytes, 0, bytes.length * 2);
    return digits ? Number(digits) : undefined;
  },
  write: (name, value) => packDigits(String(checkInteger(name, value, 0, 9999)).padStart(4, '0')),
};

/** A group's index in two BCD digits where they are enough, and else in four. */
export const INDEX: Format<number> = {
  read: (bytes) => LONG_INDEX.read(bytes),
  write: (name, value) => Array.from(LONG_INDEX.write(name, value)).slice(value < 100 ? 1 : 0),
};

export const NETWORK_CODES: Format<string[], string | readonly string[]> = {
  read(bytes) {
    const digits = bytes.length % 2 === 0 ? decimal(bytes, 0, bytes.length * 2) : undefined;
    return digits?.match(/.{4}/g) ?? undefined;
  },
  write: (name, value) =>
    listOf(name, value, 126).flatMap((code) => {
      if (typeof code !== 'string' || !/^\d{4}$/.test(code)) throw invalid(name, code, 'a string of 4 decimal digits');
      return packDigits(code);
    }),
};

export const REDIRECTION: Format<Redirection> = {
  read(bytes) {
    const address = decimal(bytes, 4, octetAt(bytes, 1));
    return address === undefined ? undefined : { reason: octetAt(bytes, 0), address };
  },
  write(name, value) {
    checkKeys(name, value, ['reason', 'address']);
    const address = checkDigits(`${name}.address`, value.address, 17);
    return [checkOctet(`${name}.reason`, value.reason), address.length, ...packDigits(address)];
  },
};

export const EXTENSION: Format<AddressExtension, AddressExtension | string> = {
  read(bytes) {
    const count = octetAt(bytes, 0) & 0x3f;
    if (count > LONGEST_EXTENSION || 2 + count > bytes.length * 2) return undefined;
    return { digits: readDigits(bytes, 2, count), usage: octetAt(bytes, 0) >> 6 };
  },
  write(name, value) {
    const extension = typeof value === 'object' ? value : { digits: value, usage: 0 };
    checkKeys(name, extension, ['digits', 'usage']);
    const { digits, usage } = extension;
    if (typeof digits !== 'string' || digits.length > LONGEST_EXTENSION || /[^\da-f]/i.test(digits)) {
      throw invalid(name, digits, `a string of 0 to ${LONGEST_EXTENSION} hex digits`);
    }
    return [(checkInteger(`${name}.usage`, usage, 0, 3) << 6) | digits.length, ...packDigits(digits)];
  },
};

/** Bytes that only a network or an application can read. */
export const OPAQUE: Format<Buffer, Uint8Array> = {
  read: copyOf,
  write: (name, value) => checkBytes(name, value, 0, 0xff),
};

export const TEXT_OR_BYTES: Format<Buffer, Uint8Array | string> = {
  read: copyOf,
  write(name, value) {
    if (typeof value !== 'string') return OPAQUE.write(name, value);
    if (/[^ -~]/.test(value)) throw invalid(name, `${value.length} characters`, 'bytes or printable ASCII text');
    return OPAQUE.write(name, new TextEncoder().encode(value));
  },
};

export const PRIORITY: Format<Buffer, Uint8Array> = {
  read: (bytes) => (bytes.length > 6 ? undefined : copyOf(bytes)),
  write: (name, value) => checkBytes(name, value, 0, 6),
};
