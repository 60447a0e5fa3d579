/** Words for facility codes. */
import { DTE_FACILITY, FACILITY, isMarker, MARKER } from './facilities';
import { hexOctet, octetAt } from './octets';
import type { Facility } from './packet-types';

const STANDARD_NAMES: Record<keyof typeof FACILITY, string> = {
  marker: 'marker',
  reverseChargingAndFastSelect: 'reverse charging and fast select',
  throughputClass: 'throughput class',
  closedUserGroup: 'closed user group',
  chargingInformation: 'charging information request',
  calledAddressModified: 'called line address modified',
  closedUserGroupOutgoing: 'closed user group with outgoing access',
  bilateralClosedUserGroup: 'bilateral closed user group',
  packetSize: 'packet size',
  windowSize: 'window size',
  rpoa: 'transit network selection',
  closedUserGroupExtended: 'closed user group, extended',
  closedUserGroupOutgoingExtended: 'closed user group with outgoing access, extended',
  transitDelay: 'transit delay',
  callDuration: 'call duration',
  segmentCount: 'segment count',
  redirection: 'call redirection or deflection notice',
  rpoaExtended: 'transit network selection, extended',
  monetaryUnit: 'monetary unit',
  nui: 'network user identification',
  deflection: 'call deflection selection',
};

const DTE_NAMES: Record<keyof typeof DTE_FACILITY, string> = {
  minimumThroughputClass: 'minimum throughput class',
  expeditedData: 'expedited data negotiation',
  calledExtension: 'called address extension',
  endToEndTransitDelay: 'end-to-end transit delay',
  callingExtension: 'calling address extension',
  priority: 'priority',
};

const MARKER_NAMES: Record<keyof typeof MARKER, string> = {
  callingNetwork: "marker: calling network's facilities",
  dte: 'marker: DTE facilities',
  calledNetwork: "marker: called network's facilities",
};

function lookUp(codes: Record<string, number>, names: Record<string, string>, code: number): string | undefined {
  return Object.entries(names).find(([key]) => codes[key] === code)?.[1];
}

/** The name of a code. `marker` is the parameter of the last marker before it, if there is one. */
export function facilityName(code: number, marker?: number): string {
  if (marker !== undefined && marker !== MARKER.dte) return `private facility ${hexOctet(code)}`;
  const name = marker === undefined ? lookUp(FACILITY, STANDARD_NAMES, code) : lookUp(DTE_FACILITY, DTE_NAMES, code);
  return name ?? `unknown facility ${hexOctet(code)}`;
}

/** A name for each facility of a list, in order, heeding markers and prefixes. */
export function facilityNames(list: readonly Facility<Uint8Array>[]): string[] {
  let marker: number | undefined;
  return list.map((facility) => {
    if (facility.prefixes) return `extended facility ${hexOctet(facility.code)}`;
    if (!isMarker(facility)) return facilityName(facility.code, marker);
    marker = octetAt(facility.value, 0);
    return lookUp(MARKER, MARKER_NAMES, marker) ?? `marker ${hexOctet(marker)}`;
  });
}
