/** Words for facility codes. */
import { DTE_FACILITY, FACILITY, isMarker, MARKER } from './facilities';
import { hexOctet, octetAt } from './octets';
import type { Facility } from './packet-types';

type Names = Partial<Record<number, string>>;

const STANDARD_NAMES: Record<FACILITY, string> & Names = {
  [FACILITY.marker]: 'marker',
  [FACILITY.reverseChargingAndFastSelect]: 'reverse charging and fast select',
  [FACILITY.throughputClass]: 'throughput class',
  [FACILITY.closedUserGroup]: 'closed user group',
  [FACILITY.chargingInformation]: 'charging information request',
  [FACILITY.calledAddressModified]: 'called line address modified',
  [FACILITY.closedUserGroupOutgoing]: 'closed user group with outgoing access',
  [FACILITY.bilateralClosedUserGroup]: 'bilateral closed user group',
  [FACILITY.packetSize]: 'packet size',
  [FACILITY.windowSize]: 'window size',
  [FACILITY.rpoa]: 'transit network selection',
  [FACILITY.closedUserGroupExtended]: 'closed user group, extended',
  [FACILITY.closedUserGroupOutgoingExtended]: 'closed user group with outgoing access, extended',
  [FACILITY.transitDelay]: 'transit delay',
  [FACILITY.callDuration]: 'call duration',
  [FACILITY.segmentCount]: 'segment count',
  [FACILITY.redirection]: 'call redirection or deflection notice',
  [FACILITY.rpoaExtended]: 'transit network selection, extended',
  [FACILITY.monetaryUnit]: 'monetary unit',
  [FACILITY.nui]: 'network user identification',
  [FACILITY.deflection]: 'call deflection selection',
};

const DTE_NAMES: Record<DTE_FACILITY, string> & Names = {
  [DTE_FACILITY.minimumThroughputClass]: 'minimum throughput class',
  [DTE_FACILITY.expeditedData]: 'expedited data negotiation',
  [DTE_FACILITY.calledExtension]: 'called address extension',
  [DTE_FACILITY.endToEndTransitDelay]: 'end-to-end transit delay',
  [DTE_FACILITY.callingExtension]: 'calling address extension',
  [DTE_FACILITY.priority]: 'priority',
};

const MARKER_NAMES: Record<MARKER, string> & Names = {
  [MARKER.callingNetwork]: "marker: calling network's facilities",
  [MARKER.dte]: 'marker: DTE facilities',
  [MARKER.calledNetwork]: "marker: called network's facilities",
};

/** The name of a code. `marker` is the parameter of the last marker before it, if there is one. */
export function facilityName(code: number, marker?: number): string {
  if (marker !== undefined && marker !== MARKER.dte) return `private facility ${hexOctet(code)}`;
  const name = marker === undefined ? STANDARD_NAMES[code] : DTE_NAMES[code];
  return name ?? `unknown facility ${hexOctet(code)}`;
}

/** A name for each facility of a list, in order, heeding markers and prefixes. */
export function facilityNames(list: readonly Facility<Uint8Array>[]): string[] {
  let marker: number | undefined;
  return list.map((facility) => {
    if (facility.prefixes) return `extended facility ${hexOctet(facility.code)}`;
    if (!isMarker(facility)) return facilityName(facility.code, marker);
    marker = octetAt(facility.value, 0);
    return MARKER_NAMES[marker] ?? `marker ${hexOctet(marker)}`;
  });
}
