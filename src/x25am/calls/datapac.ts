/**
 * DATAPAC's priority call, in its 1980 form: the national facility `01 01`, behind a marker (Eicon Connections for
 * Linux User's Guide, page 67).
 */
import { Buffer } from 'buffer';
import { FACILITY, findAfterMarker, MARKER } from '../../codec/facilities';
import type { Facility } from '../../codec/packet-types';

const TRAFFIC_CLASS = 0x01;
const PRIORITY = 0x01;

/** What a priority call carries. The marker says which end is on DATAPAC; if neither is, there is nothing to send. */
export function priorityFacilities(netid: string, remotenet: string): Facility[] {
  if (netid !== 'DATAPAC' && remotenet !== 'DATAPAC') return [];
  return [
    { code: FACILITY.marker, value: Buffer.from([netid === 'DATAPAC' ? MARKER.callingNetwork : MARKER.calledNetwork]) },
    { code: TRAFFIC_CLASS, value: Buffer.from([PRIORITY]) },
  ];
}

/** On any other network the same code may mean something else. */
export function isPriorityCall(netid: string, facilities: readonly Facility[] | undefined): boolean {
  if (netid !== 'DATAPAC') return false;
  return [MARKER.callingNetwork, MARKER.calledNetwork].some(
    (marker) => ((findAfterMarker(facilities, marker, TRAFFIC_CLASS)?.value[0] ?? 0) & PRIORITY) !== 0,
  );
}
