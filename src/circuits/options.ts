/** The packet layer's options as users give them, checked and filled in. */
import { checkClock, checkInteger, checkKeys, checkMilliseconds, checkOneOf, invalid } from '../base/check';
import type { Clock } from '../base/clock';
import { PACKET_SIZES } from '../codec/facility-formats';
import type { ChannelRange, LineSettings, PvcSettings } from '../transport/contract';
import { type PacketTimers, standardTimers } from './policy';

/** Each means what it does for a `Line`. */
export interface PacketOptions {
  role?: 'dte' | 'dce';
  modulo?: 8 | 128;
  packetSize?: number;
  window?: number;
  svcChannels?: ChannelRange;
  incomingChannels?: ChannelRange;
  outgoingChannels?: ChannelRange;
  pvcs?: readonly (number | { channel: number; packetSize?: number; window?: number })[];
  timers?: Partial<PacketTimers>;
  clock?: Clock;
}

export const PACKET_OPTIONS = [
  'role',
  'modulo',
  'packetSize',
  'window',
  'svcChannels',
  'incomingChannels',
  'outgoingChannels',
  'pvcs',
  'timers',
  'clock',
] as const;

const LAST_CHANNEL = 4095;

export function resolvePackets(
  options: PacketOptions,
  defaults: Pick<LineSettings, 'role' | 'clock' | 'linkModulo'>,
): { settings: LineSettings; timers: PacketTimers } {
  const role = checkOneOf('role', options.role ?? defaults.role, ['dte', 'dce']);
  const modulo = checkOneOf('modulo', options.modulo ?? 8, [8, 128]);
  const sizes = resolveSizes('', options, { packetSize: 128, window: 2 }, modulo);
  const pvcs = resolvePvcs(options.pvcs ?? [], sizes, modulo);
  const clock = checkClock(options.clock ?? defaults.clock);
  return {
    settings: { role, modulo, linkModulo: defaults.linkModulo, ...sizes, ...resolveRanges(options, pvcs), pvcs, clock },
    timers: resolveTimers(options.timers ?? {}, role),
  };
}

type Sizes = Pick<LineSettings, 'packetSize' | 'window'>;

function resolveSizes(prefix: string, given: Partial<Sizes>, defaults: Sizes, modulo: number): Sizes {
  return {
    packetSize: checkOneOf(`${prefix}packetSize`, given.packetSize ?? defaults.packetSize, PACKET_SIZES),
    window: checkInteger(`${prefix}window`, given.window ?? defaults.window, 1, modulo - 1),
  };
}

function resolvePvcs(given: NonNullable<PacketOptions['pvcs']>, sizes: Sizes, modulo: number): PvcSettings[] {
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

function resolveRanges(options: PacketOptions, pvcs: PvcSettings[]): Pick<LineSettings, (typeof RANGES)[number]> {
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
