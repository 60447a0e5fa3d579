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

/** A fixed name is several times faster than a computed one, and nearly all packets are Data. */
export function count(counts: PacketCounts, type: PacketType): void {
  if (type === 'data') counts.data++;
  else counts[type]++;
}

function noPackets(): PacketCounts {
  return {
    call: 0,
    callAccepted: 0,
    clear: 0,
    clearConfirmation: 0,
    data: 0,
    rr: 0,
    rnr: 0,
    rej: 0,
    interrupt: 0,
    interruptConfirmation: 0,
    reset: 0,
    resetConfirmation: 0,
    restart: 0,
    restartConfirmation: 0,
    diagnostic: 0,
    registration: 0,
    registrationConfirmation: 0,
  };
}

export function newPacketStats(): PacketStats {
  return { sent: noPackets(), received: noPackets(), unreadable: 0, unassigned: 0, discarded: 0 };
}
