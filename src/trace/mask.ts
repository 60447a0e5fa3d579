/** Hides what may be card data or a password. Lengths stay, so a masked trace still shows the protocol at work. */
import type { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import { FACILITY, isMarker, MARKER } from '../codec/facilities';
import { parseFrame } from '../codec/frame';
import { decodeOwnedPacket } from '../codec/packet-decode';
import type { Facility } from '../codec/packet-types';
import { decodePvcSetup, isPvcSetup } from '../codec/xot';
import type { TraceRecord } from './record';

const STAR = 0x2a;
export const PACKET_HEADER = 3;
export const FRAME_HEADER = 2;

/** For each facility, whether it may hold a password: the NUI, and a network's own facilities of variable length. */
export function secretFacilities(list: readonly Facility[]): boolean[] {
  let privately = false;
  return list.map((facility) => {
    if (isMarker(facility)) privately = facility.value[0] !== MARKER.dte;
    return facility.code === FACILITY.nui || (facility.code >= 0xc0 && (privately || Boolean(facility.prefixes)));
  });
}

/** The fields of a decoded packet are views of its bytes, so filling them masks it in place. */
function maskPacket(bytes: Buffer): void {
  try {
    if (isPvcSetup(bytes) && decodePvcSetup(bytes)) return;
    const packet = decodeOwnedPacket(bytes);
    if ('userData' in packet) packet.userData?.fill(STAR);
    if ('explanation' in packet) packet.explanation?.subarray(PACKET_HEADER).fill(STAR);
    const facilities = ('facilities' in packet && packet.facilities) || [];
    for (const [i, secret] of secretFacilities(facilities).entries()) if (secret) facilities[i]?.value.fill(STAR);
  } catch {
    // Nobody can tell where the payload of a bad packet begins.
    bytes.subarray(PACKET_HEADER).fill(STAR);
  }
}

/** A copy of the message with `*` for every octet of user data and of secret facilities. */
export function maskMessage(message: Uint8Array, carries: TraceRecord['carries'], linkModulo: 8 | 128 = 8): Buffer {
  const bytes = copyOf(message);
  const frame = carries === 'frames' ? parseFrame(bytes, linkModulo) : undefined;
  if (!frame) maskPacket(bytes);
  else if (frame.type === 'i') maskPacket(frame.info);
  else if (frame.type === 'fault') bytes.subarray(FRAME_HEADER).fill(STAR);
  else if (frame.type === 'frmr' && frame.info.length !== 3 && frame.info.length !== 5) frame.info.fill(STAR);
  return bytes;
}

export function maskRecord(record: TraceRecord): TraceRecord {
  return { ...record, bytes: maskMessage(record.bytes, record.carries, record.linkModulo) };
}
