/** The pcap and pcapng containers: chunks of a file in, captured packets out. */
import type { Buffer } from 'buffer';
import { ByteCollector } from '../../base/bytes';
import { X25Error } from '../../base/errors';
import { BLOCK, BYTE_ORDER_MAGIC, OPTION } from './numbers';

/** Wireshark's own limit. A larger length is damage, and must not be waited for. */
const LONGEST_BLOCK = 16 << 20;
const MOST_INTERFACES = 1 << 16;
const LONGEST_NAME = 256;
const PCAPNG_VERSION = 1;

export interface CaptureInterface {
  readonly linkType: number;
  readonly ticksPerSecond: number;
  readonly offsetSeconds: number;
  /** The most that was kept of a packet, if there was a limit. */
  readonly snapLength?: number | undefined;
  readonly name?: string | undefined;
  readonly description?: string | undefined;
}

export interface CapturedPacket {
  readonly source: CaptureInterface;
  /** Milliseconds since 1970. */
  readonly time: number;
  /** A view of the chunk, valid only during the callback. */
  readonly bytes: Buffer;
  /** The capture kept only the start of the packet. */
  readonly snapped: boolean;
  readonly outbound?: boolean | undefined;
  readonly comment?: string | undefined;
}

/** By the file's first four octets: ticks in a second, and the length of a packet's header. */
const PCAP_VARIANTS: Readonly<Record<number, readonly [number, number]>> = {
  2712847316: [1e6, 16],
  2712812621: [1e9, 16],
  2712849716: [1e6, 24],
};

const CONVERT = 'convert it with: editcap -F pcapng FILE OUT';
const FOREIGN_FILES: readonly (readonly [start: string, what: string])[] = [
  ['\x1f\x8b', 'compressed with gzip; unpack it first'],
  ['\x28\xb5\x2f\xfd', 'compressed with zstd; unpack it first'],
  ['\xfd7zX', 'compressed with xz; unpack it first'],
  ['PK\x03\x04', 'a zip archive; unpack it first'],
  ['snoo', `a snoop capture; ${CONVERT}`],
  ['GMBU', `a Network Monitor capture; ${CONVERT}`],
  ['TRSN', `a Sniffer capture; ${CONVERT}`],
  ['XCP\0', `a Sniffer capture; ${CONVERT}`],
  ['%PDF', 'a PDF document'],
  ['\x89PNG', 'a PNG image'],
  ['\x7fELF', 'a program'],
];

/** Whether a file that begins with these octets is pcap or pcapng. */
export function isCapture(start: Buffer): boolean {
  if (start.length < 4) return false;
  const [little, big] = [start.readUInt32LE(0), start.readUInt32BE(0)];
  return little === BLOCK.section || little in PCAP_VARIANTS || big in PCAP_VARIANTS;
}

export function foreignFile(start: Buffer): X25Error {
  const text = start.toString('latin1', 0, 4);
  const what = FOREIGN_FILES.find(([magic]) => text.startsWith(magic))?.[1];
  const cause = start.length === 0 ? 'is empty' : what ? `is ${what}` : `begins with ${start.toString('hex', 0, 4)}`;
  return new X25Error('X25_MALFORMED', `not a pcap or pcapng file: it ${cause}`, { offset: 0 });
}

export class CaptureFile {
  /** How many packets have been read, which is also the number that Wireshark gives the latest. */
  packets = 0;
  readonly #onPacket: (packet: CapturedPacket) => void;
  readonly #held = new ByteCollector();
  /** Reads one unit at the start of the bytes, and returns its length. If they are fewer than that, it reads nothing. */
  #step: (bytes: Buffer) => number = this.#magic;
  #needed = 4;
  #offset = 0;
  #little = true;
  #interfaces: CaptureInterface[] = [];
  #time = 0;

  constructor(onPacket: (packet: CapturedPacket) => void) {
    this.#onPacket = onPacket;
  }

