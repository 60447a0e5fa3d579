/** The bytes of each SETPARAM value. The procedure itself and the public helpers both read and write them here. */
import { Buffer } from 'buffer';
import { copyOf } from '../../base/bytes';
import { checkBytes, checkOneOf, invalid, invalidPayload } from '../../base/check';
import { decodeFacilities, encodeFacilities } from '../../codec/facilities';
import type { Facility } from '../../codec/packet-types';

/** In the order of SETPARAM 33's values. */
export const CUG_TYPES = ['BASIC', 'EXT', 'BASICOA', 'EXTOA'] as const;

export type CugType = (typeof CUG_TYPES)[number];

/** The codes that SETPARAM 37 covers: minimum throughput class, end-to-end transit delay and expedited data. */
export const SETTABLE_DTE_FACILITIES: readonly number[] = [0x0a, 0xca, 0x0b];
const LONGEST_DTE_FACILITIES = 20;

/** The cause and diagnostic of a Clear, Reset or Restart. */
export interface Codes {
  cause: number;
  diagnostic: number;
}

export const NO_CODES: Codes = { cause: 0, diagnostic: 0 };

/** What each function of `setparam` holds, by its number. */
export interface SetparamValues {
  /** The remote address. */
  1: string;
  /** Of the latest Clear. */
  2: Codes;
  /** ITI: the two parameters of SETMODE 11, and the tag of the `break` event. */
  3: { owner: number; mode: number; tag: number };
  /** Of the latest Reset. */
  4: Codes;
  /** Of the line's latest Restart. */
  5: Codes;
  /** ITI: the eight error counters of page mode. */
  6: readonly number[];
  /** The closed user group, if any. */
  7: number | undefined;
  /** The protocol id. */
  8: Uint8Array;
  /** A `DISCONNECT_REASON` and a `LINK_STATE`, each with the Guardian error behind it or 0. */
  9: { reason: number; error: number; lineStatus: number; lineError: number };
  /** Segments of 64 bytes. */
  21: { sent: number; received: number };
  /** ITI: the page-mode timer, in seconds. */
  22: number;
  /** The port. */
  23: number;
  /** The local address extension, in hexadecimal digits. */
  29: string;
  /** The remote one. */
  30: string;
  /** The local extension's type: 0 for a full NSAP address, 2 for one that is not OSI. */
  31: number;
  /** The remote one's. */
  32: number;
  /** The format of the closed user group. */
  33: CugType;
  /** The bilateral closed user group, if any. */
  34: number | undefined;
  /** The DNICs of transit networks. */
  35: readonly number[];
  /** The transit delay in milliseconds. Setting `undefined` removes it, and it then reads as 0. */
  36: number | undefined;
  /** DTE facilities with the codes 0A, CA and 0B. */
  37: readonly Facility<Uint8Array>[];
  /** The address first called, if the call was redirected. */
  38: string;
  /** Why it was redirected. */
  39: number;
  /** Why the called address was changed. */
  40: number;
  /** The call user data. */
  41: Uint8Array;
}

export type SetparamFunction = keyof SetparamValues;

export const INVALID: unique symbol = /* @__PURE__ */ Symbol('invalid');

interface Format<Value> {
  /** What the bytes must be, in words. */
  readonly shape: string;
  read(bytes: Buffer): Value | typeof INVALID;
  write(value: Value): Buffer;
}

export function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(2 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt16BE(value, 2 * index);
  return bytes;
}

/** A fixed number of words. */
function record<Value>(
  count: number,
  from: (list: number[]) => Value,
  to: (value: Value) => readonly number[],
): Format<Value> {
  return {
    shape: `${count} words`,
    read: (bytes) =>
      bytes.length === 2 * count ? from(Array.from({ length: count }, (_, i) => bytes.readUInt16BE(2 * i))) : INVALID,
    write: (value) => words(...to(value)),
  };
}

