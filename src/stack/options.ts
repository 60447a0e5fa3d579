/** The options of a line as users give them, checked and filled in. `Line` and `Network.connect` share them. */
import { checkKeys, checkMilliseconds, checkOneOf } from '../base/check';
import type { Clock } from '../base/clock';
import { PACKET_OPTIONS, resolvePackets } from '../circuits/options';
import type { PacketTimers } from '../circuits/policy';
import { type LapbParameters, LINK_OPTIONS, type LinkOptions, resolveLapb } from '../lapb/options';
import type { ChannelRange, LineSettings } from '../transport/contract';
import { CLOSE_TIMEOUT } from './limits';

/** How a line is set up. Both ends must agree on the modulos, the default sizes and the channels. */
export interface InterfaceOptions {
  /** The two ends of a line need different roles. */
  role?: 'dte' | 'dce';
  /** Packet numbering. 8 by default. */
  modulo?: 8 | 128;
  /** The packet size of a call that states none: a power of two from 16 to 4096. 128 by default. */
  packetSize?: number;
  /** The window of a call that states none: 1 to 7, or to 127 in modulo 128. 2 by default. */
  window?: number;
  /** Channels for calls both ways. By default, all above the PVCs, unless a one-way range is given. */
  svcChannels?: ChannelRange;
  /** Channels on which this end only takes calls. */
  incomingChannels?: ChannelRange;
  /** Channels on which this end only places calls. */
  outgoingChannels?: ChannelRange;
  /** Permanent circuits: channel numbers, or channels with sizes of their own. */
  pvcs?: readonly (number | { channel: number; packetSize?: number; window?: number })[];
  link?: LinkOptions;
  /** The packet layer's timers and retry counts. The defaults are X.25's for the role. */
  timers?: Partial<PacketTimers>;
  /** How long a start waits for the transport's carrier, in milliseconds. With 0 it waits for ever. */
  carrierTimeout?: number;
  /** How long a stop waits for the transport's `close`, in milliseconds. 15 s by default. */
  closeTimeout?: number;
  /** Real time by default. */
  clock?: Clock;
}

export const INTERFACE_OPTIONS: readonly (keyof InterfaceOptions)[] = [
  ...PACKET_OPTIONS,
  'link',
  'carrierTimeout',
  'closeTimeout',
];

export interface ResolvedInterface {
  readonly settings: LineSettings;
  readonly lapb: LapbParameters;
  readonly timers: PacketTimers;
  readonly carrierTimeout: number;
  readonly closeTimeout: number;
}

/** What a Data packet adds to its user data, at most. */
export const PACKET_HEADER = 4;

export function resolveInterface(
  options: InterfaceOptions,
  defaults: Required<Pick<InterfaceOptions, 'role' | 'carrierTimeout' | 'clock'>>,
): ResolvedInterface {
  const { link = {} } = options;
  checkKeys('link', link, LINK_OPTIONS);
  const linkModulo = checkOneOf('link.modulo', link.modulo ?? 8, [8, 128]);
  const { settings, timers } = resolvePackets(options, { ...defaults, linkModulo });
  const largestPacket = Math.max(128, settings.packetSize, ...settings.pvcs.map(({ packetSize }) => packetSize));
  return {
    settings,
    timers,
    lapb: resolveLapb('link.', link, linkModulo, largestPacket + PACKET_HEADER),
    carrierTimeout: checkMilliseconds('carrierTimeout', options.carrierTimeout ?? defaults.carrierTimeout),
    closeTimeout: checkMilliseconds('closeTimeout', options.closeTimeout ?? CLOSE_TIMEOUT),
  };
}