  push(chunk: Uint8Array): void {
    this.#held.add(chunk);
    if (this.#held.length < this.#needed) return;
    let bytes = this.#held.take();
    for (this.#needed = this.#step(bytes); this.#needed <= bytes.length; this.#needed = this.#step(bytes)) {
      this.#offset += this.#needed;
      bytes = bytes.subarray(this.#needed);
    }
    this.#held.add(bytes);
  }

  end(): void {
    const rest = this.#held.take();
    if (this.#step === this.#magic) throw foreignFile(rest);
    if (rest.length === 0) return;
    const where = this.#offset === 0 ? 'in its header' : `after packet ${this.packets}`;
    const missing = this.#needed - rest.length;
    const message = `the file is cut off ${where}: it ends at byte ${this.#offset + rest.length}, at least ${missing} short`;
    throw new X25Error('X25_MALFORMED', message, { offset: this.#offset });
  }

  #damaged(problem: string): X25Error {
    const message = `the file is damaged at byte ${this.#offset}, after packet ${this.packets}: ${problem}`;
    return new X25Error('X25_MALFORMED', message, { offset: this.#offset });
  }

  #u16(bytes: Buffer, at: number): number {
    return this.#little ? bytes.readUInt16LE(at) : bytes.readUInt16BE(at);
  }

  #u32(bytes: Buffer, at: number): number {
    return this.#little ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
  }

  #magic(bytes: Buffer): number {
    if (!isCapture(bytes)) throw foreignFile(bytes);
    this.#step = bytes.readUInt32LE(0) === BLOCK.section ? this.#block : this.#pcapHeader;
    return 0;
  }

  #pcapHeader(bytes: Buffer): number {
    if (bytes.length < 24) return 24;
    this.#little = bytes.readUInt32LE(0) in PCAP_VARIANTS;
    const [ticksPerSecond, headerLength] = PCAP_VARIANTS[this.#u32(bytes, 0)] ?? [1e6, 16];
    const source = { linkType: this.#u32(bytes, 20) & 0xffff, ticksPerSecond, offsetSeconds: 0 };
    this.#step = (next: Buffer): number => this.#pcapPacket(next, source, headerLength);
    return 24;
  }

  #pcapPacket(bytes: Buffer, source: CaptureInterface, headerLength: number): number {
    if (bytes.length < headerLength) return headerLength;
    const kept = this.#u32(bytes, 8);
    if (kept > LONGEST_BLOCK) throw this.#damaged(`a packet claims to be ${kept} bytes long`);
    const end = headerLength + kept;
    if (bytes.length < end) return end;
    const time = this.#u32(bytes, 0) * 1000 + (this.#u32(bytes, 4) * 1000) / source.ticksPerSecond;
    this.packets++;
    this.#onPacket({ source, time, bytes: bytes.subarray(headerLength, end), snapped: kept < this.#u32(bytes, 12) });
    return end;
  }

  #block(bytes: Buffer): number {
    if (bytes.length < 12) return 12;
    const type = this.#u32(bytes, 0);
    if (type === BLOCK.section) {
      this.#little = bytes.readUInt32LE(8) === BYTE_ORDER_MAGIC;
      if (this.#u32(bytes, 8) !== BYTE_ORDER_MAGIC) throw this.#damaged('a section has no byte-order mark');
    }
    const length = this.#u32(bytes, 4);
    if (length < 12 || length % 4 !== 0 || length > LONGEST_BLOCK) {
      throw this.#damaged(`a block claims to be ${length} bytes long`);
    }
    if (bytes.length < length) return length;
    if (this.#u32(bytes, length - 4) !== length) throw this.#damaged('the two lengths of a block differ');
    const body = bytes.subarray(8, length - 4);
    if (type === BLOCK.section) this.#section(body);
    else if (type === BLOCK.interface) this.#interface(body);
    else if (type === BLOCK.packet || type === BLOCK.obsoletePacket) this.#packet(body, type);
    else if (type === BLOCK.simplePacket) this.#simplePacket(body);
    return length;
  }

  #option(body: Buffer, from: number, code: number, minLength = 0): Buffer | undefined {
    for (let at = from; at + 4 <= body.length && this.#u16(body, at) !== OPTION.end; ) {
      const length = this.#u16(body, at + 2);
      if (this.#u16(body, at) === code) {
        const value = body.subarray(at + 4, at + 4 + length);
        return value.length >= minLength ? value : undefined;
      }
      at += 4 + ((length + 3) & ~3);
    }
    return undefined;
  }

  #text(body: Buffer, from: number, code: number): string | undefined {
    return this.#option(body, from, code)?.toString('utf8', 0, LONGEST_NAME).replaceAll('\0', '');
  }

  /** Another major version may lay out its blocks in any way, so nothing behind its header can be trusted. */
  #section(body: Buffer): void {
    if (body.length < 8) throw this.#damaged('a section header is too short');
    const [major, minor] = [this.#u16(body, 4), this.#u16(body, 6)];
    if (major !== PCAPNG_VERSION) {
      const message = `the section at byte ${this.#offset} is pcapng version ${major}.${minor}; only version ${PCAPNG_VERSION} can be read`;
      throw new X25Error('X25_MALFORMED', message, { offset: this.#offset });
    }
    this.#interfaces = [];
  }

  #interface(body: Buffer): void {
    if (body.length < 8) throw this.#damaged('an interface block is too short');
    if (this.#interfaces.length >= MOST_INTERFACES) throw this.#damaged(`more than ${MOST_INTERFACES} interfaces`);
    const resolution = this.#option(body, 8, OPTION.resolution)?.[0] ?? 6;
    const offset = this.#option(body, 8, OPTION.timeOffset, 8);
    const view = offset && new DataView(offset.buffer, offset.byteOffset, 8);
    this.#interfaces.push({
      linkType: this.#u16(body, 0),
      snapLength: this.#u32(body, 4) || undefined,
      ticksPerSecond: resolution & 0x80 ? 2 ** (resolution & 0x7f) : 10 ** resolution,
      offsetSeconds: Number(view?.getBigInt64(0, this.#little) ?? 0),
      name: this.#text(body, 8, OPTION.name),
      description: this.#text(body, 8, OPTION.description),
    });
  }

  #source(id: number): CaptureInterface {
    const source = this.#interfaces[id];
    if (!source) throw this.#damaged(`a packet names interface ${id}, which is not described`);
    return source;
  }

  #packet(body: Buffer, type: number): void {
    if (body.length < 20 || this.#u32(body, 12) > body.length - 20) throw this.#damaged('a packet overruns its block');
    const source = this.#source(type === BLOCK.packet ? this.#u32(body, 0) : this.#u16(body, 0));
    const kept = this.#u32(body, 12);
    const options = 20 + ((kept + 3) & ~3);
    const flags = this.#option(body, options, OPTION.flags, 4);
    const direction = flags ? this.#u32(flags, 0) & 3 : 0;
    const ticks = this.#u32(body, 4) * 2 ** 32 + this.#u32(body, 8);
    this.#time = ticks / (source.ticksPerSecond / 1000) + source.offsetSeconds * 1000;
    this.packets++;
    this.#onPacket({
      source,
      time: this.#time,
      bytes: body.subarray(20, 20 + kept),
      snapped: kept < this.#u32(body, 16),
      outbound: direction === 0 ? undefined : direction === 2,
      comment: this.#text(body, options, OPTION.comment),
    });
  }

  /** This block has no time stamp or captured length. Only the interface's limit shows where its padding begins. */
  #simplePacket(body: Buffer): void {
    if (body.length < 4) throw this.#damaged('a packet overruns its block');
    const source = this.#source(0);
    const length = this.#u32(body, 0);
    const bytes = body.subarray(4, 4 + Math.min(length, source.snapLength ?? length));
    this.packets++;
    this.#onPacket({ source, time: this.#time, bytes, snapped: bytes.length < length });
  }
}
