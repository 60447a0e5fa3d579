/** XOT has no default sizes, so a Call and its answer state both (RFC 1613, section 6.1). A line has defaults. */
import { isSame, SIZE_NAMES, type Sizes, sameBothWays, statedSize, withSize } from '../../circuits/negotiation';
import { encodeControl } from '../../codec/packet-encode';
import type { PacketOf } from '../../codec/packet-types';
import { type End, LARGEST_MIXED_WINDOW, readdress } from './relay';

export type SetUpPacket = PacketOf<'call' | 'callAccepted'>;

/** The sizes of a Call from a peer that states none. */
export const STANDARD_SIZES: Sizes = sameBothWays({ packetSize: 128, window: 2 });

/** The sizes, with a window that both ends can number. */
export function withinModulos(sizes: Sizes, a: End, b: End): Sizes {
  if (a.modulo === b.modulo) return sizes;
  const fromCalled = Math.min(sizes.window.fromCalled, LARGEST_MIXED_WINDOW);
  const fromCalling = Math.min(sizes.window.fromCalling, LARGEST_MIXED_WINDOW);
  return { ...sizes, window: { fromCalled, fromCalling } };
}

/**
 * The packet as `to` must get it, so that it reads `sizes` from it. `assumed` is what `to` takes an absent size to be.
 * Throws if there is no room for them in the facility field.
 */
export function stating(sizes: Sizes, bytes: Buffer, packet: SetUpPacket, to: End, assumed?: Sizes): Buffer {
  let facilities: Parameters<typeof withSize>[0] = packet.facilities;
  for (const name of SIZE_NAMES) {
    const read = statedSize(facilities, name) ?? assumed?.[name];
    if (!read || !isSame(read, sizes[name])) facilities = withSize(facilities, name, sizes[name]);
  }
  if (facilities === packet.facilities) return readdress(bytes, to);
  return encodeControl(packet.type, to.channel, to.modulo, { ...packet, facilities });
}
