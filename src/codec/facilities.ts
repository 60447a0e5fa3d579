/** The facility field as a list of codes and parameters. What the parameters mean is in facility-values.ts. */
import { Buffer } from 'buffer';
import { copyOf } from '../base/bytes';
import { checkBytes, checkInteger, checkKeys, invalid, isBytes } from '../base/check';
import { checkList } from './fields';
import { hexOctet, malformed, octetAt } from './octets';
import type { Facility } from './packet-types';

/** Codes of the facilities that stand before any marker. */
export enum FACILITY {
  marker = 0x00,
  reverseChargingAndFastSelect = 0x01,
  throughputClass = 0x02,
  closedUserGroup = 0x03,
  chargingInformation = 0x04,
  calledAddressModified = 0x08,
  closedUserGroupOutgoing = 0x09,
  bilateralClosedUserGroup = 0x41,
  packetSize = 0x42,
  windowSize = 0x43,
  rpoa = 0x44,
  closedUserGroupExtended = 0x47,
  closedUserGroupOutgoingExtended = 0x48,
  transitDelay = 0x49,
  callDuration = 0xc1,
  segmentCount = 0xc2,
  redirection = 0xc3,
  rpoaExtended = 0xc4,
  monetaryUnit = 0xc5,
  nui = 0xc6,
  deflection = 0xd1,
}

/** Codes of the ITU-T DTE facilities, which follow the marker `00 0F`. */
export enum DTE_FACILITY {
  minimumThroughputClass = 0x0a,
  expeditedData = 0x0b,
  calledExtension = 0xc9,
  endToEndTransitDelay = 0xca,
  callingExtension = 0xcb,
  priority = 0xd2,
}

/** A marker's parameter: whose facilities follow it. */
export enum MARKER {
  callingNetwork = 0x00,
  dte = 0x0f,
  calledNetwork = 0xff,
}

const MARKER_CODE = 0x00;
const PREFIX = 0xff;
/** From this code up, a length octet stands before the parameter. */
const FIRST_VARIABLE_CODE = 0xc0;
const INVALID_FACILITY_LENGTH = 69;

type Facilities<Bytes extends Uint8Array> = readonly Facility<Bytes>[] | undefined;

/** The parameter length that bits 8 and 7 give to a code below `FIRST_VARIABLE_CODE`. */
function fixedLength(code: number): number {
  return (code >> 6) + 1;
}

/**
 * Splits a facility field, given without its length octet. Order and unknown codes are kept.
 *
 * @throws An `X25Error` with the code `X25_MALFORMED` and diagnostic 69 if the last facility is cut off.
 */
export function decodeFacilities(bytes: Uint8Array): Facility[] {
  return decodeFacilityField(copyOf(checkBytes('facilities', bytes)), 0, bytes.length);
}

/** The facilities from `start` up to `end`, as views of `bytes`. */
export function decodeFacilityField(bytes: Buffer, start: number, end: number): Facility[] {
  const list: Facility[] = [];
  for (let at = start; at < end; ) {
    const first = at;
    while (at < end - 1 && bytes[at] === PREFIX) at++;
    const prefixes = at - first;
    const code = octetAt(bytes, at++);
    const length = code < FIRST_VARIABLE_CODE ? fixedLength(code) : octetAt(bytes, at++);
    if (at + length > end) {
      throw malformed(`facility ${hexOctet(code)} runs past the facility field`, first, INVALID_FACILITY_LENGTH);
    }
    const value = bytes.subarray(at, at + length);
    list.push(prefixes === 0 ? { code, value } : { code, value, prefixes });
    at += length;
  }
  return list;
}

/**
 * Joins facilities into a facility field, without its length octet.
 *
 * @throws An `X25Error` with the code `X25_INVALID_ARGUMENT` if a parameter's length does not fit its code.
 */