function digits(value: number, length: number): Buffer {
  return Buffer.from(`${value}`.padStart(length, '0'), 'latin1');
}

function text(pattern: RegExp, shape: string): Format<string> {
  return {
    shape,
    read: (bytes) => (pattern.test(bytes.toString('latin1')) ? bytes.toString('latin1').toUpperCase() : INVALID),
    write: (value) => Buffer.from(value, 'utf8'),
  };
}

function word(most: number): Format<number> {
  return {
    shape: `one word from 0 to ${most}`,
    read: (bytes) => (bytes.length === 2 && bytes.readUInt16BE(0) <= most ? bytes.readUInt16BE(0) : INVALID),
    write: (value) => words(value),
  };
}

function raw(most: number): Format<Uint8Array> {
  return {
    shape: `at most ${most} bytes`,
    read: (bytes) => (bytes.length <= most ? copyOf(bytes) : INVALID),
    write: copyOf,
  };
}

/** No bytes at all stand for no value. */
function optional<Value>(format: Format<Value>): Format<Value | undefined> {
  return {
    shape: `${format.shape}, or nothing`,
    read: (bytes) => (bytes.length === 0 ? undefined : format.read(bytes)),
    write: (value) => (value === undefined ? Buffer.alloc(0) : format.write(value)),
  };
}

function readDteFacilities(bytes: Buffer): Facility[] | typeof INVALID {
  if (bytes.length > LONGEST_DTE_FACILITIES) return INVALID;
  try {
    const list = decodeFacilities(bytes);
    return list.every(({ code, prefixes }) => SETTABLE_DTE_FACILITIES.includes(code) && !prefixes) ? list : INVALID;
  } catch {
    return INVALID;
  }
}

function formats(): { readonly [Fn in SetparamFunction]: Format<SetparamValues[Fn]> } {
  const address = text(/^\d{0,15}$/, '0 to 15 ASCII decimal digits');
  const extension = text(/^[\da-f]{0,40}$/i, '0 to 40 ASCII hexadecimal digits');
  const codes: Format<Codes> = {
    shape: '2 bytes, the cause and the diagnostic',
    read: (bytes) => (bytes.length === 2 ? { cause: bytes.readUInt8(0), diagnostic: bytes.readUInt8(1) } : INVALID),
    write: ({ cause, diagnostic }) => Buffer.from([cause, diagnostic]),
  };
  return {
    1: address,
    2: codes,
    3: record(
      4,
      ([owner = 0, mode = 0, high = 0, low = 0]) => ({ owner, mode, tag: high * 0x10000 + low }),
      ({ owner, mode, tag }) => [owner, mode, tag >>> 16, tag & 0xffff],
    ),
    4: codes,
    5: codes,
    6: record<readonly number[]>(
      8,
      (counters) => counters,
      (counters) => counters,
    ),
    7: optional({
      shape: '2 or 4 ASCII decimal digits',
      read: (bytes) => (/^(\d\d){1,2}$/.test(bytes.toString('latin1')) ? Number(bytes.toString('latin1')) : INVALID),
      write: (value) => digits(value, value > 99 ? 4 : 2),
    }),
    8: raw(4),
    9: record(
      4,
      ([reason = 0, error = 0, lineStatus = 0, lineError = 0]) => ({ reason, error, lineStatus, lineError }),
      ({ reason, error, lineStatus, lineError }) => [reason, error, lineStatus, lineError],
    ),
    21: {
      shape: '2 counts of 4 bytes',
      read: (bytes) =>
        bytes.length === 8 ? { sent: bytes.readUInt32BE(0), received: bytes.readUInt32BE(4) } : INVALID,
      write: ({ sent, received }) => words(sent >>> 16, sent & 0xffff, received >>> 16, received & 0xffff),
    },
    22: word(0xffff),
    23: word(9999),
    29: extension,
    30: extension,
    31: word(3),
    32: word(3),
    33: {
      shape: `one word from 0 to 3, for ${CUG_TYPES.join(', ')}`,
      read: (bytes) => (bytes.length === 2 && CUG_TYPES[bytes.readUInt16BE(0)]) || INVALID,
      write: (value) => words(CUG_TYPES.indexOf(value)),
    },
    34: optional({
      shape: '4 ASCII decimal digits, or one word from 0 to 9999',
      read: (bytes) =>
        /^\d{4}$/.test(bytes.toString('latin1')) ? Number(bytes.toString('latin1')) : word(9999).read(bytes),
      write: (value) => digits(value, 4),
    }),
    35: {
      shape: '0 to 7 codes of 4 ASCII decimal digits',
      read(bytes) {
        const all = bytes.toString('latin1');
        return /^(\d{4}){0,7}$/.test(all) ? (all.match(/.{4}/g) ?? []).map(Number) : INVALID;
      },
      write: (value) => Buffer.concat(value.map((code) => digits(code, 4))),
    },
    36: optional(word(0xffff)),
    37: {
      shape: `at most ${LONGEST_DTE_FACILITIES} bytes of whole facilities with the codes 0A, CA and 0B, and no marker`,
      read: readDteFacilities,
      write: encodeFacilities,
    },
    38: address,
    39: word(0xff),
    40: word(0xff),
    41: raw(16),
  };
}

