/** Facilities by name, in users' units. To add one, give it a field in `FacilityValues` and a row in `rows`. */
import { Buffer } from 'buffer';
import { checkBytes, checkKeys, checkOneOf, checkOptions, invalidPayload } from '../base/check';
import { DTE_FACILITY, FACILITY, findDteFacility, findFacility, MARKER } from './facilities';
import type { AddressExtension, Directions, Format, Redirection } from './facility-formats';
import * as formats from './facility-formats';
import { checkFlag, checkList } from './fields';
import type { Facility } from './packet-types';

/** What a packet's facilities say. A facility that is absent, or cannot be read, has no key. */
export interface FacilityValues {
  /** The called DTE is to pay. Read as true or not at all. */
  reverseCharging?: boolean;
  /** Up to 128 octets of user data in the Call and its answer; if 'restricted', the answer must be a Clear. */
  fastSelect?: true | 'restricted';
  /** Bits a second: 75, 150, 300, 600, 1200, 2400, 4800, 9600, 19200, 48000 or 64000. */
  throughput?: Directions;
  /** The group's index, 0 to 9999. */
  closedUserGroup?: number;
  /** The index of a closed user group with outgoing access, 0 to 9999. */
  closedUserGroupOutgoing?: number;
  /** The group's index, 0 to 9999. */
  bilateralClosedUserGroup?: number;
  /** Whether the network is asked to report the call's charge. */
  chargingInformation?: boolean;
  /** Why another address than the one called has answered. */
  calledAddressModified?: number;
  /** Octets of user data in a packet: a power of two from 16 to 4096. */
  packetSize?: Directions;
  /** Packets that may be unacknowledged: 1 to 7, or to 127 in modulo 128. */
  window?: Directions;
  /** Transit networks, four digits each. */
  rpoa?: string[];
  /** Milliseconds. */
  transitDelay?: number;
  /** Charging information, as the network coded it. */
  callDuration?: Buffer;
  /** Charging information, as the network coded it. */
  segmentCount?: Buffer;
  /** Charging information, as the network coded it. */
  monetaryUnit?: Buffer;
  /** Notice that the call was first made to `address`. */
  redirection?: Redirection;
  /** Network user identification. */
  nui?: Buffer;
  /** In a Clear: asks the network to pass the call on to `address`. */
  deflection?: Redirection;
  /** The least throughput that will do, in bits a second. */
  minimumThroughput?: Directions;
  /** Whether Interrupts may be used. */
  expeditedData?: boolean;
  calledExtension?: AddressExtension;
  /** Milliseconds: the delay so far, then optionally the target and the most that will do. */
  endToEndTransitDelay?: number[];
  callingExtension?: AddressExtension;
  /** Up to six octets. */
  priority?: Buffer;
}

type Shorthand<Value> = Value extends Directions
  ? Value | number
  : Value extends AddressExtension
    ? Value | string
    : Value extends Buffer
      ? Uint8Array
      : Value extends (infer Item)[]
        ? readonly Item[] | Item
        : Value;

type Inputs = { [Name in keyof FacilityValues]-?: Shorthand<NonNullable<FacilityValues[Name]>> };

/**
 * `FacilityValues`, with shorthands: a number for both directions, a string for an address extension or a NUI,
 * and one value for a list.
 */
export type FacilityValuesInput = {
  [Name in Exclude<keyof Inputs, 'nui' | 'fastSelect'>]?: Inputs[Name] | undefined;
} & {
  fastSelect?: boolean | 'restricted' | undefined;
  nui?: Uint8Array | string | undefined;
};

type Facilities = readonly Facility<Uint8Array>[] | undefined;

interface Row {
  readonly names: readonly string[];
  readonly dte: boolean;
  read(list: Facilities, into: FacilityValues): void;
  build(values: FacilityValuesInput): Facility | undefined;
}

/** `extendedCode` is for parameters too long for `code`. */
function row<Name extends keyof FacilityValues>(
  name: Name,
  format: Format<FacilityValues[Name], NonNullable<FacilityValuesInput[Name]>>,
  code: number,
  { extendedCode = code, dte = false }: { extendedCode?: number; dte?: boolean } = {},
): Row {
  const find = dte ? findDteFacility : findFacility;
  return {
    names: [name],
    dte,
    read(list, into) {
      const facility = find(list, code) ?? find(list, extendedCode);
      const value = facility && format.read(facility.value);
      if (value !== undefined) into[name] = value;
    },
    build(values) {
      const given = values[name];
      if (given === undefined || given === null) return undefined;
      const value = Buffer.from(Array.from(format.write(name, given)));
      return { code: value.length > (code >> 6) + 1 ? extendedCode : code, value };
    },
  };
}

const REVERSE_CHARGING = 0x01;
const FAST_SELECT = 0x80;
const RESTRICTED = 0x40;

