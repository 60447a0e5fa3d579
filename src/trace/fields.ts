/** Where each field of a frame or packet lies, and what it says. The codec decodes; this only lays out. */
import type { Buffer } from 'buffer';
import { facilitiesLength } from '../codec/facilities';
import { decodeFrameReject } from '../codec/frame';
import type { Frame } from '../codec/frame-types';
import { PACKET_NAMES } from '../codec/names';
import { hexOctet } from '../codec/octets';
import type { Packet } from '../codec/packet-types';
import { decodeX29, X29_REFUSED, type X29Message } from '../codec/x29';
import { X29_NAMES, x3ParameterName, x29ErrorName, x29RefusalName } from '../codec/x29-names';
import { type PvcSetup, pvcStatusName } from '../codec/xot';
import { causeText, countBytes, diagnosticText, facilityTexts, pollOrFinal, quote, rejectReasonText } from './describe';

/** Adds a field. The offset counts from the start of the frame or packet. */
export type AddField = (offset: number, length: number, name: string, value: string | number) => void;

const ADDRESSES: Readonly<Record<number, string>> = {
  1: "B: a DTE's command or a DCE's response",
  3: "A: a DCE's command or a DTE's response",
  7: "multilink B: a DTE's command or a DCE's response",
  15: "multilink A: a DCE's command or a DTE's response",
};

const FRAME_NAMES: Readonly<Record<Frame['type'], string>> = {
  i: 'information',
  rr: 'receive ready',
  rnr: 'receive not ready',
  rej: 'reject',
  sabm: 'open the link, modulo 8',
  sabme: 'open the link, modulo 128',
  disc: 'disconnect',
  ua: 'unnumbered acknowledgement',
  dm: 'disconnected mode',
  frmr: 'frame reject',
};

/** By the first octet of call user data. */
const PROTOCOLS: Readonly<Record<number, string>> = { 1: 'X.29 PAD', 128: 'SNAP', 129: 'CLNP', 195: 'QLLC', 204: 'IP' };

/** Far more than any packet holds. Spelling out megabytes of pasted data would take many times their memory. */
const LONGEST_SPELT = 1 << 16;

function bit(set: boolean, meaning: string): string {
  return set ? `1 (${meaning})` : '0';
}

export function frameFields(frame: Frame, add: AddField): void {
  const last = 'modulo' in frame && frame.modulo === 128 ? 2 : 1;
  add(0, 1, 'address', `${hexOctet(frame.address)} (${ADDRESSES[frame.address] ?? 'not a LAPB address'})`);
  add(1, 1, 'type', `${frame.type.toUpperCase()} (${FRAME_NAMES[frame.type]})`);
  if ('ns' in frame) add(1, 1, 'N(S)', frame.ns);
  if ('nr' in frame) add(last, 1, 'N(R)', frame.nr);
  add(last, 1, `${pollOrFinal(frame)} bit`, Number(frame.pf));
  if (frame.type !== 'frmr') return;
  const reject = decodeFrameReject(frame.info);
  const end = 2 + frame.info.length;
  if (!reject) {
    add(2, frame.info.length, 'information', `${countBytes(frame.info)}, where 3 or 5 belong`);
    return;
  }
  add(2, reject.control.length, 'rejected control', reject.response ? 'of a response' : 'of a command');
  add(2 + reject.control.length, 1, 'V(S)', reject.vs);
  add(end - 2, 1, 'V(R)', reject.vr);
  add(end - 1, 1, 'reason', rejectReasonText(reject.reason));
}

function headerFields(packet: Packet, add: AddField): void {
  const last = packet.modulo === 128 ? 3 : 2;
  if ('q' in packet) add(0, 1, 'Q bit', bit(packet.q, 'qualified data'));
  if ('a' in packet) add(0, 1, 'A bit', bit(packet.a, 'TOA/NPI addresses'));
  if ('d' in packet) add(0, 1, 'D bit', bit(packet.d, 'acknowledged by the far DTE'));
  if (packet.spareBits) add(0, 1, 'spare bits', `${hexOctet(packet.spareBits)} (should be 0)`);
  add(0, 1, 'modulo', packet.modulo);
  add(0, 2, 'channel', packet.channel);
  add(2, 1, 'type', PACKET_NAMES[packet.type]);
  if ('ps' in packet) add(2, 1, 'P(S)', packet.ps);
  if ('pr' in packet) add(last, 1, 'P(R)', packet.pr);
  if ('m' in packet) add(last, 1, 'M bit', bit(packet.m, 'more follows'));
  if ('cause' in packet) add(3, 1, 'cause', causeText(packet));
  if ('diagnostic' in packet && packet.diagnostic !== undefined) {
    add('cause' in packet ? 4 : 3, 1, 'diagnostic', diagnosticText(packet, packet.diagnostic));
  }
}