export const FORMATS = /* @__PURE__ */ formats();

/** Call user data may be a password, so no message quotes it. */
export function holdsUserData(fn: SetparamFunction): boolean {
  return fn === 8 || fn === 41;
}

function formatOf<Fn extends SetparamFunction>(fn: Fn): Format<SetparamValues[Fn]> {
  checkOneOf('the SETPARAM function', fn, Object.keys(FORMATS).map(Number));
  return FORMATS[fn];
}

/**
 * Reads what `setparam` returned.
 *
 * @example
 * decodeSetparam(SETPARAM.CLEAR_CODES, await am.setparam(file, SETPARAM.CLEAR_CODES)); // { cause: 0, diagnostic: 129 }
 */
export function decodeSetparam<Fn extends SetparamFunction>(fn: Fn, bytes: Uint8Array): SetparamValues[Fn] {
  const format = formatOf(fn);
  const name = `the value of SETPARAM ${fn}`;
  const value = format.read(copyOf(checkBytes(name, bytes)));
  if (value === INVALID) throw invalid(name, bytes, format.shape);
  return value;
}

/**
 * Makes a value for `setparam`.
 *
 * @example
 * await am.setparam(file, SETPARAM.PORT, encodeSetparam(SETPARAM.PORT, 1234)); // 04 D2
 */
export function encodeSetparam<Fn extends SetparamFunction>(fn: Fn, value: SetparamValues[Fn]): Buffer {
  const format = formatOf(fn);
  try {
    const bytes = format.write(value);
    // A value out of range does not come back from its bytes.
    if (isSame(format.read(bytes), value)) return bytes;
  } catch {
    // A value of the wrong kind is refused in the same words.
  }
  const refusal = holdsUserData(fn) ? invalidPayload : invalid;
  throw refusal(`the value for SETPARAM ${fn}`, value, `one that can be written as ${format.shape}`);
}

function isSame(read: unknown, given: unknown): boolean {
  if (typeof read === 'string' && typeof given === 'string') return read === given.toUpperCase();
  if (typeof read !== 'object' || typeof given !== 'object' || !read || !given) return read === given;
  const entries = new Map<string, unknown>(Object.entries(given));
  const own = Object.entries(read);
  // A tag is read back unsigned.
  const tag = entries.get('tag');
  if (typeof tag === 'number' && tag === (tag | 0)) entries.set('tag', tag >>> 0);
  return own.length === entries.size && own.every(([key, value]) => isSame(value, entries.get(key)));
}
