/** Checks for the kinds of value that several parts of a configuration share. `path` says where the value stands. */
import { isIP } from 'node:net';
import { createSecureContext, type SecureContext } from 'node:tls';
import { invalid, isOptions } from '../../base/check';
import { show, X25Error } from '../../base/errors';
import { readText } from '../../base/files';
import { describeFailure } from '../../node/failure';
import { diskFiles } from '../../node/files';
import type { TraceEndpoint } from '../../trace/record';
import type { GatewayTlsFiles } from './options';

export const DEFAULT_PORTS = { xot: 1998, telnet: 23, tcp: undefined } as const;
/** Stands for the path of the top level. */
export const WHOLE = 'the configuration';
const LOOPBACK = '127.0.0.1';

export function mistake(path: string, problem: string, cause?: unknown): X25Error {
  return new X25Error('X25_INVALID_ARGUMENT', `${path} ${problem}`, { cause });
}

/** A private key may have been given in place of its path, and must not be shown. */
const isPem = (value: unknown): boolean => typeof value === 'string' && value.includes('-----');

/** An object with no other keys than these. A null is refused, since `"allow": null` must not let everyone in. */
export function checkSection(path: string, section: object, keys: readonly string[]): void {
  if (!isOptions(section)) throw invalid(path, section, 'an object');
  for (const [key, value] of Object.entries(section)) {
    if (!keys.includes(key)) {
      const given = isPem(value) ? 'PEM text' : show(value);
      throw mistake(path, `has the unknown key ${show(key)} (given ${given}); the keys are ${keys.join(', ')}`);
    }
    if (value === null) throw invalid(path === WHOLE ? key : `${path}.${key}`, value, 'given a value or left out');
  }
}

/** Finds which one of `kinds` a section has, and refuses the keys that do not go with it. */
export function checkKind<Kind extends string>(
  path: string,
  section: object,
  kinds: Readonly<Record<Kind, readonly string[]>>,
): Kind {
  const names = Object.keys(kinds) as Kind[];
  checkSection(path, section, [...new Set([...names, ...names.flatMap((name) => kinds[name])])]);
  const given = Object.entries(section).flatMap(([key, value]) => (value === undefined ? [] : key));
  const [kind, ...others] = names.filter((name) => given.includes(name));
  if (!kind || others.length > 0) {
    const found = kind ? [kind, ...others].join(' and ') : 'none';
    throw mistake(path, `must have exactly one of the keys ${names.join(', ')}, but has ${found}`);
  }
  const stray = given.find((key) => key !== kind && !kinds[kind].includes(key));
  if (stray) throw mistake(`${path}.${stray}`, `does not go with ${kind}, whose keys are ${kinds[kind].join(', ')}`);
  return kind;
}

export function checkList<Item>(path: string, list: readonly Item[]): readonly Item[] {
  if (Array.isArray(list)) return list;
  throw invalid(path, list, 'an array');
}

export function checkName(path: string, name: unknown): string {
  if (typeof name === 'string' && /^[^\p{Cc}\p{Cs}]{1,64}$/u.test(name)) return name;
  throw invalid(path, name, 'a name of 1 to 64 printable characters');
}

export function checkHex(path: string, text: unknown, most: number): Buffer {
  const digits = typeof text === 'string' ? text.replaceAll(' ', '') : '?';
  if (/^([\da-f]{2})*$/i.test(digits) && digits.length <= 2 * most) return Buffer.from(digits, 'hex');
  throw invalid(path, text, `up to ${most} bytes in hex, such as "01000000"`);
}

/** Gives undefined for anything but a host and a port. */
export function parseEndpoint(text: string, defaultPort: number | undefined): TraceEndpoint | undefined {
  const spelled = isIP(text) === 6 ? `[${text}]` : text.replace(/^:?(?=\d+$)/, `${LOOPBACK}:`);
  const [, ipv6, name, port = defaultPort] = /^(?:\[(.+)\]|([\w.-]{1,253}))(?::(\d{1,5}))?$/.exec(spelled) ?? [];
  const host = ipv6 ?? name;
  if (host === undefined || port === undefined || Number(port) > 65_535) return undefined;
  // The system would read 010.1 or 2130706433 as an address, and not the one that was meant.
  const isValid = ipv6 || /^[\d.]+$/.test(host) ? isIP(host) > 0 : !/^\.|\.\./.test(host);
  return isValid ? { host, port: Number(port) } : undefined;
}

export function endpointForm(defaultPort: number | undefined): string {
  return `"HOST:PORT"${defaultPort ? ', "HOST"' : ''} or a port, such as "127.0.0.1:${defaultPort ?? 5000}"`;
}

export function checkEndpoint(path: string, address: unknown, defaultPort?: number): TraceEndpoint {
  const endpoint = ['string', 'number'].includes(typeof address) && parseEndpoint(String(address), defaultPort);
  if (endpoint) return endpoint;
  throw invalid(path, address, endpointForm(defaultPort));
}

/** Reads the files at once, so that a mistake is found before any call needs them. */
export function readTlsFiles(path: string, files: GatewayTlsFiles, directory: string): Record<string, string> {
  checkSection(path, files, ['cert', 'key', 'ca']);
  if ((files.cert === undefined) !== (files.key === undefined)) throw mistake(path, 'must have both cert and key');
  const contents: Record<string, string> = {};
  for (const [key, name] of Object.entries(files)) {
    if (name === undefined) continue;
    if (typeof name !== 'string' || isPem(name)) throw mistake(`${path}.${key}`, 'must be the path of a file');
    try {
      contents[key] = readText(diskFiles(directory), name);
    } catch (thrown) {
      throw mistake(`${path}.${key}`, `cannot be read: ${describeFailure(thrown)}`, thrown);
    }
    // Node would take any other file as `ca`, and then trust nobody.
    if (!contents[key].includes('-----BEGIN ')) throw mistake(`${path}.${key}`, `is not a PEM file: ${show(name)}`);
  }
  return contents;
}

/** What to connect with, if `tls` asks for TLS. It is made once, since that costs more than a handshake. */
export function checkClientTls(
  path: string,
  tls: boolean | GatewayTlsFiles | undefined,
  directory: string,
): SecureContext | undefined {
  if (tls === undefined || tls === false) return undefined;
  const files = tls === true ? {} : readTlsFiles(path, tls, directory);
  try {
    return createSecureContext(files);
  } catch (thrown) {
    throw mistake(path, `cannot be used: ${describeFailure(thrown)}`, thrown);
  }
}
