/** Packet and window sizes, and how a call agrees on them (X.25 6.12). */
import { FACILITY, findFacility, withFacility } from '../codec/facilities';
import type { Facility, Modulo } from '../codec/packet-types';

export interface PerDirection {
  readonly fromCalled: number;
  readonly fromCalling: number;
}

export type SizeName = 'packetSize' | 'window';
export type Sizes = Readonly<Record<SizeName, PerDirection>>;
export type DefaultSizes = Readonly<Record<SizeName, number>>;
export type Facilities = readonly Facility<Uint8Array>[];

interface SizeFacility {
  readonly code: number;
  readonly standard: number;
  largest(modulo: Modulo): number;
  readonly smallest: number;
  fromOctet(octet: number): number;
  toOctet(value: number): number;
}

const SIZE_FACILITIES: Readonly<Record<SizeName, SizeFacility>> = {
  packetSize: {
    code: FACILITY.packetSize,
    standard: 128,
    smallest: 16,
    largest: (): number => 4096,
    // A shift keeps the size a small integer, which `**` does not, and sizes are used for every packet.
    fromOctet: (octet: number): number => 1 << Math.min(octet, 30),
    toOctet: (value: number): number => 31 - Math.clz32(value),
  },
  window: {
    code: FACILITY.windowSize,
    standard: 2,
    smallest: 1,
    largest: (modulo: Modulo): number => modulo - 1,
    fromOctet: (octet: number): number => octet,
    toOctet: (value: number): number => value,
  },
};

export const SIZE_NAMES: readonly SizeName[] = ['packetSize', 'window'];

export function bothWays(value: number): PerDirection {
  return { fromCalled: value, fromCalling: value };
}

export function sameBothWays(defaults: DefaultSizes): Sizes {
  return { packetSize: bothWays(defaults.packetSize), window: bothWays(defaults.window) };
}

export function isSame(a: PerDirection, b: PerDirection): boolean {
  return a.fromCalled === b.fromCalled && a.fromCalling === b.fromCalling;
}

/** The size that the facilities state, if they do. */
export function statedSize(facilities: Facilities | undefined, name: SizeName): PerDirection | undefined {
  const { code, fromOctet } = SIZE_FACILITIES[name];
  const value = findFacility(facilities, code)?.value;
  return value && { fromCalled: fromOctet(value[0] ?? 0), fromCalling: fromOctet(value[1] ?? 0) };
}

/** The sizes that the facilities state, and `otherwise` for those they leave out. */
export function sizesIn(facilities: Facilities | undefined, otherwise: Sizes): Sizes {
  return {
    packetSize: statedSize(facilities, 'packetSize') ?? otherwise.packetSize,
    window: statedSize(facilities, 'window') ?? otherwise.window,
  };
}

/** The same facilities, stating `size`, or with that facility taken out. */
export function withSize(
  facilities: Facilities | undefined,
  name: SizeName,
  size: PerDirection | undefined,
): Facilities {
  const { code, toOctet } = SIZE_FACILITIES[name];
  return withFacility(facilities, code, size && [toOctet(size.fromCalled), toOctet(size.fromCalling)]);
}

const clamp = (value: number, low: number, high: number): number => Math.max(low, Math.min(value, high));

/** The nearest size that a channel of this modulo can carry. */
export function nearestValid(name: SizeName, size: PerDirection, modulo: Modulo): PerDirection {
  const { smallest, largest } = SIZE_FACILITIES[name];
  return {
    fromCalled: clamp(size.fromCalled, smallest, largest(modulo)),
    fromCalling: clamp(size.fromCalling, smallest, largest(modulo)),
  };
}

export function areValid(sizes: Sizes, modulo: Modulo): boolean {
  return SIZE_NAMES.every((name) => isSame(sizes[name], nearestValid(name, sizes[name], modulo)));
}

/** The answer nearest to `wanted` that the called end may give: from the proposal towards 128 or 2, and no further. */
export function nearestPermitted(name: SizeName, proposed: PerDirection, wanted: PerDirection): PerDirection {
  const { standard } = SIZE_FACILITIES[name];
  const nearest = (from: number, to: number): number => clamp(to, Math.min(from, standard), Math.max(from, standard));
  return {
    fromCalled: nearest(proposed.fromCalled, wanted.fromCalled),
    fromCalling: nearest(proposed.fromCalling, wanted.fromCalling),
  };
}

/**
 * Whether a caller can live with the answer. Beyond what X.25 permits, it takes a move towards the line's own
 * default, and any lower window, which X25AM and Linux both answer with when they are configured so.
 */
export function isAcceptableAnswer(proposed: Sizes, answered: Sizes, defaults: DefaultSizes): boolean {
  return SIZE_NAMES.every((name) =>
    (['fromCalled', 'fromCalling'] as const).every((direction) => {
      const bounds = [proposed[name][direction], SIZE_FACILITIES[name].standard, defaults[name]];
      const value = answered[name][direction];
      return value <= Math.max(...bounds) && (name === 'window' || value >= Math.min(...bounds));
    }),
  );
}
