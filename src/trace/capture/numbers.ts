/** Numbers that the reader and the writer of captures share. */

export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;

/** pcapng block types. */
export const BLOCK = { section: 0x0a0d0d0a, interface: 1, obsoletePacket: 2, simplePacket: 3, packet: 6 } as const;

/** pcapng options. A code means one thing in a packet block and another in an interface block. */
export const OPTION = { end: 0, comment: 1, flags: 2, name: 2, description: 3, resolution: 9, timeOffset: 14 } as const;

/** Wireshark's "exported PDU" link type: tags that name a dissector and the two ends, then the message. */
export const EXPORTED_PDU = 252;

export const TAG = {
  end: 0,
  dissector: 12,
  ipv4Source: 20,
  ipv4Destination: 21,
  ipv6Source: 22,
  ipv6Destination: 23,
  portType: 24,
  sourcePort: 25,
  destinationPort: 26,
  protocolColumn: 33,
  tcpInfo: 34,
  direction: 35,
} as const;
