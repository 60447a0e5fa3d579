/**
 * The little that a scripted peer knows of the protocols: enough to fill in the numbers that a script leaves out, and
 * to bring a line up. It enforces nothing, so a script is free to break any rule.
 */
import type { Buffer } from 'buffer';
import { NO_BYTES } from '../base/bytes';
import { X25Error } from '../base/errors';
import { decodeFrame, encodeFrame, type FrameInput } from '../codec/frame';
import type { Frame } from '../codec/frame-types';
import { decodePacket } from '../codec/packet-decode';
import { encodePacket } from '../codec/packet-encode';
import type { Modulo, Packet, PacketInput, PacketType } from '../codec/packet-types';
import type { TraceRecord } from '../trace/record';
import type { LineSettings } from '../transport/contract';
import type { FramePattern, PacketPattern } from './script-pattern';

/** A frame as a script sees it. An I frame also has its `packet`, if that can be decoded. */
export type ScriptedFrame = Frame & { packet?: Packet };

type Direction = TraceRecord['direction'];

export interface Level {
  /** Gives `undefined` for bytes that are no message. */
  decode(bytes: Uint8Array): Packet | ScriptedFrame | undefined;
  encode(pattern: PacketPattern | FramePattern): Buffer;
  /** Keeps the numbers in step with a message. Directions are the line's. */
  observe(bytes: Uint8Array, direction: Direction): void;
  /** The answers to a message of the line's start-up, or `undefined` if the message is for the script. */
  greet(bytes: Uint8Array): Buffer[] | undefined;
  /** The line is about to start up again. */
  expectGreeting(): void;
}

function unlessMalformed<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch (error) {
    if (error instanceof X25Error && error.code === 'X25_MALFORMED') return undefined;
    throw error;
  }
}

export function packetIn(bytes: Uint8Array): Packet | undefined {
  return unlessMalformed(() => decodePacket(bytes));
}

export function frameIn(bytes: Uint8Array, modulo: Modulo): Frame | undefined {
  return unlessMalformed(() => decodeFrame(bytes, { modulo }));
}

const ON_CHANNEL_ZERO: readonly (PacketType | undefined)[] = [
  'restart',
  'restartConfirmation',
  'diagnostic',
  'registration',
  'registrationConfirmation',
];

export class PacketLevel implements Level {
  readonly #line: LineSettings;
  /** For each channel in use, the peer's next P(S) and P(R). */
  readonly #circuits = new Map<number, { ps: number; pr: number }>();
  #latestChannel: number | undefined;
  #greeted = true;

  constructor(line: LineSettings) {
    this.#line = line;
  }

  decode(bytes: Uint8Array): Packet | undefined {
    return packetIn(bytes);
  }