/** Two facilities share this code. */
const REVERSE_CHARGING_AND_FAST_SELECT: Row = {
  names: ['reverseCharging', 'fastSelect'],
  dte: false,
  read(list, into) {
    const bits = findFacility(list, FACILITY.reverseChargingAndFastSelect)?.value[0] ?? 0;
    if (bits & REVERSE_CHARGING) into.reverseCharging = true;
    if (bits & FAST_SELECT) into.fastSelect = bits & RESTRICTED ? 'restricted' : true;
  },
  build({ reverseCharging, fastSelect = false }) {
    let bits = checkFlag('reverseCharging', reverseCharging) ? REVERSE_CHARGING : 0;
    if (checkOneOf('fastSelect', fastSelect, [true, false, 'restricted'])) bits |= FAST_SELECT;
    if (fastSelect === 'restricted') bits |= RESTRICTED;
    return bits === 0 ? undefined : { code: FACILITY.reverseChargingAndFastSelect, value: Buffer.from([bits]) };
  },
};

function rows(): readonly Row[] {
  const dte = { dte: true };
  return [
    REVERSE_CHARGING_AND_FAST_SELECT,
    row('throughput', formats.THROUGHPUT, FACILITY.throughputClass),
    row('closedUserGroup', formats.INDEX, FACILITY.closedUserGroup, { extendedCode: FACILITY.closedUserGroupExtended }),
    row('chargingInformation', formats.FLAG, FACILITY.chargingInformation),
    row('calledAddressModified', formats.OCTET, FACILITY.calledAddressModified),
    row('closedUserGroupOutgoing', formats.INDEX, FACILITY.closedUserGroupOutgoing, {
      extendedCode: FACILITY.closedUserGroupOutgoingExtended,
    }),
    row('bilateralClosedUserGroup', formats.LONG_INDEX, FACILITY.bilateralClosedUserGroup),
    row('packetSize', formats.PACKET_SIZE, FACILITY.packetSize),
    row('window', formats.WINDOW, FACILITY.windowSize),
    row('rpoa', formats.NETWORK_CODES, FACILITY.rpoa, { extendedCode: FACILITY.rpoaExtended }),
    row('transitDelay', formats.DELAY, FACILITY.transitDelay),
    row('callDuration', formats.OPAQUE, FACILITY.callDuration),
    row('segmentCount', formats.OPAQUE, FACILITY.segmentCount),
    row('redirection', formats.REDIRECTION, FACILITY.redirection),
    row('monetaryUnit', formats.OPAQUE, FACILITY.monetaryUnit),
    row('nui', formats.TEXT_OR_BYTES, FACILITY.nui),
    row('deflection', formats.REDIRECTION, FACILITY.deflection),
    row('minimumThroughput', formats.THROUGHPUT, DTE_FACILITY.minimumThroughputClass, dte),
    row('expeditedData', formats.FLAG, DTE_FACILITY.expeditedData, dte),
    row('calledExtension', formats.EXTENSION, DTE_FACILITY.calledExtension, dte),
    row('endToEndTransitDelay', formats.DELAYS, DTE_FACILITY.endToEndTransitDelay, dte),
    row('callingExtension', formats.EXTENSION, DTE_FACILITY.callingExtension, dte),
    row('priority', formats.PRIORITY, DTE_FACILITY.priority, dte),
  ];
}

const ROWS = /* @__PURE__ */ rows();
const NAMES = /* @__PURE__ */ ROWS.flatMap(({ names }) => names);

/**
 * Reads a packet's facilities by name. Unknown ones, and those whose parameter is not valid, are left out.
 *
 * @example
 * readFacilities(call.facilities).packetSize; // { fromCalled: 128, fromCalling: 128 }
 */
export function readFacilities(list: readonly Facility<Uint8Array>[] | undefined): FacilityValues {
  checkList('facilities', list ?? []);
  for (const facility of list ?? []) {
    if (typeof facility?.code !== 'number')
      throw invalidPayload('a facility', facility, 'an object with code and value');
    checkBytes("a facility's value", facility.value);
  }
  const values: FacilityValues = {};
  for (const { read } of ROWS) read(list, values);
  return values;
}

/**
 * Makes a list of facilities from named values, with the ITU-T DTE facilities behind their marker.
 *
 * @throws An `X25Error` with the code `X25_INVALID_ARGUMENT` for an unknown name or a value out of range.
 * @example
 * buildFacilities({ reverseCharging: true, throughput: 9600 }); // 01 01, 02 AA
 */
export function buildFacilities(values: FacilityValuesInput): Facility[] {
  checkKeys('facilities', checkOptions('facilities', values), NAMES);
  const standard: Facility[] = [];
  const dte: Facility[] = [];
  for (const each of ROWS) {
    const facility = each.build(values);
    if (facility) (each.dte ? dte : standard).push(facility);
  }
  if (dte.length === 0) return standard;
  return [...standard, { code: FACILITY.marker, value: Buffer.from([MARKER.dte]) }, ...dte];
}
