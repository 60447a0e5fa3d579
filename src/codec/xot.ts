/** X.25 over TCP (RFC 1613): the four-octet header before each packet, and the PVC Setup packet. */
import { Buffer } from 'buffer';
import { checkBytes, checkInteger, checkKeys, invalid } from '../base/check';
import type { X25Error } from '../base/errors';
import { checkOctet } from './fields';
import { hexOctet, malformed, octetAt } from './octets';

export const XOT_PORT = 1998;
export const XOT_HEADER_LENGTH = 4;
export const SHORTEST_PACKET = 3;
/** 4096 octets of data behind a modulo 128 header. */
export const LONGEST_PACKET = 4100;

/** The packet behind its XOT header. */
export function encodeXot(packet: Uint8Array): Buffer {
  return joinXot([checkBytes('an XOT packet', packet, SHORTEST_PACKET, LONGEST_PACKET)]);
}

/** Packets of valid lengths, each behind its header, for one write. They go into `room`, if they fit. */
export function joinXot(packets: readonly Uint8Array[], room?: Buffer): Buffer {
  let total = 0;
  for (const { length } of packets) total += XOT_HEADER_LENGTH + length;
  const bytes = room && total <= room.length ? room.subarray(0, total) : Buffer.allocUnsafe(total);
  let at = 0;
  for (const packet of packets) {
    bytes[at++] = 0;
    bytes[at++] = 0;
    bytes[at++] = packet.length >> 8;
    bytes[at++] = packet.length & 0xff;
    bytes.set(packet, at);
    at += packet.length;
  }
  return bytes;
}

/** Cuts a TCP stream into packets. It never holds more than one unfinished packet. */
export class XotSplitter {
  /** The header so far, as a big-endian number, and how many of its octets have come. */
  #header = 0;
  #headerLength = 0;
  /** A packet that spans chunks, and how much of it has come. */
  #partial: Buffer | undefined;
  #filled = 0;
  /** Of the current header, from the start of the stream. */
  #offset = 0;
  #failure: X25Error | undefined;

  /** Bytes held of an unfinished packet, its header included. */
  get pending(): number {
    return this.#headerLength + this.#filled;
  }

