import { TYPE_OCTET } from '../codec/packet-layout';
import type { PacketType } from '../codec/packet-types';

export type PacketCounts = Record<PacketType, number>;

/** Packets of one line since it was made. */
export interface PacketStats {
  sent: PacketCounts;
  received: PacketCounts;
  /** Too short, in the wrong modulo, or of no known type. */
  unreadable: number;
  /** On a channel that the line does not have. */
  unassigned: number;
  /** Dropped without an answer, as their state required. */
  discarded: number;
}

function noPackets(): PacketCounts {
  return Object.fromEntries(Object.keys(TYPE_OCTET).map((type) => [type, 0])) as PacketCounts;
}

export function newPacketStats(): PacketStats {
  return { sent: noPackets(), received: noPackets(), unreadable: 0, unassigned: 0, discarded: 0 };
}