  encode(pattern: PacketPattern): Buffer {
    const channel = pattern.channel ?? this.#channelFor(pattern.type);
    const { ps, pr } = this.#circuits.get(channel) ?? { ps: 0, pr: 0 };
    const reason = { cause: 0, diagnostic: 0 };
    const defaults: Partial<Record<PacketType, PacketPattern>> = {
      data: { ps, pr, userData: NO_BYTES },
      rr: { pr },
      rnr: { pr },
      rej: { pr },
      interrupt: { userData: Uint8Array.of(0) },
      clear: reason,
      reset: reason,
      restart: reason,
    };
    const packet = { modulo: this.#line.modulo, ...(pattern.type && defaults[pattern.type]), ...pattern, channel };
    // The encoder checks the shape, and names what is missing.
    return encodePacket(packet as PacketInput);
  }

  observe(bytes: Uint8Array, direction: Direction): void {
    const packet = packetIn(bytes);
    if (packet?.type === 'restart') this.#circuits.clear();
    if (!packet || packet.channel === 0) return;
    const { type, channel } = packet;
    // A late acknowledgement on one call must not make that call the script's default channel.
    if (type !== 'rr') this.#latestChannel = channel;
    if (type === 'clearConfirmation') this.#circuits.delete(channel);
    if (type === 'call' || type === 'reset' || type === 'resetConfirmation')
      this.#circuits.set(channel, { ps: 0, pr: 0 });
    if (packet.type !== 'data') return;
    const numbers = this.#circuits.get(channel) ?? { ps: 0, pr: 0 };
    numbers[direction === 'sent' ? 'pr' : 'ps'] = (packet.ps + 1) % packet.modulo;
    this.#circuits.set(channel, numbers);
  }

  greet(bytes: Uint8Array): Buffer[] | undefined {
    if (this.#greeted || packetIn(bytes)?.type !== 'restart') return undefined;
    this.#greeted = true;
    return [this.encode({ type: 'restartConfirmation' })];
  }

  expectGreeting(): void {
    this.#greeted = false;
  }

  #channelFor(type: PacketType | undefined): number {
    if (ON_CHANNEL_ZERO.includes(type)) return 0;
    const { incomingChannels, svcChannels, pvcs } = this.#line;
    if (type !== 'call') return this.#latestChannel ?? pvcs[0]?.channel ?? 1;
    for (const [low, high] of [incomingChannels ?? [1, 0], svcChannels ?? [1, 0]]) {
      for (let channel = low; channel <= high; channel++) if (!this.#circuits.has(channel)) return channel;
    }
    throw new X25Error('X25_NO_CHANNEL', 'the line has no free channel for a call from the peer; name a channel');
  }
}

const ADDRESS_A = 0x03;
const ADDRESS_B = 0x01;

export class FrameLevel implements Level {
  readonly #line: LineSettings;
  readonly #packets: PacketLevel;
  #ns = 0;
  #nr = 0;
  #awaiting: 'link' | 'restart' | 'acknowledgement' | undefined;

  constructor(line: LineSettings) {
    this.#line = line;
    this.#packets = new PacketLevel(line);
  }

  decode(bytes: Uint8Array): ScriptedFrame | undefined {
    const frame = frameIn(bytes, this.#line.linkModulo);
    const packet = frame?.type === 'i' ? packetIn(frame.info) : undefined;
    return frame && packet ? { ...frame, packet } : frame;
  }

  encode({ packet, ...pattern }: FramePattern): Buffer {
    const type = pattern.type ?? (packet ? 'i' : undefined);
    const isCommand = type === 'i' || type === 'sabm' || type === 'sabme' || type === 'disc';
    const address = isCommand === (this.#line.role === 'dte') ? ADDRESS_A : ADDRESS_B;
    const information = { ns: this.#ns, nr: this.#nr, info: packet ? this.#packets.encode(packet) : NO_BYTES };
    const numbers =
      type === 'i' ? information : type === 'rr' || type === 'rnr' || type === 'rej' ? { nr: this.#nr } : {};
    // The encoder checks the shape, and names what is missing.
    return encodeFrame({ address, modulo: this.#line.linkModulo, ...numbers, ...pattern, type } as FrameInput);
  }

  observe(bytes: Uint8Array, direction: Direction): void {
    const frame = frameIn(bytes, this.#line.linkModulo);
    if (frame?.type === 'sabm' || frame?.type === 'sabme') {
      this.#ns = 0;
      this.#nr = 0;
    }
    // A repeat, or a frame that the script sends out of turn, moves no number.
    if (frame?.type !== 'i' || frame.ns !== (direction === 'sent' ? this.#nr : this.#ns)) return;
    if (direction === 'sent') this.#nr = (frame.ns + 1) % frame.modulo;
    else this.#ns = (frame.ns + 1) % frame.modulo;
    this.#packets.observe(frame.info, direction);
  }

  greet(bytes: Uint8Array): Buffer[] | undefined {
    const awaiting = this.#awaiting;
    const frame = awaiting && this.decode(bytes);
    if (!frame) return undefined;
    if (awaiting === 'acknowledgement') {
      this.#awaiting = undefined;
      return frame.type === 'rr' && frame.nr === 1 && !frame.pf ? [] : undefined;
    }
    if (frame.type === 'dm') return [this.encode({ type: this.#line.linkModulo === 8 ? 'sabm' : 'sabme', pf: true })];
    if (frame.type === 'sabm' || frame.type === 'sabme' || frame.type === 'ua') {
      this.#awaiting = 'restart';
      return frame.type === 'ua' ? [] : [this.encode({ type: 'ua', pf: frame.pf })];
    }
    if (frame.packet?.type !== 'restart') return undefined;
    this.#awaiting = 'acknowledgement';
    return [this.encode({ packet: { type: 'restartConfirmation' } })];
  }

  expectGreeting(): void {
    this.#awaiting = 'link';
  }
}
