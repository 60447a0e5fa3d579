import { BlockList, isIP } from 'node:net';
import { invalid } from '../../base/check';

const familyOf = (address: string): 'ipv4' | 'ipv6' => (address.includes(':') ? 'ipv6' : 'ipv4');

/** IP addresses and subnets. */
export class AddressList {
  readonly #members = new BlockList();

  /** `name` is the option that gave `entries`. */
  constructor(name: string, entries: readonly string[]) {
    if (!Array.isArray(entries)) throw invalid(name, entries, 'an array of IP addresses and subnets');
    entries.forEach((entry: unknown, index) => {
      const [, address = '', prefix] = (typeof entry === 'string' && /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(entry)) || [];
      const bits = isIP(address) === 4 ? 32 : 128;
      if (!isIP(address) || Number(prefix ?? bits) > bits) {
        throw invalid(`${name}[${index}]`, entry, 'an IP address, or a subnet such as "192.0.2.0/24"');
      }
      this.#members.addSubnet(address, Number(prefix ?? bits), familyOf(address));
    });
  }

  has(address: string): boolean {
    return this.#members.check(address, familyOf(address));
  }
}

/** A listener on `::` sees an IPv4 peer as `::ffff:192.0.2.1`. */
export function plainAddress(address: string): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice(7) : address;
}
