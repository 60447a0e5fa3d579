/** The header with which a load balancer names the real caller: HAProxy's PROXY protocol, versions 1 and 2. */
import { isIP, SocketAddress } from 'node:net';
import { show } from '../../base/errors';
import { hexOctet, malformed } from '../../codec/octets';
import type { TraceEndpoint } from '../../trace/record';
import { plainAddress } from './address-list';

export interface ProxyHeader {
  readonly length: number;
  /** Undefined when the balancer speaks for itself, as in a health check, or does not know. */
  readonly source: TraceEndpoint | undefined;
}

const TEXT_SIGNATURE = Buffer.from('PROXY ');
const LONGEST_TEXT = 107;
const BINARY_SIGNATURE = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const BINARY_FIXED_PART = 16;
const LONGEST_BINARY = 4096;
const COMMAND = { local: 0x20, proxy: 0x21 } as const;
const LAST_FAMILY = 3;
const LAST_PROTOCOL = 2;
/** By the octet of family and protocol: TCP over IPv4 and over IPv6. */
const ADDRESS_LENGTH: Readonly<Record<number, number>> = { 17: 4, 33: 16 };

/** Reads the start of a stream. Returns undefined if more must come first, and throws as soon as it is no header. */
export function readProxyHeader(bytes: Buffer): ProxyHeader | undefined {
  const mayBe = (signature: Buffer): boolean =>
    signature.subarray(0, bytes.length).equals(bytes.subarray(0, signature.length));
  if (mayBe(TEXT_SIGNATURE)) return readText(bytes);
  if (mayBe(BINARY_SIGNATURE)) return readBinary(bytes);
  throw malformed(`expected a PROXY protocol header, got ${bytes.toString('hex', 0, 12)}`, 0);
}

function readText(bytes: Buffer): ProxyHeader | undefined {
  const end = bytes.subarray(0, LONGEST_TEXT).indexOf('\r\n');
  if (end < 0) {
    if (bytes.length < LONGEST_TEXT) return undefined;
    throw malformed(`the PROXY header does not end within ${LONGEST_TEXT} bytes`, LONGEST_TEXT);
  }
  const line = bytes.toString('latin1', 0, end);
  const length = end + 2;
  if (/^PROXY UNKNOWN( |$)/.test(line)) return { length, source: undefined };
  const [, family, host = '', destination = '', port, destinationPort] =
    /^PROXY TCP([46]) ([\da-fA-F.:]+) ([\da-fA-F.:]+) (0|[1-9]\d*) (0|[1-9]\d*)$/.exec(line) ?? [];
  const areAddresses = [host, destination].every((address) => isIP(address) === Number(family));
  if (!areAddresses || Math.max(Number(port), Number(destinationPort)) > 65_535) {
    throw malformed(`the PROXY header ${show(line)} is not valid`, 0);
  }
  return { length, source: { host: family === '4' ? host : shortest(host), port: Number(port) } };
}

function readBinary(bytes: Buffer): ProxyHeader | undefined {
  if (bytes.length < BINARY_FIXED_PART) return undefined;
  const command = bytes.readUInt8(12);
  if (command !== COMMAND.local && command !== COMMAND.proxy) {
    throw malformed(`the PROXY header has the unknown version and command ${hexOctet(command)}`, 12);
  }
  const family = bytes.readUInt8(13);
  if (command === COMMAND.proxy && (family >> 4 > LAST_FAMILY || (family & 0x0f) > LAST_PROTOCOL)) {
    throw malformed(`the PROXY header has the unknown family and protocol ${hexOctet(family)}`, 13);
  }
  const length = BINARY_FIXED_PART + bytes.readUInt16BE(14);
  if (length > LONGEST_BINARY) throw malformed(`the PROXY header has ${length} bytes, over ${LONGEST_BINARY}`, 14);
  if (bytes.length < length) return undefined;
  const size = command === COMMAND.proxy ? ADDRESS_LENGTH[family] : undefined;
  if (size === undefined) return { length, source: undefined };
  const ports = BINARY_FIXED_PART + 2 * size;
  if (length < ports + 4) throw malformed(`the PROXY header has ${length} bytes, too few for its addresses`, 14);
  const address = bytes.subarray(BINARY_FIXED_PART, BINARY_FIXED_PART + size);
  const host = size === 4 ? address.join('.') : shortest(address.toString('hex').replace(/.{4}(?!$)/g, '$&:'));
  return { length, source: { host, port: bytes.readUInt16BE(ports) } };
}

function shortest(address: string): string {
  return plainAddress(new SocketAddress({ address, family: 'ipv6' }).address);
}
