/** The numbers by which one header names the next: those that are read, and names for common ones that are not. */
import type { Unread } from './content';
import { EXPORTED_PDU } from './numbers';

export type HeaderName =
  | 'loopback'
  | 'cooked'
  | 'cooked2'
  | 'ethernet'
  | 'vlan'
  | 'llc'
  | 'snap'
  | 'ciscoHdlc'
  | 'ciscoHdlcWithDirection'
  | 'ppp'
  | 'pppWithDirection'
  | 'pppoe'
  | 'frameRelay'
  | 'frameRelayWithDirection'
  | 'mpls'
  | 'ip'
  | 'ipv4'
  | 'ipv6'
  | 'ipv6Options'
  | 'gre'
  | 'erspan2'
  | 'erspan3'
  | 'udp'
  | 'vxlan'
  | 'tcp'
  | 'x25'
  | 'lapbOverEthernet'
  | 'lapbWithDirection'
  | 'sita'
  | 'private'
  | 'exportedPdu';

export type Next = HeaderName | Unread;

interface Numbering {
  readonly known: ReadonlyMap<number, Next>;
  readonly other: (number: number) => Unread;
}

const UNWRAP = 'if Wireshark shows TCP inside, unwrap it with: tshark -r FILE -U "OSI layer 4" -w OUT';

function plain(name: string): Unread {
  return { kind: 'unread', name };
}

function wrapping(name: string): Unread {
  return { kind: 'unread', name, advice: UNWRAP };
}

function encrypted(name: string): Unread {
  return { kind: 'unread', name, advice: 'capture outside the encrypted tunnel' };
}

function hex(number: number): string {
  return `0x${number.toString(16).padStart(4, '0')}`;
}

export function lookUp({ known, other }: Numbering, number: number): Next {
  return known.get(number) ?? other(number);
}

const LINK_NAMES: Readonly<Record<number, string>> = {
  6: 'Token Ring',
  8: 'SLIP',
  10: 'FDDI',
  100: 'ATM',
  105: '802.11',
  123: 'ATM',
  127: '802.11 radiotap',
  177: 'ISDN LAPD',
  192: 'PPI',
  197: 'ERF',
  203: 'ISDN LAPD',
  239: 'NFLOG',
};

/** As pcap and pcapng number them. */
export const LINK_TYPES: Numbering = {
  known: new Map<number, Next>([
    [0, 'loopback'],
    [1, 'ethernet'],
    [9, 'ppp'],
    [12, 'ip'],
    [14, 'ip'],
    [50, 'ppp'],
    [51, 'pppoe'],
    [101, 'ip'],
    [104, 'ciscoHdlc'],
    [107, 'frameRelay'],
    [108, 'loopback'],
    [113, 'cooked'],
    ...Array.from({ length: 16 }, (_, i) => [147 + i, 'private'] as const),
    [196, 'sita'],
    [204, 'pppWithDirection'],
    [205, 'ciscoHdlcWithDirection'],
    [206, 'frameRelayWithDirection'],
    [207, 'lapbWithDirection'],
    [228, 'ip'],
    [229, 'ip'],
    [EXPORTED_PDU, 'exportedPdu'],
    [276, 'cooked2'],
  ]),
  other: (type: number): Unread =>
    wrapping(type in LINK_NAMES ? `${LINK_NAMES[type]} (link type ${type})` : `link type ${type}`),
};

export const ETHER_TYPES: Numbering = {
  known: new Map<number, Next>([
    [0x0800, 'ip'],
    [0x0805, 'x25'],
    [0x0806, plain('ARP')],
    [0x2000, plain('CDP')],
    [0x22eb, 'erspan3'],
    [0x6000, 'lapbOverEthernet'],
    [0x6558, 'ethernet'],
    [0x8035, plain('RARP or SLARP')],
    [0x8100, 'vlan'],
    [0x86dd, 'ip'],
    [0x880b, 'ppp'],
    [0x8847, 'mpls'],
    [0x8848, 'mpls'],
    [0x8864, 'pppoe'],
    [0x88a8, 'vlan'],
    [0x88be, 'erspan2'],
    [0x88cc, plain('LLDP')],
    [0x88e5, encrypted('MACsec')],
    [0x88e7, wrapping('802.1ah')],
    [0x8909, wrapping('Cisco metadata')],
    [0x8926, wrapping('VN-Tag')],
    [0x9100, 'vlan'],
  ]),
  other: (type: number): Unread => plain(`Ethernet type ${hex(type)}`),
};

export const PPP_PROTOCOLS: Numbering = {
  known: new Map<number, Next>([
    [0x0021, 'ip'],
    [0x002d, wrapping('PPP with compressed TCP headers')],
    [0x003d, wrapping('multilink PPP')],
    [0x0057, 'ip'],
    [0x00fd, encrypted('compressed or encrypted PPP')],
    [0x0281, 'mpls'],
  ]),
  other: (protocol: number): Unread => plain(`PPP protocol ${hex(protocol)}`),
};

/** Frame Relay's network layer protocol identifiers. */
export const NLPIDS: Numbering = {
  known: new Map<number, Next>([
    [0x08, plain('Frame Relay signalling')],
    [0x09, plain('Frame Relay signalling')],
    [0x80, 'snap'],
    [0x8e, 'ip'],
    [0xcc, 'ip'],
    [0xcf, 'ppp'],
  ]),
  other: (): Unread => ({
    kind: 'unread',
    name: 'Frame Relay with another protocol',
    advice: 'if that is LAPB (Annex G), take off the address with: editcap -L -C 2 -T user0 FILE OUT',
  }),
};

export const IP_PROTOCOLS: Numbering = {
  known: new Map<number, Next>([
    [0, 'ipv6Options'],
    [1, plain('ICMP')],
    [4, 'ip'],
    [6, 'tcp'],
    [17, 'udp'],
    [41, 'ip'],
    [43, 'ipv6Options'],
    [44, plain('IP fragments')],
    [47, 'gre'],
    [50, encrypted('IPsec ESP')],
    [51, wrapping('IPsec AH')],
    [58, plain('ICMP')],
    [60, 'ipv6Options'],
    [97, wrapping('EtherIP')],
    [115, wrapping('L2TP')],
    [132, plain('SCTP')],
    [137, 'mpls'],
  ]),
  other: (protocol: number): Unread => plain(`IP protocol ${protocol}`),
};

export const UDP_PORTS: Numbering = {
  known: new Map<number, Next>([
    [1194, encrypted('OpenVPN')],
    [1701, wrapping('L2TP')],
    [2152, wrapping('GTP')],
    [4500, encrypted('IPsec ESP')],
    [4789, 'vxlan'],
    [5247, wrapping('CAPWAP')],
    [6081, wrapping('Geneve')],
    [37008, wrapping('TZSP')],
    [51820, encrypted('WireGuard')],
  ]),
  other: (): Unread => plain('UDP'),
};
