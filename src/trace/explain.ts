import { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import { checkBoolean, checkBytes, checkKeys, checkOneOf } from '../base/check';
import { X25Error } from '../base/errors';
import { parseFrame } from '../codec/frame';
import type { Frame } from '../codec/frame-types';
import { decodeOwnedPacket } from '../codec/packet-decode';
import type { Packet } from '../codec/packet-types';
import { decodePvcSetup, isPvcSetup, XOT_HEADER_LENGTH } from '../codec/xot';
import { countBytes, describeFrameHeader, faultText } from './describe';
import { type AddField, frameFields, packetFields, pvcSetupFields } from './fields';
import { maskMessage } from './mask';
import { describeMessage } from './message';

export type Layer = 'xot' | 'frame' | 'packet';

/** What `explain` cannot tell from the bytes, and what it should hide. */
export interface ExplainOptions {
  /** What the bytes begin with. Without it, the first octet decides. */
  layer?: Layer | undefined;
  /** How a frame is numbered. Without it, 8, unless only 128 makes sense of the bytes. */
  linkModulo?: 8 | 128 | undefined;
  /** Hides payloads and passwords. */
  mask?: boolean | undefined;
}

/** One field of a message. Fields that share an octet have the same offset. */
export interface ExplainedField {
  /** Whose field it is: the XOT header, the LAPB frame or the X.25 packet. */
  readonly layer: Layer;
  /** Of its first octet in `bytes`. */
  readonly offset: number;
  /** How many octets it touches. */
  readonly length: number;
  /** Such as `'cause'` or `'P(R)'`. */
  readonly name: string;
  /** In words, with no control character. */
  readonly value: string;
}

/** One frame or packet, taken apart field by field. */
export interface Explanation {
  /** What the bytes were taken to begin with. */
  readonly layer: Layer;
  /** The whole message in one line. */
  readonly summary: string;
  /** What the offsets count in. Masked, if that was asked for, as are `frame` and `packet`. */
  readonly bytes: Buffer;
  /** Every octet belongs to at least one. */
  readonly fields: ExplainedField[];
  /** As `decodeFrame` gives it, if there is a valid frame. */
  readonly frame?: Frame | undefined;
  /** As `decodePacket` gives it, if there is a valid packet. */
  readonly packet?: Packet | undefined;
  /** What is wrong with the bytes. The fields then cover what could be read. */
  readonly error?: string | undefined;
}

type Draft = { -readonly [Key in keyof Explanation]: Explanation[Key] };

/** A fault lies within the address block and the facility field, which together are shorter than this. */
const LONGEST_HEADERS = 300;
const HDLC_FLAG = 0x7e;

/** XOT's version is 0, a LAPB address is below 0x10, and a packet's format identifier is not. */
function guessLayer(bytes: Uint8Array): Layer {
  const first = bytes[0] ?? 0x10;
  return first === 0 ? 'xot' : first < 0x10 ? 'frame' : 'packet';
}

function adder(draft: Draft, layer: Layer, base: number): AddField {
  return (offset: number, length: number, name: string, value: string | number): void => {
    if (length > 0) draft.fields.push({ layer, offset: base + offset, length, name, value: String(value) });
  };
}

function tryPacket(bytes: Buffer): Packet | undefined {
  try {
    return decodeOwnedPacket(bytes);
  } catch {
    return undefined;
  }
}

function explainPacket(draft: Draft, original: Buffer, base: number, mask: boolean): void {
  const add = adder(draft, 'packet', base);
  const bytes = draft.bytes.subarray(base);
  try {
    if (isPvcSetup(original)) pvcSetupFields(decodePvcSetup(original), add);
    else {
      // Masking can turn a bad packet into a good one, so the original is judged.
      if (mask) decodeOwnedPacket(original);
      draft.packet = decodeOwnedPacket(bytes);
      packetFields(draft.packet, bytes.length, mask, add);
    }
  } catch (thrown) {
    const fault = (thrown instanceof X25Error && thrown.offset) || 0;
    draft.error ??= faultText(thrown, mask).replace(`offset ${fault})`, `offset ${base + fault})`);
    let good = Math.min(fault, mask ? 3 : LONGEST_HEADERS);
    while (good > 0 && !tryPacket(bytes.subarray(0, good))) good--;
    const start = tryPacket(bytes.subarray(0, good));
    if (start) packetFields(start, good, mask, add);
    add(good, bytes.length - good, 'not decoded', countBytes(bytes.subarray(good)));
  }
}

function explainBare(original: Buffer, mask: boolean): Draft {
  const bytes = mask ? maskMessage(original, 'packets') : original;
  const draft: Draft = { layer: 'packet', summary: describeMessage(original, 'packets', { mask }), bytes, fields: [] };
  if (original[0] === HDLC_FLAG) draft.error = '0x7E is an HDLC flag; give the frame without its flags and FCS';
  explainPacket(draft, original, 0, mask);
  return draft;
}

function explainFrame(original: Buffer, linkModulo: 8 | 128, mask: boolean): Draft {
  const bytes = mask ? maskMessage(original, 'frames', linkModulo) : original;
  const summary = describeMessage(original, 'frames', { linkModulo, mask });
  const draft: Draft = { layer: 'frame', summary, bytes, fields: [] };
  const add = adder(draft, 'frame', 0);
  const frame = parseFrame(bytes, linkModulo);
  if (frame.type === 'fault') {
    draft.error = `${describeFrameHeader(bytes, linkModulo).toLowerCase()} in modulo ${linkModulo}`;
    add(0, bytes.length, 'not decoded', countBytes(bytes));
    return draft;
  }
  draft.frame = frame;
  frameFields(frame, add);
  if (frame.type === 'i') {
    const base = bytes.length - frame.info.length;
    explainPacket(draft, original.subarray(base), base, mask);
  }
  return draft;
}

function xotFault(bytes: Buffer): string | undefined {
  if (bytes.length < XOT_HEADER_LENGTH) return `an XOT header takes 4 bytes, got ${bytes.length}`;
  const [version, length, present] = [bytes.readUInt16BE(0), bytes.readUInt16BE(2), bytes.length - XOT_HEADER_LENGTH];
  if (version !== 0) return `XOT version is ${version}, not 0`;
  if (length === present) return undefined;
  return `the XOT header announces ${length} bytes, but ${present} follow${present < length ? ': it is cut off' : ''}`;
}

function explainXot(original: Buffer, mask: boolean): Draft {
  const packet = original.subarray(XOT_HEADER_LENGTH);
  const header = original.subarray(0, XOT_HEADER_LENGTH);
  const bytes = mask ? Buffer.concat([header, maskMessage(packet, 'packets')]) : original;
  const summary = describeMessage(packet, 'packets', { mask });
  const draft: Draft = { layer: 'xot', summary, bytes, fields: [], error: xotFault(original) };
  const add = adder(draft, 'xot', 0);
  if (header.length < XOT_HEADER_LENGTH) add(0, header.length, 'not decoded', countBytes(header));
  else {
    add(0, 2, 'version', header.readUInt16BE(0));
    add(2, 2, 'length', header.readUInt16BE(2));
    explainPacket(draft, packet, XOT_HEADER_LENGTH, mask);
  }
  return draft;
}

export function checkExplainOptions(options: ExplainOptions): void {
  checkKeys('explain options', options, ['layer', 'linkModulo', 'mask']);
  checkOneOf('layer', options.layer ?? 'packet', ['xot', 'frame', 'packet']);
  checkOneOf('linkModulo', options.linkModulo ?? 8, [8, 128]);
  checkBoolean('mask', options.mask ?? false);
}

/**
 * Explains one XOT packet, LAPB frame or X.25 packet field by field. Bad bytes give an `error`, and are not thrown.
 *
 * @example
 * explain(parseHex('10 01 13 0d 40')).fields; // ..., { offset: 3, name: 'cause', value: '13 (not obtainable)' }, ...
 */
export function explain(message: Uint8Array, options: ExplainOptions = {}): Explanation {
  const bytes = copyOf(checkBytes('message', message));
  checkExplainOptions(options);
  const layer = options.layer ?? guessLayer(bytes);
  const mask = options.mask ?? false;
  if (layer !== 'frame') return layer === 'xot' ? explainXot(bytes, mask) : explainBare(bytes, mask);
  const first = explainFrame(bytes, options.linkModulo ?? 8, mask);
  if (!first.error || options.linkModulo) return first;
  const extended = explainFrame(bytes, 128, mask);
  return extended.error ? first : { ...extended, summary: `${extended.summary} (link modulo 128)` };
}
