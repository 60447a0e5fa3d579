/**
 * Writes pcapng in Wireshark's "exported PDU" link type, where each packet names its own dissector. So one file can
 * hold LAPB, bare packets and XOT on any port, and needs no "Decode As".
 */
import { Buffer } from 'buffer';
import { ignore, isThenable } from '../base/async';
import { checkBoolean, checkKeys, invalid } from '../base/check';
import { hostOctets } from './capture/address';
import { BLOCK, BYTE_ORDER_MAGIC, EXPORTED_PDU, OPTION, TAG } from './capture/numbers';
import { describeFrameHeader } from './describe';
import { maskRecord } from './mask';
import { checkRecord, checkRecords, type TraceConnection, type TraceRecord, type TraceSink } from './record';
import { EARLIEST_DATE, type FormatOptions } from './text';

/** How `toPcapng` and `pcapngSink` mask and date records. */
export interface PcapngOptions extends FormatOptions {
  /** The date at which the clock read 0, in milliseconds since 1970. The default is right for the system clock. */
  origin?: number | undefined;
}

const PORT_TYPE_TCP = 2;
const INBOUND = 1;
const OUTBOUND = 2;
const EXTENDED_HEADER = 3;
const LONGEST_NAME = 256;

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 4);
  for (const [i, value] of values.entries()) bytes.writeUInt32BE(value >>> 0, i * 4);
  return bytes;
}

function padded(bytes: Buffer): Buffer {
  return Buffer.concat([bytes], (bytes.length + 3) & ~3);
}

/** The file is big-endian, as exported PDU tags always are. */
function block(type: number, ...body: Buffer[]): Buffer {
  const length = body.reduce((sum, part) => sum + part.length, 12);
  return Buffer.concat([words(type, length), ...body, words(length)]);
}

function option(code: number, value: Buffer): Buffer {
  return Buffer.concat([words((code << 16) | value.length), padded(value)]);
}

/** Unlike an option's, a tag's length counts its padding. */
function tag(code: number, value: Buffer | string): Buffer {
  return option(code, padded(typeof value === 'string' ? Buffer.from(value) : value));
}

const END = 0;

interface Pdu {
  readonly tags: Buffer[];
  readonly payload: Buffer;
  readonly options: Buffer[];
}

function xotPdu({ bytes, direction }: TraceRecord, { local, remote }: TraceConnection): Pdu {
  const [from, to] = direction === 'sent' ? [local, remote] : [remote, local];
  const address = (host: string, v4: number, v6: number): Buffer => {
    const octets = hostOctets(host) ?? words(0);
    return tag(octets.length === 4 ? v4 : v6, octets);
  };
  return {
    tags: [
      tag(TAG.dissector, 'xot'),
      address(from.host, TAG.ipv4Source, TAG.ipv6Source),
      address(to.host, TAG.ipv4Destination, TAG.ipv6Destination),
      tag(TAG.portType, words(PORT_TYPE_TCP)),
      tag(TAG.sourcePort, words(from.port)),
      tag(TAG.destinationPort, words(to.port)),
    ],
    payload: Buffer.concat([words(bytes.length), bytes]),
    options: [option(OPTION.flags, words(direction === 'sent' ? OUTBOUND : INBOUND))],
  };
}

/**
 * A line's ends get made-up addresses, 10.0.n.1 for the DTE and 10.0.n.2 for the DCE. Given a direction flag instead,
 * Wireshark joins the M-bit sequences of both directions into one.
 */
function linePdu({ bytes, carries, direction, role = 'dte', linkModulo }: TraceRecord, line: number): Pdu {
  const fromDte = (direction === 'sent') === (role === 'dte');
  const address = (dte: boolean): Buffer => words(0x0a000000 | ((line & 0xffff) << 8) | (dte ? 1 : 2));
  const ends = [tag(TAG.ipv4Source, address(fromDte)), tag(TAG.ipv4Destination, address(!fromDte))];
  const control = bytes[1] ?? 0;
  if (carries === 'packets' || linkModulo !== 128 || (control & 3) === 3) {
    return { tags: [tag(TAG.dissector, carries === 'frames' ? 'lapb' : 'x.25'), ...ends], payload: bytes, options: [] };
  }
  // Wireshark has no LAPB in modulo 128, so the header goes in a comment and only the packet is dissected.
  const comment = `LAPB ${bytes.toString('hex', 0, EXTENDED_HEADER)}: ${describeFrameHeader(bytes, 128)}`;
  const options = [option(OPTION.comment, Buffer.from(comment))];
  return (control & 1) === 0 && bytes.length > EXTENDED_HEADER
    ? { tags: [tag(TAG.dissector, 'x.25'), ...ends], payload: bytes.subarray(EXTENDED_HEADER), options }
    : { tags: [tag(TAG.dissector, 'data'), tag(TAG.protocolColumn, 'LAPB'), ...ends], payload: bytes, options };
}