  /**
   * Calls `onPacket` for each packet that `chunk` completes. One that lies wholly within `chunk` is a view of it.
   * Throws at a bad header, and from then on: a stream has no mark by which to find the next packet.
   */
  push(chunk: Buffer, onPacket: (packet: Buffer) => void): void {
    if (this.#failure !== undefined) throw this.#failure;
    for (let at = 0; at < chunk.length; ) {
      if (this.#headerLength < XOT_HEADER_LENGTH) {
        this.#header = (this.#header << 8) | octetAt(chunk, at++);
        if (++this.#headerLength === XOT_HEADER_LENGTH) this.#checkHeader();
        continue;
      }
      // With version 0, the header is just the length.
      const length = this.#header;
      const piece = chunk.subarray(at, at + length - this.#filled);
      at += piece.length;
      const packet = piece.length === length ? piece : this.#collect(piece, length);
      if (packet === undefined) return;
      this.#header = 0;
      this.#headerLength = 0;
      this.#offset += XOT_HEADER_LENGTH + length;
      onPacket(packet);
    }
  }

  #collect(piece: Buffer, length: number): Buffer | undefined {
    const packet = this.#partial ?? Buffer.allocUnsafe(length);
    packet.set(piece, this.#filled);
    const whole = this.#filled + piece.length === length;
    this.#filled = whole ? 0 : this.#filled + piece.length;
    this.#partial = whole ? undefined : packet;
    return whole ? packet : undefined;
  }

  #checkHeader(): void {
    if (this.#header >= SHORTEST_PACKET && this.#header <= LONGEST_PACKET) return;
    const version = this.#header >>> 16;
    this.#failure =
      version === 0
        ? malformed(`XOT length is ${this.#header}, not ${SHORTEST_PACKET} to ${LONGEST_PACKET}`, this.#offset + 2)
        : malformed(`XOT version is ${version}, not 0`, this.#offset);
    throw this.#failure;
  }
}

/** The first packet each way on a PVC's connection (RFC 1613, section 6.5). */
export interface PvcSetup {
  /** The top four bits of the first octet. They mean nothing here; 1 if left out. */
  gfi?: number;
  /** The header's channel number, which means nothing either. */
  channel: number;
  /** One of `PVC_STATUS`. */
  status: number;
  initiatorName: string;
  initiatorChannel: number;
  responderName: string;
  responderChannel: number;
  /** Windows and sizes are those of the sender's own interface. */
  incomingWindow: number;
  outgoingWindow: number;
  /** In octets. Any power of two is decoded, so that the responder can refuse it with a status. */
  incomingPacketSize: number;
  outgoingPacketSize: number;
}

export const PVC_STATUS = {
  /** In a request: waiting to connect. In a reply: success. */
  ok: 0x00,
  disconnected: 0x08,
  connectionRefused: 0x09,
  routingError: 0x0a,
  connectTimedOut: 0x0b,
  connecting: 0x10,
  awaitingReply: 0x11,
  connected: 0x12,
  noSuchInterface: 0x13,
  interfaceDown: 0x14,
  notX25Interface: 0x15,
  noSuchPvc: 0x16,
  configurationMismatch: 0x17,
  flowControlMismatch: 0x18,
  flowControlUnsupported: 0x19,
  protocolError: 0x1a,
} as const;

const PVC_STATUS_NAMES: Readonly<Record<number, string>> = {
  0: 'waiting to connect, or success',
  8: 'far end disconnected',
  9: 'TCP connection refused',
  10: 'TCP routing error',
  11: 'TCP connect timed out',
  16: 'TCP connect under way',
  17: 'waiting for the setup reply',
  18: 'connected',
  19: 'no such interface',
  20: 'interface down',
  21: 'interface is not X.25',
  22: 'no such PVC',
  23: 'configurations differ, or the PVC is already connected',
  24: 'flow-control values differ',
  25: 'flow-control values cannot be supported',
  26: 'setup protocol error',
};

export function pvcStatusName(status: number): string {
  return PVC_STATUS_NAMES[status] ?? `unknown status ${hexOctet(status)}`;
}

const PVC_SETUP_TYPE = 0xf5;
const PVC_SETUP_VERSION = 0x81;
const NAMES_OFFSET = 15;
const PVC_SETUP_FIELDS = [
  'gfi',
  'channel',
  'status',
  'initiatorName',
  'initiatorChannel',
  'responderName',
  'responderChannel',
  'incomingWindow',
  'outgoingWindow',
  'incomingPacketSize',
  'outgoingPacketSize',
];

/** By the type octet alone. */
export function isPvcSetup(packet: Uint8Array): boolean {
  return packet[2] === PVC_SETUP_TYPE;
}

/** `packet` is without the XOT header. Throws `X25_MALFORMED`. */
export function decodePvcSetup(packet: Uint8Array): PvcSetup {
  const at = (offset: number): number => octetAt(packet, offset);
  const word = (offset: number): number => (at(offset) << 8) | at(offset + 1);
  if (!isPvcSetup(packet)) throw malformed(`expected a PVC Setup, got packet type ${hexOctet(at(2))}`, 2);
  if (packet.length > 3 && at(3) !== PVC_SETUP_VERSION) {
    throw malformed(`PVC Setup version is ${hexOctet(at(3))}, not ${hexOctet(PVC_SETUP_VERSION)}`, 3);
  }
  const responderOffset = NAMES_OFFSET + at(5);
  const length = responderOffset + at(8);
  if (packet.length !== length) {
    const problem = `PVC Setup has ${packet.length} octets, where its fields take ${length}`;
    throw malformed(problem, Math.min(length, packet.length));
  }
  return {
    gfi: at(0) >> 4,
    channel: word(0) & 0xfff,
    status: at(4),
    initiatorName: String.fromCharCode(...packet.subarray(NAMES_OFFSET, responderOffset)),
    initiatorChannel: word(6),
    responderName: String.fromCharCode(...packet.subarray(responderOffset)),
    responderChannel: word(9),
    incomingWindow: at(11),
    outgoingWindow: at(12),
    incomingPacketSize: 2 ** at(13),
    outgoingPacketSize: 2 ** at(14),
  };
}

/** The result is without the XOT header. */
export function encodePvcSetup(setup: PvcSetup): Buffer {
  checkKeys('PVC Setup', setup, PVC_SETUP_FIELDS);
  const word = (value: number): number[] => [value >> 8, value & 0xff];
  const initiator = nameOctets('initiatorName', setup.initiatorName);
  const responder = nameOctets('responderName', setup.responderName);
  return Buffer.from([
    ...word((checkInteger('gfi', setup.gfi ?? 1, 0, 15) << 12) | checkInteger('channel', setup.channel, 0, 4095)),
    PVC_SETUP_TYPE,
    PVC_SETUP_VERSION,
    checkOctet('status', setup.status),
    initiator.length,
    ...word(checkInteger('initiatorChannel', setup.initiatorChannel, 0, 0xffff)),
    responder.length,
    ...word(checkInteger('responderChannel', setup.responderChannel, 0, 0xffff)),
    checkOctet('incomingWindow', setup.incomingWindow),
    checkOctet('outgoingWindow', setup.outgoingWindow),
    sizeOctet('incomingPacketSize', setup.incomingPacketSize),
    sizeOctet('outgoingPacketSize', setup.outgoingPacketSize),
    ...initiator,
    ...responder,
  ]);
}

/** Names should be ASCII, but a reply must be able to repeat whatever the request held. */
function nameOctets(field: string, name: string): Buffer {
  if (typeof name === 'string' && name.length <= 0xff && !/[\u0100-\uffff]/.test(name)) {
    return Buffer.from(name, 'latin1');
  }
  throw invalid(field, name, 'a string of up to 255 one-byte characters');
}

function sizeOctet(field: string, size: number): number {
  const log = Math.round(Math.log2(size));
  if (log >= 0 && log <= 0xff && 2 ** log === size) return log;
  throw invalid(field, size, 'a power of two');
}
