/** The options of a line as users give them, checked and filled in. `Line` and `Network.connect` share them. */
import { checkClock, checkInteger, checkKeys, checkMilliseconds, checkOneOf, invalid } from '../base/check';
import type { Clock } from '../base/clock';
import { type PacketTimers, standardTimers } from '../circuits/policy';
import { PACKET_SIZES } from '../codec/facility-formats';
import { DEFAULT_LAPB, type LapbParameters } from '../lapb/options';
import type { ChannelRange, LineSettings, PvcSettings } from '../transport/contract';
import { CLOSE_TIMEOUT } from './limits';

/** LAPB's parameters, for a transport that carries frames. Times are in milliseconds. */
export interface LinkOptions extends Partial<Pick<LapbParameters, 't1' | 't2' | 't3' | 'n1' | 'n2' | 'k'>> {
  /** Frame numbering, which has nothing to do with the packets'. 8 by default. */
  modulo?: 8 | 128;
}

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
  'role',
  'modulo',
  'packetSize',
  'window',
  'svcChannels',
  'incomingChannels',
  'outgoingChannels',
  'pvcs',
  'link',
  'timers',
  'carrierTimeout',
  'closeTimeout',
  'clock',
];

export interface ResolvedInterface {
  readonly settings: LineSettings;
  readonly lapb: LapbParameters;
  readonly timers: PacketTimers;
  readonly carrierTimeout: number;
  readonly closeTimeout: number;
}

const LAST_CHANNEL = 4095;
/** What a Data packet adds to its user data, at most. */
export const PACKET_HEADER = 4;

export function resolveInterface(
  options: InterfaceOptions,
  defaults: Required<Pick<InterfaceOptions, 'role' | 'carrierTimeout' | 'clock'>>,
): ResolvedInterface {
  const { link = {} } = options;
  checkKeys('link', link, ['modulo', 't1', 't2', 't3', 'n1', 'n2', 'k']);
  const role = checkOneOf('role', options.role ?? defaults.role, ['dte', 'dce']);
  const modulo = checkOneOf('modulo', options.modulo ?? 8, [8, 128]);
  const linkModulo = checkOneOf('link.modulo', link.modulo ?? 8, [8, 128]);
  const sizes = resolveSizes('', options, { packetSize: 128, window: 2 }, modulo);
  const pvcs = resolvePvcs(options.pvcs ?? [], sizes, modulo);
  const clock = checkClock(options.clock ?? defaults.clock);
  const largestPacket = Math.max(128, sizes.packetSize, ...pvcs.map(({ packetSize }) => packetSize));
  return {
    settings: { role, modulo, linkModulo, ...sizes, ...resolveRanges(options, pvcs), pvcs, clock },
    lapb: resolveLapb(link, linkModulo, largestPacket),
    timers: resolveTimers(options.timers ?? {}, role),
    carrierTimeout: checkMilliseconds('carrierTimeout', options.carrierTimeout ?? defaults.carrierTimeout),
    closeTimeout: checkMilliseconds('closeTimeout', options.closeTimeout ?? CLOSE_TIMEOUT),
  };
}

type Sizes = Pick<LineSettings, 'packetSize' | 'window'>;

function resolveSizes(prefix: string, given: Partial<Sizes>, defaults: Sizes, modulo: number): Sizes {
  return {
    packetSize: checkOneOf(`${prefix}packetSize`, given.packetSize ?? defaults.packetSize, PACKET_SIZES),
    window: checkInteger(`${prefix}window`, given.window ?? defaults.window, 1, modulo - 1),
  };
}

function resolvePvcs(given: NonNullable<InterfaceOptions['pvcs']>, sizes: Sizes, modulo: number): PvcSettings[] {
  if (!Array.isArray(given)) throw invalid('pvcs', given, 'an array of channels');
  const seen = new Set<number>();
  return given.map((entry, index) => {
    const name = `pvcs[${index}]`;
    const pvc = typeof entry === 'number' ? { channel: entry } : entry;
    checkKeys(name, pvc, ['channel', 'packetSize', 'window']);
    const channel = checkInteger(`${name}.channel`, pvc.channel, 1, LAST_CHANNEL);
    if (seen.has(channel)) throw invalid(name, channel, 'a channel that no other PVC has');
    seen.add(channel);
    return { channel, ...resolveSizes(`${name}.`, pvc, sizes, modulo) };
  });
}

const RANGES = ['svcChannels', 'incomingChannels', 'outgoingChannels'] as const;

function resolveRanges(options: InterfaceOptions, pvcs: PvcSettings[]): Pick<LineSettings, (typeof RANGES)[number]> {
  const taken = pvcs.map(({ channel }): ChannelRange => [channel, channel]);
  const resolve = (name: (typeof RANGES)[number]): ChannelRange | undefined => {
    const given = options[name];
    if (given === undefined) return undefined;
    if (!Array.isArray(given) || given.length !== 2) throw invalid(name, given, 'a pair [low, high]');
    const low = checkInteger(`${name}[0]`, given[0], 1, LAST_CHANNEL);
    const high = checkInteger(`${name}[1]`, given[1], low, LAST_CHANNEL);
    if (taken.some((other) => low <= other[1] && other[0] <= high)) {
      throw invalid(name, given, 'clear of the PVCs and of the other ranges');
    }
    taken.push([low, high]);
    return [low, high];
  };
  const [svcChannels, incomingChannels, outgoingChannels] = RANGES.map(resolve);
  const first = Math.max(0, ...pvcs.map(({ channel }) => channel)) + 1;
  const isDefault = RANGES.every((name) => options[name] === undefined) && first <= LAST_CHANNEL;
  return { svcChannels: isDefault ? [first, LAST_CHANNEL] : svcChannels, incomingChannels, outgoingChannels };
}

function resolveLapb(link: LinkOptions, modulo: number, largestPacket: number): LapbParameters {
  const t1 = checkMilliseconds('link.t1', link.t1 ?? DEFAULT_LAPB.t1, 1);
  const t2 = checkMilliseconds('link.t2', link.t2 ?? DEFAULT_LAPB.t2);
  const t3 = checkMilliseconds('link.t3', link.t3 ?? Math.max(DEFAULT_LAPB.t3, t1 + 1));
  if (t2 >= t1) throw invalid('link.t2', t2, `below link.t1 (${t1})`);
  if (t3 !== 0 && t3 <= t1) throw invalid('link.t3', t3, `above link.t1 (${t1}), or 0`);
  return {
    ...DEFAULT_LAPB,
    t1,
    t2,
    t3,
    n1: checkInteger('link.n1', link.n1 ?? DEFAULT_LAPB.n1, largestPacket + PACKET_HEADER, 65_535),
    n2: checkInteger('link.n2', link.n2 ?? DEFAULT_LAPB.n2, 0, 255),
    k: checkInteger('link.k', link.k ?? DEFAULT_LAPB.k, 1, modulo - 1),
  };
}

function resolveTimers(given: Partial<PacketTimers>, role: LineSettings['role']): PacketTimers {
  const timers = { ...standardTimers(role) };
  checkKeys('timers', given, Object.keys(timers));
  for (const [key, value] of Object.entries(given)) {
    if (value === undefined) continue;
    const name = `timers.${key}`;
    Object.assign(timers, {
      [key]: key.endsWith('Retries') ? checkInteger(name, value, 0, 255) : checkMilliseconds(name, value),
    });
  }
  return timers;
}
