/** IP addresses, between octets and text. */
import { Buffer } from 'buffer';

/** The URL parser is the platform's only reader and writer of IPv6 addresses. It also rewrites a dotted tail as hex. */
function canonicalIpv6(text: string): string | undefined {
  try {
    return new URL(`x://[${text}]`).hostname.slice(1, -1);
  } catch {
    return undefined;
  }
}

export function hostText(octets: Buffer): string {
  if (octets.length !== 16) return octets.join('.');
  const full = octets.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  return canonicalIpv6(full) ?? full;
}

/** 4 or 16 octets, or `undefined` for a name. */
export function hostOctets(host: string): Buffer | undefined {
  const dotted = /^(?:::ffff:)?(\d+\.\d+\.\d+\.\d+)$/i.exec(host)?.[1];
  if (dotted) return Buffer.from(dotted.split('.').map(Number));
  const halves = canonicalIpv6(host.split('%', 1).join(''))?.split('::');
  if (!halves) return undefined;
  const [head = '', tail = ''] = halves.map((half) => half.replace(/(\w+):?/g, (_, group) => group.padStart(4, '0')));
  return Buffer.from(head + tail.padStart(32 - head.length, '0'), 'hex');
}