function interfaceBlock(name: string, description: string): Buffer {
  const options = name ? [option(OPTION.name, Buffer.from(name.slice(0, LONGEST_NAME)))] : [];
  options.push(option(OPTION.description, Buffer.from(description)));
  return block(BLOCK.interface, words(EXPORTED_PDU << 16, 0), ...options, words(END));
}

function packetBlock(id: number, milliseconds: number, { tags, payload, options }: Pdu): Buffer {
  const data = Buffer.concat([...tags, words(END), payload]);
  const ticks = Math.max(0, Math.round(milliseconds * 1000));
  const header = words(id, Math.floor(ticks / 2 ** 32), ticks % 2 ** 32, data.length, data.length);
  return block(BLOCK.packet, header, padded(data), ...options, words(END));
}

/**
 * No packet can be read without the section header and its interface's block. Until a write of those is known to have
 * succeeded, each packet begins a new section, so a write that fails loses only its own packet.
 */
class BlockWriter {
  readonly #write: (bytes: Buffer) => unknown;
  // Version 1.0, and a section of unknown length.
  readonly #headers = [block(BLOCK.section, words(BYTE_ORDER_MAGIC, 0x10000, -1, -1))];
  /** How many of the headers are known to be in the file. */
  #written = 0;

  constructor(write: (bytes: Buffer) => unknown) {
    this.#write = write;
    this.#put(this.#headers);
  }

  /** Returns what `write` does, so that the caller hears of a rejection. */
  add(packet: Buffer, newInterface: Buffer | undefined): unknown {
    const from = this.#written === this.#headers.length ? this.#written : 0;
    if (newInterface) this.#headers.push(newInterface);
    return this.#put([...this.#headers.slice(from), packet]);
  }

  #put(blocks: Buffer[]): unknown {
    const count = this.#headers.length;
    const confirm = (): void => {
      this.#written = Math.max(this.#written, count);
    };
    const result = this.#write(Buffer.concat(blocks));
    if (isThenable(result)) result.then(confirm, ignore);
    else confirm();
    return result;
  }
}

/**
 * A sink that turns records into a pcapng file as they come. The file is whole after every call of `write`. A call
 * that throws or rejects loses only its own record.
 *
 * @example
 * const file = fs.createWriteStream('line.pcapng');
 * tap(transport, pcapngSink((bytes) => file.write(bytes)));
 */
export function pcapngSink(write: (bytes: Buffer) => unknown, options: PcapngOptions = {}): TraceSink {
  if (typeof write !== 'function') throw invalid('write', write, 'a function');
  checkKeys('pcapng options', options, ['mask', 'origin']);
  const mask = checkBoolean('mask', options.mask ?? false);
  const { origin } = options;
  if (origin !== undefined && !Number.isFinite(origin)) throw invalid('origin', origin, 'milliseconds since 1970');
  const interfaces = new Map<string, number>();
  const file = new BlockWriter(write);
  return (original: TraceRecord): unknown => {
    checkRecord(original);
    const record = mask ? maskRecord(original) : original;
    const { name = '', role = 'dte', connection, carries, linkModulo, time } = record;
    const extended = carries === 'frames' && linkModulo === 128;
    const description = connection ? 'XOT' : `${role.toUpperCase()}${extended ? ', modulo 128' : ''}`;
    const key = `${description}/${name}`;
    const known = interfaces.get(key);
    const id = known ?? interfaces.size;
    interfaces.set(key, id);
    const date = time + (origin ?? (time < EARLIEST_DATE ? performance.timeOrigin : 0));
    const packet = packetBlock(id, date, connection ? xotPdu(record, connection) : linePdu(record, id));
    return file.add(packet, known === undefined ? interfaceBlock(name, description) : undefined);
  };
}

/** A whole pcapng file, which Wireshark opens with no settings. */
export function toPcapng(records: Iterable<TraceRecord>, options: PcapngOptions = {}): Buffer {
  const blocks: Buffer[] = [];
  const sink = pcapngSink((bytes) => blocks.push(bytes), options);
  for (const record of checkRecords(records)) sink(record);
  return Buffer.concat(blocks);
}