function addressFields(packet: Packet, mask: boolean, add: AddField): void {
  if (!('called' in packet) || packet.called === undefined) return;
  const { called, calling = '', facilities } = packet;
  const start = 'cause' in packet ? 5 : 3;
  const digitsAt = start + ('a' in packet && packet.a ? 2 : 1);
  add(start, digitsAt - start, 'address lengths', `called ${called.length}, calling ${calling.length}`);
  const address = (name: string, digits: string, before: number): void => {
    const first = before >> 1;
    if (digits) add(digitsAt + first, Math.ceil((before + digits.length) / 2) - first, name, digits);
  };
  address('called address', called, 0);
  address('calling address', calling, called.length);
  if (!facilities) return;
  let at = digitsAt + Math.ceil((called.length + calling.length) / 2);
  add(at++, 1, 'facility length', facilitiesLength(facilities));
  for (const [i, [name, value]] of facilityTexts(packet, facilities, mask).entries()) {
    const length = facilitiesLength(facilities.slice(i, i + 1));
    const pair = /size|throughput/.test(name) && /^(\d+)\/(\d+)$/.exec(value);
    add(at, length, name, pair ? `${pair[1]} from called, ${pair[2]} from calling` : value);
    at += length;
  }
}

/** Q = 1 need not mean X.29, so what is no valid message is passed over. */
function x29Text(data: Buffer): string | undefined {
  let message: X29Message;
  try {
    message = decodeX29(data);
  } catch {
    return undefined;
  }
  const name = X29_NAMES[message.type];
  if (message.type === 'error') return `${name}: ${x29ErrorName(message.errorType)}`;
  if (!('parameters' in message) || message.parameters.length === 0) return name;
  // After a marker, parameter 0, the numbers are a network's own.
  let isNational = false;
  const pairs = message.parameters.map(({ parameter, value }) => {
    const isRefused = message.type === 'parameterIndication' && (parameter & X29_REFUSED) !== 0;
    const number = isRefused ? parameter - X29_REFUSED : parameter;
    const meaning = isNational && number !== 0 ? 'national parameter' : x3ParameterName(number);
    isNational ||= number === 0;
    return `${number}:${value} (${meaning}${isRefused ? `, refused: ${x29RefusalName(value)}` : ''})`;
  });
  return `${name} ${pairs.join(', ')}`;
}

export function packetFields(packet: Packet, length: number, mask: boolean, add: AddField): void {
  headerFields(packet, add);
  addressFields(packet, mask, add);
  if ('explanation' in packet && packet.explanation) {
    add(4, packet.explanation.length, 'explanation', 'the start of the packet at fault');
  }
  if (!('userData' in packet) || !packet.userData?.length) return;
  const data = packet.userData;
  const at = length - data.length;
  const isTooLong = data.length > LONGEST_SPELT;
  const text = mask ? ' masked' : `: ${quote(data.toString('latin1', 0, LONGEST_SPELT))}${isTooLong ? '...' : ''}`;
  add(at, data.length, 'user data', countBytes(data) + text);
  if (mask || isTooLong) return;
  const protocol = packet.type === 'call' && PROTOCOLS[data.readUInt8(0)];
  if (protocol) add(at, 1, 'protocol', protocol);
  const x29 = packet.type === 'data' && packet.q && x29Text(data);
  if (x29) add(at, data.length, 'as X.29', x29);
}

export function pvcSetupFields(setup: PvcSetup, add: AddField): void {
  const { initiatorName, responderName } = setup;
  add(0, 2, 'channel', setup.channel);
  add(2, 1, 'type', 'PVC Setup');
  add(3, 1, 'version', '0x81');
  add(4, 1, 'status', `${setup.status} (${pvcStatusName(setup.status)})`);
  add(5, 1, "initiator's name length", initiatorName.length);
  add(6, 2, "initiator's channel", setup.initiatorChannel);
  add(8, 1, "responder's name length", responderName.length);
  add(9, 2, "responder's channel", setup.responderChannel);
  add(11, 1, 'incoming window', setup.incomingWindow);
  add(12, 1, 'outgoing window', setup.outgoingWindow);
  add(13, 1, 'incoming packet size', setup.incomingPacketSize);
  add(14, 1, 'outgoing packet size', setup.outgoingPacketSize);
  add(15, initiatorName.length, "initiator's name", quote(initiatorName));
  add(15 + initiatorName.length, responderName.length, "responder's name", quote(responderName));
}
