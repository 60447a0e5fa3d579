/** The ways to mark where a message ends in a stream of bytes. Each is a small table entry that holds no state. */
import { checkBoolean, checkInteger, checkKeys, checkOneOf, invalid } from '../../base/check';
import { X25Error } from '../../base/errors';

const TYPES = ['raw', 'line', 'length', 'rbp', 'tpkt'] as const;

/**
 * `raw` marks nothing. `line` ends a message with LF or CR LF. `length` puts a big-endian length before it. `rbp` is
 * Cisco's record boundary preservation, and `tpkt` is RFC 1006.
 */
export type StreamFramingType = 'raw' | 'line' | 'length' | 'rbp' | 'tpkt';

/** A framing with its details. */
export interface StreamFramingOptions {
  type: StreamFramingType;
  /** For `length`: the size of the header. 2 by default. */
  bytes?: 2 | 4 | undefined;
  /** For `length`: the header is decimal digits, with leading zeros. */
  ascii?: boolean | undefined;
  /** For `length`: the length counts the header too. */
  includesHeader?: boolean | undefined;
  /** The longest message in either direction, in bytes. By default 1 MiB, or what the header can state if less. */
  maxLength?: number | undefined;
}

/** How `joinStream` and the gateway find the messages in a stream. */
export type StreamFraming = StreamFramingType | StreamFramingOptions;

/** What a header says about the bytes behind it. */
export interface Header {
  readonly length: number;
  /** The message goes on behind another header. */
  readonly more: boolean;
  readonly q: boolean;
}

interface HeaderFormat {
  readonly size: number;
  /** The greatest length that one header can state. */
  readonly capacity: number;
  /** Throws if the bytes at `at` are no such header. */
  read(bytes: Buffer, at: number): Header;
  write(bytes: Buffer, at: number, header: Header): void;
}

/** A `StreamFraming`, checked and filled in. */
export interface Framer {
  readonly type: StreamFramingType;
  readonly maxLength: number;
  /** `raw` and `line` have none. */
  readonly header: HeaderFormat | undefined;
}

const DEFAULT_MAX_LENGTH = 1024 * 1024;
const GREATEST_MAX_LENGTH = 16 * 1024 * 1024;
const LENGTH_KEYS = ['bytes', 'ascii', 'includesHeader'];

function notAHeader(what: string, bytes: Buffer, at: number, size: number): X25Error {
  return new X25Error('X25_MALFORMED', `expected ${what}, got ${bytes.toString('hex', at, at + size)}`);
}

const RBP_SIGNATURE = 0xd74a;
const RBP_FLAG = { more: 0x01, q: 0x02 } as const;

/** The signature, the length, the flags, and a zero. */
const RBP: HeaderFormat = {
  size: 6,
  capacity: 0xffff,
  read(bytes: Buffer, at: number): Header {
    const flags = bytes.readUInt8(at + 4);
    if (bytes.readUInt16BE(at) !== RBP_SIGNATURE || flags > (RBP_FLAG.more | RBP_FLAG.q)) {
      throw notAHeader('an RBP header (d74a, a length, and flags from 0 to 3)', bytes, at, 6);
    }
    return { length: bytes.readUInt16BE(at + 2), more: (flags & RBP_FLAG.more) !== 0, q: (flags & RBP_FLAG.q) !== 0 };
  },
  write(bytes: Buffer, at: number, { length, more, q }: Header): void {
    bytes.writeUInt16BE(RBP_SIGNATURE, at);
    bytes.writeUInt16BE(length, at + 2);
    bytes[at + 4] = (more ? RBP_FLAG.more : 0) | (q ? RBP_FLAG.q : 0);
    bytes[at + 5] = 0;
  },
};

const TPKT_VERSION = 3;

/** The version, a reserved octet, and a length that counts these four octets (RFC 1006, section 6). */
const TPKT: HeaderFormat = {
  size: 4,
  capacity: 0xffff - 4,
  read(bytes: Buffer, at: number): Header {
    const length = bytes.readUInt16BE(at + 2) - 4;
    if (bytes[at] === TPKT_VERSION && length >= 0) return { length, more: false, q: false };
    throw notAHeader('a TPKT header (version 3, and a length of 4 or more)', bytes, at, 4);
  },
  write(bytes: Buffer, at: number, { length }: Header): void {
    bytes.writeUInt16BE(TPKT_VERSION << 8, at);
    bytes.writeUInt16BE(length + 4, at + 2);
  },
};

function lengthHeader(name: string, options: StreamFramingOptions): HeaderFormat {
  const size = checkOneOf(`${name}.bytes`, options.bytes ?? 2, [2, 4]);
  const isAscii = checkBoolean(`${name}.ascii`, options.ascii ?? false);
  const counted = checkBoolean(`${name}.includesHeader`, options.includesHeader ?? false) ? size : 0;
  return {
    size,
    capacity: (isAscii ? 10 : 256) ** size - 1 - counted,
    read(bytes: Buffer, at: number): Header {
      const digits = isAscii ? bytes.toString('latin1', at, at + size) : undefined;
      if (digits && /\D/.test(digits)) throw notAHeader(`a length in ${size} ASCII digits`, bytes, at, size);
      const length = (digits ? Number(digits) : bytes.readUIntBE(at, size)) - counted;
      if (length < 0) throw notAHeader(`a length that counts its own ${size} bytes`, bytes, at, size);
      return { length, more: false, q: false };
    },
    write(bytes: Buffer, at: number, { length }: Header): void {
      if (isAscii) bytes.write(String(length + counted).padStart(size, '0'), at, 'latin1');
      else bytes.writeUIntBE(length + counted, at, size);
    },
  };
}

/** `name` is the option that gave `framing`. */
export function checkFraming(name: string, framing: StreamFraming): Framer {
  const isObject = typeof framing === 'object' && framing !== null;
  const options = isObject ? framing : { type: checkOneOf(name, framing, TYPES) };
  checkKeys(name, options, ['type', 'maxLength', ...LENGTH_KEYS]);
  const type = checkOneOf(`${name}.type`, options.type, TYPES);
  for (const key of type === 'length' ? [] : LENGTH_KEYS) {
    const value: unknown = Reflect.get(options, key);
    if (value !== undefined) throw invalid(`${name}.${key}`, value, 'left out, unless the type is "length"');
  }
  const header =
    type === 'length' ? lengthHeader(name, options) : { raw: undefined, line: undefined, rbp: RBP, tpkt: TPKT }[type];
  // RBP spreads a long message over several headers.
  const greatest = Math.min(GREATEST_MAX_LENGTH, header && header !== RBP ? header.capacity : Infinity);
  const maxLength = options.maxLength ?? Math.min(DEFAULT_MAX_LENGTH, greatest);
  return { type, header, maxLength: checkInteger(`${name}.maxLength`, maxLength, 1, greatest) };
}
