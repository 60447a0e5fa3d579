/** LAPB frames to bytes and back, without flags or FCS. The bytes do not show the modulo, so the caller gives it. */
import { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import { checkBytes, checkInteger, checkKeys } from '../base/check';
import { checkFlag, checkModulo, checkOctet, checkShape } from './fields';
import type { Frame, FrameType } from './frame-types';
import { hexOctet, malformed, octetAt } from './octets';
import type { Modulo } from './packet-types';

/** Bytes that are no frame. `address` and `pf` are 0 and false where the bytes lack them. */
export interface FrameFault {
  type: 'fault';
  fault: 'tooShort' | 'unknownControl' | 'infoNotAllowed';
  address: number;
  pf: boolean;
}

export interface FrameOptions {
  /** The link's sequence numbering. The default is 8. */
  modulo?: Modulo | undefined;
}

type Input<F> = F extends unknown
  ? Omit<F, 'pf' | 'modulo'> & { pf?: boolean | undefined; modulo?: Modulo | undefined }
  : never;

/** A frame to encode: `info` may be any `Uint8Array`, and `pf` and `modulo` may be left out. */
export type FrameInput = Input<Frame<Uint8Array>>;

/** In a one-octet control field. */
const PF_BIT = 0x10;

/** The first control octet, with P/F and any sequence numbers at zero. */
const CONTROL = {
  i: 0x00,
  rr: 0x01,
  rnr: 0x05,
  rej: 0x09,
  sabm: 0x2f,
  sabme: 0x6f,
  disc: 0x43,
  ua: 0x63,
  dm: 0x0f,
  frmr: 0x87,
} as const satisfies Record<FrameType, number>;
const SUPERVISORY = ['rr', 'rnr', 'rej'] as const;
const UNNUMBERED = ['sabm', 'sabme', 'disc', 'ua', 'dm', 'frmr'] as const;

const HEADER_FIELDS = ['type', 'address', 'pf', 'modulo'];
const BODY_FIELDS: Record<FrameType, readonly string[]> = {
  i: ['ns', 'nr', 'info'],
  rr: ['nr'],
  rnr: ['nr'],
  rej: ['nr'],
  sabm: [],
  sabme: [],
  disc: [],
  ua: [],
  dm: [],
  frmr: ['info'],
};

/**
 * Decodes one LAPB frame, given without flags or FCS. The result shares no memory with `bytes`, and `encodeFrame`
 * turns it back into the same bytes.
 *
 * @throws An `X25Error` with the code `X25_MALFORMED` and the `offset` of the fault.
 * @example
 * decodeFrame(Buffer.from('013f', 'hex')); // { type: 'sabm', address: 1, pf: true }
 */
export function decodeFrame(bytes: Uint8Array, options: FrameOptions = {}): Frame {
  const modulo = moduloOption(options);
  const frame = parseFrame(copyOf(checkBytes('frame', bytes)), modulo);
  if (frame.type !== 'fault') return frame;
  const control = octetAt(bytes, 1);
  switch (frame.fault) {
    case 'tooShort':
      throw malformed(`frame too short for an address and a modulo ${modulo} control field`, bytes.length);
    case 'unknownControl':
      throw malformed(`unknown control field ${hexOctet(control)} in a modulo ${modulo} frame`, 1);
    case 'infoNotAllowed':
      throw malformed(
        `a modulo ${modulo} frame with control field ${hexOctet(control)} may not carry information`,
        headerLength(control, modulo),
      );
  }
}

/**
 * Encodes one LAPB frame, without flags or FCS. The frame's own `modulo` comes before the option.
 *
 * @throws An `X25Error` with the code `X25_INVALID_ARGUMENT`, naming the field that is wrong.
 */
export function encodeFrame(frame: FrameInput, options: FrameOptions = {}): Buffer {
  const fallback = moduloOption(options);
  checkShape('frame', frame, BODY_FIELDS, HEADER_FIELDS);
  const modulo = checkModulo(frame.modulo ?? fallback);
  const complete = { ...frame, modulo, pf: checkFlag('pf', frame.pf) };
  checkOctet('address', frame.address);
  const fields: Record<string, unknown> = complete;
  for (const name of BODY_FIELDS[frame.type]) {
    if (name === 'info') checkBytes(name, fields[name]);
    else checkInteger(name, fields[name], 0, modulo - 1);
  }
  return serializeFrame(complete);
}

function moduloOption(options: FrameOptions): Modulo {
  checkKeys('frame options', options, ['modulo']);
  return checkModulo(options.modulo);
}

function isUnnumbered(control: number): boolean {
  return (control & 3) === 3;
}

function headerLength(control: number, modulo: Modulo): 2 | 3 {
  return modulo === 8 || isUnnumbered(control) ? 2 : 3;
}

/** Never throws. `info` is a view of `bytes`. */
export function parseFrame(bytes: Buffer, modulo: Modulo): Frame | FrameFault {
  const address = octetAt(bytes, 0);
  const control = octetAt(bytes, 1);
  const length = headerLength(control, modulo);
  if (bytes.length < length) return { type: 'fault', fault: 'tooShort', address, pf: false };
  const extended = length === 3;
  const pf = (extended ? octetAt(bytes, 2) & 1 : control & PF_BIT) !== 0;
  const nr = extended ? octetAt(bytes, 2) >> 1 : control >> 5;

  if ((control & 1) === 0) {
    const ns = extended ? control >> 1 : (control >> 1) & 7;
    return { type: 'i', address, pf, modulo, ns, nr, info: bytes.subarray(length) };
  }
  const type = isUnnumbered(control)
    ? UNNUMBERED.find((each) => CONTROL[each] === (control & ~PF_BIT))
    : SUPERVISORY[(extended ? control : control & 0x0f) >> 2];
  if (type === undefined) return { type: 'fault', fault: 'unknownControl', address, pf };
  if (type === 'frmr') return { type, address, pf, info: bytes.subarray(length) };
  if (bytes.length > length) return { type: 'fault', fault: 'infoNotAllowed', address, pf };
  return type === 'rr' || type === 'rnr' || type === 'rej' ? { type, address, pf, modulo, nr } : { type, address, pf };
}

/** Nothing is checked. */
export function serializeFrame(frame: Frame<Uint8Array>): Buffer {
  const info = frame.type === 'i' || frame.type === 'frmr' ? frame.info : undefined;
  const control = frame.type === 'i' ? frame.ns << 1 : CONTROL[frame.type];
  const numbered = frame.type === 'i' || frame.type === 'rr' || frame.type === 'rnr' || frame.type === 'rej';
  const nr = numbered ? frame.nr : 0;
  const length = numbered && frame.modulo === 128 ? 3 : 2;

  const bytes = Buffer.allocUnsafe(length + (info?.length ?? 0));
  bytes[0] = frame.address;
  if (length === 3) {
    bytes[1] = control;
    bytes[2] = (nr << 1) | (frame.pf ? 1 : 0);
  } else {
    bytes[1] = (nr << 5) | (frame.pf ? PF_BIT : 0) | control;
  }
  if (info !== undefined) bytes.set(info, length);
  return bytes;
}

/** W: unknown control field. X: information where none is allowed. Y: information too long. Z: bad N(R). */
export const FRMR_REASON = { W: 1, X: 2, Y: 4, Z: 8 } as const;

/** What a FRMR frame's information field says. */
export interface FrameReject<Bytes extends Uint8Array = Buffer> {
  modulo: Modulo;
  /** The rejected frame's control field: one octet, or two in modulo 128. */
  control: Bytes;
  vs: number;
  vr: number;
  /** The rejected frame was a response. */
  response: boolean;
  /** A sum of `FRMR_REASON` bits. */
  reason: number;
}

/** Nothing is checked. In modulo 128, a U frame's one control octet is followed by a zero. */
export function encodeFrameReject({ modulo, control, vs, vr, response, reason }: FrameReject<Uint8Array>): Buffer {
  const first = octetAt(control, 0);
  const cr = response ? 1 : 0;
  if (modulo === 8) return Buffer.from([first, (vr << 5) | (cr << 4) | (vs << 1), reason]);
  return Buffer.from([first, isUnnumbered(first) ? 0 : octetAt(control, 1), vs << 1, (vr << 1) | cr, reason]);
}

/** The length shows the modulo: 3 octets or 5. Any other gives undefined. */
export function decodeFrameReject(info: Uint8Array): FrameReject | undefined {
  if (info.length !== 3 && info.length !== 5) return undefined;
  const reason = octetAt(info, info.length - 1);
  const state = octetAt(info, info.length - 2);
  if (info.length === 3) {
    const control = copyOf(info.subarray(0, 1));
    return { modulo: 8, control, vs: (state >> 1) & 7, vr: state >> 5, response: (state & 0x10) !== 0, reason };
  }
  const control = copyOf(info.subarray(0, 2));
  return { modulo: 128, control, vs: octetAt(info, 2) >> 1, vr: state >> 1, response: (state & 1) !== 0, reason };
}
