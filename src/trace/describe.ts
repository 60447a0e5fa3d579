/** A frame or a packet in one line. Every bundle of `Line` holds this file, so it stays small. */
import { Buffer } from 'buffer';
import { viewOf } from '../base/bytes';
import { toError, X25Error } from '../base/errors';
import { isMarker } from '../codec/facilities';
import { facilityNames } from '../codec/facility-names';
import { readFacilities } from '../codec/facility-values';
import { decodeFrameReject, parseFrame } from '../codec/frame';
import type { Frame } from '../codec/frame-types';
import {
  clearCauseName,
  diagnosticName,
  PACKET_NAMES,
  registrationCauseName,
  resetCauseName,
  restartCauseName,
} from '../codec/names';
import { hexOctet } from '../codec/octets';
import { decodeOwnedPacket } from '../codec/packet-decode';
import type { Facility, Packet } from '../codec/packet-types';
import { FRAME_HEADER, PACKET_HEADER, secretFacilities } from './mask';
import type { TraceRecord } from './record';

export interface DescribeOptions {
  linkModulo?: 8 | 128 | undefined;
  mask?: boolean | undefined;
}

const LONGEST_TEXT = 40;
const LONGEST_HEX = 16;
const ESCAPES: Readonly<Record<string, string>> = { '\r': '\\r', '\n': '\\n', '\t': '\\t', '"': '\\"', '\\': '\\\\' };
const FRAME_FAULTS = { tooShort: 'too short', unknownControl: 'unknown control field', infoNotAllowed: 'too long' };
/** By bit: W, X, Y and Z. */
const REJECT_REASONS = ['unknown control field', 'information not allowed', 'information too long', 'invalid N(R)'];

export function spacedHex(bytes: Buffer): string {
  return bytes.toString('hex').replace(/..(?!$)/g, '$& ');
}

/** In quotes, with all but printable ASCII escaped. */
export function quote(latin1: string): string {
  const spell = (c: string): string => ESCAPES[c] ?? `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return `"${latin1.replace(/[^ -~]|["\\]/g, spell)}"`;
}

export function countBytes({ length }: Buffer): string {
  return length === 1 ? '1 byte' : `${length} bytes`;
}

/** The start of a payload: as text if most of it is, or else as hex. */
function preview(bytes: Buffer): string {
  const text = bytes.toString('latin1', 0, LONGEST_TEXT);
  const readable = text.replace(/[^ -~\r\n\t]/g, '').length * 4 >= text.length * 3;
  const shown = readable ? quote(text) : spacedHex(bytes.subarray(0, LONGEST_HEX));
  return bytes.length > (readable ? LONGEST_TEXT : LONGEST_HEX) ? `${shown}...` : shown;
}

function payloadText(bytes: Buffer, mask: boolean): string {
  return bytes.length === 0 ? '0 bytes' : `${countBytes(bytes)}${mask ? ' masked' : `: ${preview(bytes)}`}`;
}

const CAUSE_NAMES = {
  clear: clearCauseName,
  reset: resetCauseName,
  restart: restartCauseName,
  registrationConfirmation: registrationCauseName,
};

export function causeText({ type, cause }: Extract<Packet, { cause: number }>): string {
  return `${cause} (${CAUSE_NAMES[type](cause)})`;
}

/**
 * From 128 up, X.25 leaves diagnostics to each network, and ISO 8208 names them only for a DTE that gives cause 0.
 * With cause 128, a DTE says that its diagnostic is its own.
 */
export function diagnosticText(packet: Packet, diagnostic: number): string {
  const cause = 'cause' in packet ? packet.cause : undefined;
  if (cause === 0x80 && diagnostic !== 0) return `${diagnostic} (the DTE's own code)`;
  return `${diagnostic} (${diagnostic >= 0x80 && cause !== 0 ? "the network's own code" : diagnosticName(diagnostic)})`;
}

export function rejectReasonText(reason: number): string {
  return REJECT_REASONS.filter((_, bit) => reason & (1 << bit)).join(', ') || 'no reason given';
}

function valueText([name, value]: [string, unknown]): string {
  if (Buffer.isBuffer(value)) return preview(value);
  if (name === 'reverseCharging') return 'reverse charging';
  if (name === 'fastSelect') return value === true ? 'fast select' : 'restricted fast select';
  return typeof value === 'object' && value !== null ? Object.values(value).join('/') : String(value);
}

/** Each facility's name and value. A pair of values is from the called end, then from the calling end. */
export function facilityTexts(
  { type }: Packet,
  list: readonly Facility[],
  mask: boolean,
): [name: string, value: string][] {
  const secret = secretFacilities(list);
  if (type === 'registration' || type === 'registrationConfirmation') {
    // These are laid out as facilities are, but their codes mean other things.
    return list.map(({ code, value }, i) => [
      `registration code ${hexOctet(code)}`,
      mask && secret[i] ? 'masked' : spacedHex(value),
    ]);
  }
  const names = facilityNames(list);
  let marker: Facility[] = [];
  return list.map((facility, i) => {
    const name = names[i] ?? '';
    if (isMarker(facility)) {
      marker = [facility];
      return [name, ''];
    }
    if (mask && secret[i]) return [name, 'masked'];
    const values = Object.entries(readFacilities([...marker, facility]));
    return [name, values.map(valueText).join(', ') || spacedHex(facility.value)];
  });
}

