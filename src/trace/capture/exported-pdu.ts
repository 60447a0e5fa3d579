/** Wireshark's "exported PDU": tags that name a dissector and the two ends, then the message. */
import type { Buffer } from 'buffer';
import { NO_BYTES } from '../../base/bytes';
import type { Content, Ends } from './content';
import { TAG } from './numbers';

export function exportedPdu(bytes: Buffer, comment: string | undefined): Content | undefined {
  const tags = new Map<number, Buffer>();
  let at = 0;
  for (let tag = -1; tag !== TAG.end; ) {
    if (at + 4 > bytes.length) return undefined;
    tag = bytes.readUInt16BE(at);
    const end = at + 4 + bytes.readUInt16BE(at + 2);
    tags.set(tag, bytes.subarray(at + 4, end));
    at = end;
  }
  const text = (tag: number): string | undefined => tags.get(tag)?.toString('latin1').replaceAll('\0', '');
  const number = (tag: number): number | undefined => {
    const value = tags.get(tag);
    return value?.length === 4 ? value.readUInt32BE(0) : undefined;
  };
  const payload = bytes.subarray(at);
  const source = tags.get(TAG.ipv4Source) ?? tags.get(TAG.ipv6Source);
  const direction = number(TAG.direction);
  const link = { payload, source, outbound: direction === 0 || direction === 1 ? direction === 0 : undefined };
  const ends: Ends = {
    source: source ?? NO_BYTES,
    destination: tags.get(TAG.ipv4Destination) ?? tags.get(TAG.ipv6Destination) ?? NO_BYTES,
    sourcePort: number(TAG.sourcePort) ?? 0,
    destinationPort: number(TAG.destinationPort) ?? 0,
  };
  // Wireshark's export at OSI layer 4 keeps each segment's sequence number, behind a version word.
  const tcpInfo = tags.get(TAG.tcpInfo);
  if (tcpInfo && tcpInfo.length >= 6) {
    return { ...ends, kind: 'tcp', sequence: tcpInfo.readUInt32BE(2), acknowledged: undefined, syn: false, payload };
  }
  switch (text(TAG.dissector)) {
    case 'lapb':
      return { ...link, kind: 'frames' };
    case 'x.25':
    case 'x.25_dir': {
      const header = /^LAPB ([0-9a-f]{6}):/.exec(comment ?? '')?.[1];
      return header ? { ...link, kind: 'frames', header, linkModulo: 128 } : { ...link, kind: 'packets' };
    }
    case 'data':
      return text(TAG.protocolColumn) === 'LAPB' ? { ...link, kind: 'frames', linkModulo: 128 } : undefined;
    case 'xot':
      return { ...ends, kind: 'xot', payload };
    default:
      return { kind: 'unread', name: 'exported PDUs of another protocol' };
  }
}
