/** What a script may write for a message, and how that is compared with one. */
import { Buffer } from 'buffer';
import { copyOf, NO_BYTES, viewOf } from '../base/bytes';
import { checkKeys, invalid, invalidPayload, isBytes } from '../base/check';
import { show } from '../base/errors';
import type { FrameType } from '../codec/frame-types';
import type { Facility, Modulo, PacketType } from '../codec/packet-types';
import { bytesOf, checkMatcher, type DataMatcher, dataDifference, isMatcher, spellMatcher } from './data-matcher';

/** Some of a packet's fields, named as `decodePacket` names them. */
export interface PacketPattern {
  /** Needed in `send`. */
  type?: PacketType;
  /** In `send`, by default that of the latest circuit, or the lowest free one for a Call. */
  channel?: number;
  /** In `send`, by default the line's. */
  modulo?: Modulo;
  /** The called address, in digits. */
  called?: string | undefined;
  /** The calling address, in digits. */
  calling?: string | undefined;
  /** As `buildFacilities` makes them. In `expect`, the whole list must match, in order. */
  facilities?: readonly Facility<Uint8Array>[] | undefined;
  /** The payload of a Data, Call, Call Accepted, Clear or Interrupt packet. */
  userData?: Uint8Array | undefined;
  /** Of a Clear, Reset or Restart. In `send`, 0 by default. */
  cause?: number;
  /** Of a Clear, Reset, Restart or Diagnostic packet. */
  diagnostic?: number | undefined;
  /** Of a Diagnostic packet: the start of the packet at fault. */
  explanation?: Uint8Array | undefined;
  /** P(S). In `send`, by default the next in sequence. */
  ps?: number;
  /** P(R). In `send`, by default it acknowledges all that the line has sent. */
  pr?: number;
  /** The Q bit: qualified data, such as an X.29 message. */
  q?: boolean;
  /** The D bit: the far DTE acknowledges. */
  d?: boolean;
  /** The M bit: more of the record follows. */
  m?: boolean;
  /** The A bit: addresses are in TOA/NPI form. */
  a?: boolean;
}

/** Some of a frame's fields, named as `decodeFrame` names them. */
export interface FramePattern {
  /** Needed in `send`, unless `packet` makes it `'i'`. */
  type?: FrameType;
  /** In `send`, by default the right one for the type. RR, RNR and REJ go as responses. */
  address?: number;
  /** The poll or final bit. */
  pf?: boolean;
  /** In `send`, by default the line's link modulo. */
  modulo?: Modulo;
  /** N(S). In `send`, by default the next in sequence. */
  ns?: number;
  /** N(R). In `send`, by default it acknowledges all that the line has sent. */
  nr?: number;
  /** The information field of an I or FRMR frame. */
  info?: Uint8Array;
  /** The packet in an I frame, in place of `info`. */
  packet?: PacketPattern;
}

/** A `PacketPattern` whose user data may be written in more ways. */
export type PacketWith<Data> = Omit<PacketPattern, 'userData'> & { userData?: Data | undefined };
export type FrameWith<Data> = Omit<FramePattern, 'packet'> & { packet?: PacketWith<Data> };

const FIELDS = {
  packets: [
    ...['type', 'channel', 'modulo', 'called', 'calling', 'facilities', 'userData', 'cause', 'diagnostic'],
    ...['explanation', 'ps', 'pr', 'q', 'd', 'm', 'a', 'spareBits', 'addressPadding'],
  ],
  frames: ['type', 'address', 'pf', 'modulo', 'ns', 'nr', 'info', 'packet'],
} as const;

/** A misspelt field would otherwise show only as a puzzling mismatch, or as none. */
export function checkPattern(carries: keyof typeof FIELDS, pattern: object): void {
  checkKeys(carries === 'packets' ? 'a packet' : 'a frame', pattern, FIELDS[carries]);
  for (const [field, value] of Object.entries(pattern)) {
    if (value === undefined) continue;
    if (field === 'packet') checkPattern('packets', value);
    if (field === 'userData') checkMatcher(field, value);
    if (['explanation', 'info'].includes(field) && !isBytes(value)) {
      throw invalidPayload(field, value, 'bytes, such as Buffer.from(text)');
    }
  }
}

/** The same message, with its user data as bytes. */
export function sendable(message: PacketWith<DataMatcher> | FrameWith<DataMatcher>): PacketPattern | FramePattern {
  const fields = Object.entries(message).map(([field, value]: [string, unknown]) => {
    if (field === 'packet' && value) return [field, sendable(value)];
    return [field, field === 'userData' && value !== undefined ? bytesOf('userData to send', value) : value];
  });
  return Object.fromEntries(fields);
}

/** Octets from hex, with `undefined` for each `??`. */
export function parseHexPattern(text: string): (number | undefined)[] {
  const digits = text.replace(/\s/g, '');
  const pairs = digits.match(/[\da-f]{2}|\?\?/gi) ?? [];
  if (pairs.length * 2 !== digits.length) throw invalid('a message', text, 'pairs of hex digits, or ?? for any octet');
  return pairs.map((pair) => (pair === '??' ? undefined : Number.parseInt(pair, 16)));
}

export function literalBytes(message: string | Uint8Array): Buffer {
  if (isBytes(message)) return copyOf(message);
  const octets = parseHexPattern(message);
  const known = octets.filter((octet) => octet !== undefined);
  if (known.length < octets.length) throw invalid('a message to send', message, 'hex without ??');
  return Buffer.from(known);
}

export function firstOctetDifference(expected: ArrayLike<number | undefined>, actual: Uint8Array): string | undefined {
  for (let i = 0; i < Math.min(expected.length, actual.length); i++) {
    if (expected[i] !== undefined && expected[i] !== actual[i]) return `the octet at offset ${i} differs`;
  }
  return expected.length === actual.length ? undefined : `it has ${actual.length} octets, not ${expected.length}`;
}

/** Says how `actual` first departs from the fields that `expected` names, if it does. */
export function firstDifference(expected: unknown, actual: unknown, path = ''): string | undefined {
  const differs = (): string => `${path || 'it'} is ${spellValue(actual)}, not ${spellValue(expected)}`;
  if (path.endsWith('userData') && isMatcher(expected)) {
    // A field that is absent from the end of a packet holds no bytes.
    return dataDifference(expected, isBytes(actual) ? viewOf(actual) : NO_BYTES) && differs();
  }
  if (isBytes(expected)) {
    const same = isBytes(actual) ? viewOf(actual).equals(viewOf(expected)) : expected.length === 0;
    return same ? undefined : differs();
  }
  if (typeof expected !== 'object' || expected === null) return expected === actual ? undefined : differs();
  if (Array.isArray(expected) && expected.length !== (Array.isArray(actual) ? actual.length : 0)) return differs();
  // The type first, because it explains every other difference.
  const fields = Object.entries(expected).sort(([a], [b]) => Number(b === 'type') - Number(a === 'type'));
  for (const [field, value] of fields) {
    const found = firstDifference(value, Reflect.get(Object(actual), field), path ? `${path}.${field}` : field);
    if (found) return found;
  }
  return undefined;
}

export function spellValue(value: unknown): string {
  if (value === undefined) return 'absent';
  if (typeof value !== 'string' && isMatcher(value)) return spellMatcher(value);
  if (Array.isArray(value)) return `[${value.map(spellValue).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return show(value);
  const fields = Object.entries(value).map(([field, each]) => `${field}: ${spellValue(each)}`);
  return `{ ${fields.join(', ')} }`;
}