export function encodeFacilities(list: readonly Facility<Uint8Array>[]): Buffer {
  checkList('facilities', list);
  for (const facility of list) checkFacility(facility);
  const bytes = Buffer.allocUnsafe(facilitiesLength(list));
  let at = 0;
  for (const { code, value, prefixes = 0 } of list) {
    for (let count = 0; count < prefixes; count++) bytes[at++] = PREFIX;
    bytes[at++] = code;
    if (code >= FIRST_VARIABLE_CODE) bytes[at++] = value.length;
    bytes.set(value, at);
    at += value.length;
  }
  return bytes;
}

export function checkFacility(facility: Facility<Uint8Array>): void {
  checkKeys('facility', facility, ['code', 'value', 'prefixes']);
  const { code, value, prefixes = 0 } = facility;
  checkInteger('facility code', code, 0, PREFIX - 1);
  checkInteger('facility prefixes', prefixes, 0, 0xffff);
  if (isBytes(value) && (code < FIRST_VARIABLE_CODE ? value.length === fixedLength(code) : value.length <= 0xff))
    return;
  const name = `the value of facility ${hexOctet(code)}`;
  checkBytes(name, value, 0, 0xff);
  throw invalid(name, value, `of length ${fixedLength(code)}`);
}

/** How many octets `encodeFacilities` would give. */
export function facilitiesLength(list: Facilities<Uint8Array>): number {
  let length = 0;
  for (const { code, value, prefixes = 0 } of list ?? []) {
    length += prefixes + (code < FIRST_VARIABLE_CODE ? 1 : 2) + value.length;
  }
  return length;
}

export function isMarker(facility: Facility<Uint8Array>): boolean {
  return hasCode(facility, MARKER_CODE);
}

/** A prefix moves a code into another code space. */
function hasCode(facility: Facility<Uint8Array>, code: number): boolean {
  return facility.code === code && !facility.prefixes;
}

function firstMarker(list: readonly Facility<Uint8Array>[]): number {
  const index = list.findIndex(isMarker);
  return index < 0 ? list.length : index;
}

/** The facilities whose codes are those of `FACILITY`: before any marker, and without prefixes. */
export function standardFacilities<Bytes extends Uint8Array>(list: Facilities<Bytes> = []): Facility<Bytes>[] {
  return list.slice(0, firstMarker(list)).filter((facility) => !facility.prefixes);
}

/** The first standard facility with this code. */
export function findFacility<Bytes extends Uint8Array>(
  list: Facilities<Bytes>,
  code: number,
): Facility<Bytes> | undefined {
  for (const facility of list ?? []) {
    if (isMarker(facility)) break;
    if (hasCode(facility, code)) return facility;
  }
  return undefined;
}

/** The first ITU-T DTE facility with this code. */
export function findDteFacility<Bytes extends Uint8Array>(
  list: Facilities<Bytes>,
  code: number,
): Facility<Bytes> | undefined {
  return findAfterMarker(list, MARKER.dte, code);
}

/** The first facility with this code among those that follow this kind of marker. */
export function findAfterMarker<Bytes extends Uint8Array>(
  list: Facilities<Bytes>,
  marker: number,
  code: number,
): Facility<Bytes> | undefined {
  let isAfterMarker = false;
  for (const facility of list ?? []) {
    if (isMarker(facility)) isAfterMarker = facility.value[0] === marker;
    else if (isAfterMarker && hasCode(facility, code)) return facility;
  }
  return undefined;
}

/**
 * A new list in which a standard facility has `value`: in its old place, or else just before the first marker.
 * An undefined `value` removes it. Any repeats of it are dropped.
 */
export function withFacility<Bytes extends Uint8Array = Buffer>(
  list: Facilities<Bytes>,
  code: number,
  value: Uint8Array | readonly number[] | undefined,
): Facility<Bytes | Buffer>[] {
  const all = list ?? [];
  const end = firstMarker(all);
  const matches = (facility: Facility<Bytes>, index: number): boolean => index < end && hasCode(facility, code);
  const place = all.findIndex(matches);
  const result: Facility<Bytes | Buffer>[] = all.filter((facility, index) => !matches(facility, index));
  if (value !== undefined) result.splice(place < 0 ? end : place, 0, { code, value: Buffer.from(value) });
  return result;
}