function packetText(packet: Packet, mask: boolean): string {
  let text = `${PACKET_NAMES[packet.type]} ch=${packet.channel}`;
  if ('ps' in packet) text += ` P(S)=${packet.ps}`;
  if ('pr' in packet) text += ` P(R)=${packet.pr}`;
  else if (packet.modulo === 128) text += ' modulo=128';
  if ('q' in packet && packet.q) text += ' Q';
  if ('a' in packet && packet.a) text += ' A';
  if ('d' in packet && packet.d) text += ' D';
  if ('m' in packet && packet.m) text += ' M';
  if ('cause' in packet) text += ` cause=${causeText(packet)}`;
  if ('diagnostic' in packet && packet.diagnostic !== undefined) {
    text += ` diagnostic=${diagnosticText(packet, packet.diagnostic)}`;
  }
  if ('called' in packet && packet.called) text += ` called=${packet.called}`;
  if ('calling' in packet && packet.calling) text += ` calling=${packet.calling}`;
  if ('facilities' in packet && packet.facilities?.length) {
    const texts = facilityTexts(packet, packet.facilities, mask).map(([name, value]) =>
      value ? `${name}: ${value}` : name,
    );
    text += ` [${texts.join('; ')}]`;
  }
  if ('explanation' in packet && packet.explanation) text += ` about ${spacedHex(packet.explanation.subarray(0, 3))}`;
  if ('userData' in packet && packet.userData) text += ` ${payloadText(packet.userData, mask)}`;
  return text;
}

/** The decoder's own message may quote the packet, so a masked trace gets only the diagnostic's name. */
export function faultText(thrown: unknown, mask: boolean): string {
  return mask ? diagnosticName((thrown instanceof X25Error && thrown.diagnostic) || 33) : toError(thrown).message;
}

/** Only the first `shown` octets are given. */
function badBytes(what: string, bytes: Buffer, shown: number): string {
  const start = spacedHex(Buffer.from(bytes.subarray(0, LONGEST_HEX)).fill('*', Math.min(shown, bytes.length)));
  return `${what}; ${countBytes(bytes)}${start && ': '}${start}${bytes.length > LONGEST_HEX ? '...' : ''}`;
}

export function describeBadPacket(bytes: Buffer, thrown: unknown, mask: boolean): string {
  return badBytes(`Malformed packet: ${faultText(thrown, mask)}`, bytes, mask ? PACKET_HEADER : LONGEST_HEX);
}

function describePacket(bytes: Buffer, mask: boolean): string {
  try {
    return packetText(decodeOwnedPacket(bytes), mask);
  } catch (thrown) {
    return describeBadPacket(bytes, thrown, mask);
  }
}

/** Whether a supervisory frame polls or answers depends on the role of its sender. */
export function pollOrFinal({ type }: Frame): string {
  if (type === 'rr' || type === 'rnr' || type === 'rej') return 'P/F';
  return type === 'ua' || type === 'dm' || type === 'frmr' ? 'F' : 'P';
}

function frameText(frame: Frame): string {
  let text = `${frame.type.toUpperCase()} addr=${frame.address.toString(16).padStart(2, '0')}`;
  if ('ns' in frame) text += ` N(S)=${frame.ns}`;
  if ('nr' in frame) text += ` N(R)=${frame.nr}`;
  if (frame.pf) text += ` ${pollOrFinal(frame)}`;
  const reject = frame.type === 'frmr' && decodeFrameReject(frame.info);
  if (!reject) return text;
  const { control, vs, vr, reason } = reject;
  return `${text} rejected=${control.toString('hex')} V(S)=${vs} V(R)=${vr} (${rejectReasonText(reason)})`;
}

export function describeFrameHeader(bytes: Buffer, linkModulo: 8 | 128): string {
  const frame = parseFrame(bytes, linkModulo);
  return frame.type === 'fault' ? `Malformed frame: ${FRAME_FAULTS[frame.fault]}` : frameText(frame);
}

/** One line, with a name for every code and no control character. It never throws. */
export function describeX25(
  message: Uint8Array,
  carries: TraceRecord['carries'],
  { linkModulo = 8, mask = false }: DescribeOptions = {},
): string {
  const bytes = viewOf(message);
  if (carries === 'packets') return describePacket(bytes, mask);
  const frame = parseFrame(bytes, linkModulo);
  const header = describeFrameHeader(bytes, linkModulo);
  if (frame.type === 'fault') return badBytes(header, bytes, mask ? FRAME_HEADER : LONGEST_HEX);
  return frame.type === 'i' ? `${header} | ${describePacket(frame.info, mask)}` : header;
}
