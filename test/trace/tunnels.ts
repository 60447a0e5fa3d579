/** One X.25 Call inside each encapsulation, built from the headers' own descriptions. tshark confirms them. */
import { be16, CALL, join, segment, xot } from './captures';

const call = segment(xot(CALL));
const call6 = segment(xot(CALL), { v6: true });
const ethernet = (...parts) => join('020000000002 020000000001', ...parts);
const frame = ethernet('0800', call);
const ip = (protocol: string, ...parts) =>
  join('4500', be16(20 + join(...parts).length), '0001 4000 40', protocol, '0000 c6336401 c6336402', ...parts);
const gre = (...parts) => ethernet('0800', ip('2f', ...parts));
const udp = (port: number, ...parts) =>
  ethernet('0800', ip('11', 'c000', be16(port), be16(8 + join(...parts).length), '0000', ...parts));

export const READ: [name: string, linkType: number, packet: Buffer][] = [
  ['Cisco HDLC', 104, join('0f00 0800', call)],
  ['Cisco HDLC as serial PPP', 50, join('0f00 86dd', call6)],
  ['PPP', 9, join('ff03 0021', call)],
  ['PPP with compressed fields', 9, join('21', call)],
  ['PPP with IPv6', 50, join('ff03 0057', call6)],
  ['PPPoE', 1, ethernet('8864 1100 0001', be16(call.length + 2), '0021', call)],
  ["Cisco's Frame Relay", 107, join('1841 0800', call)],
  ['RFC 2427 Frame Relay', 107, join('1841 03 cc', call)],
  ['Frame Relay with SNAP', 107, join('1841 03 00 80 000000 0800', call)],
  ['bridged Frame Relay', 107, join('1841 03 00 80 0080c2 0007', frame)],
  ['two MPLS labels', 1, ethernet('8847 00010040 00020140', call)],
  ['an MPLS pseudowire', 1, ethernet('8847 00030140 00000000', frame)],
  ['GRE', 1, gre('0000 0800', call)],
  ['GRE with a checksum, a key and a sequence number', 1, gre('b000 0800 00000000 0000002a 00000001', call)],
  ['Ethernet in GRE', 1, gre('0000 6558', frame)],
  ['ERSPAN I', 1, gre('0000 88be', frame)],
  ['ERSPAN II', 1, gre('1000 88be 00000001 10010001 00000000', frame)],
  ['ERSPAN III', 1, gre('1000 22eb 00000001 20010001 00000000 00000000', frame)],
  [
    "ERSPAN III with a switch's header",
    1,
    gre('1000 22eb 00000001 20010001 00000000 00000001 0c000000 00000000', frame),
  ],
  ['IP in IP', 101, ip('04', call)],
  ['VXLAN', 1, udp(4789, '08000000 00000100', frame)],
  ['LLC2, with padding', 1, ethernet(be16(4 + join(CALL).length), '7e7e 0000', CALL, Buffer.alloc(33))],
  ['LLC2 in a VLAN', 1, ethernet('8100 0005', be16(4 + join(CALL).length), '7e7e 0000', CALL)],
];

/** These are not read, but Wireshark can unwrap them. */
export const WRAPPED: [name: string, linkType: number, packet: Buffer][] = [
  ['L2TP', 1, udp(1701, '0002 0001 0001 ff03 0021', call)],
  ['GTP', 1, udp(2152, '30ff', be16(call.length), '00000001', call)],
  ['Geneve', 1, udp(6081, '0000 6558 00000100', frame)],
  ['FDDI (link type 10)', 10, join('50 020000000002 020000000001 aaaa03 000000 0800', call)],
];

export const ENCRYPTED = ethernet('0800', ip('32', '00000001 00000001', Buffer.alloc(32, 0x5a)));
export const ANNEX_G = join('1841 01 00', CALL);
export const LLC2_CONTROL = [ethernet('0003 7e7e 7f', Buffer.alloc(43)), ethernet('0004 7e7f 0103', Buffer.alloc(42))];
