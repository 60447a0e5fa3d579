/** Where X25AM is stricter than X.25 about the packets that it receives. */
import { FACILITY, facilitiesLength, findFacility } from '../../codec/facilities';
import { REDIRECTION } from '../../codec/facility-formats';
import { readFacilities } from '../../codec/facility-values';
import type { CallAcceptedPacket, CallPacket, Facility, Packet } from '../../codec/packet-types';
import { X25AM_DIAGNOSTIC } from '../basics/constants';
import type { LineConfig } from '../config/config';

/** A reason to clear. */
export interface Fault {
  readonly diagnostic: number;
  readonly why: string;
}

type Facilities = readonly Facility[] | undefined;

export function fault(diagnostic: keyof typeof X25AM_DIAGNOSTIC, why: string): Fault {
  return { diagnostic: X25AM_DIAGNOSTIC[diagnostic], why };
}

function longestFacilities({ x25v }: LineConfig): number {
  return x25v === 1980 ? 63 : 109;
}

export function longestInterrupt({ x25v }: LineConfig): number {
  return x25v === 1980 ? 1 : 32;
}

export function asksReverseCharging(facilities: Facilities): boolean {
  return ((findFacility(facilities, FACILITY.reverseChargingAndFastSelect)?.value[0] ?? 0) & 1) === 1;
}

/** Fast select and charging information are answered in the extended format of a Clear or its confirmation. */
export function asksExtendedClear(facilities: Facilities): boolean {
  const { fastSelect, chargingInformation } = readFacilities(facilities);
  return Boolean(fastSelect || chargingInformation);
}

/** From the called end, then from the calling end. Empty if the facility is absent. */
export function packetSizesOf(facilities: Facilities): number[] {
  const logs = findFacility(facilities, FACILITY.packetSize)?.value;
  return logs ? [...logs].map((log) => 2 ** log) : [];
}

/** In the same order. */
export function throughputClassesOf(facilities: Facilities): number[] {
  const classes = findFacility(facilities, FACILITY.throughputClass)?.value[0];
  return classes === undefined ? [] : [classes >> 4, classes & 15];
}

/** What is wrong with an Incoming Call, whichever subdevice might take it. */
export function screenCall(line: LineConfig, { a, facilities }: CallPacket): Fault | undefined {
  if (line.calls !== 'TWOWAY' && line.calls !== 'INCOMING') {
    return fault('CALL_BARRED', `the line's CALLS attribute is ${line.calls}`);
  }
  if (a) return fault('INVALID_FORMAT', 'its addresses are in the TOA/NPI format, which came after the 1984 edition');
  if (line.netid === 'DATEX-P' && line.srcaddr.length < 8) {
    return fault('INVALID_CALLED_ADDRESS', "under DATEX-P the line's SRCADDR must have at least 8 digits");
  }
  const redirection = findFacility(facilities, FACILITY.redirection);
  if (redirection && (REDIRECTION.read(redirection.value)?.address.length ?? 0) < 2) {
    return fault('INVALID_FACILITY_LENGTH', 'its redirection notice has no address of two digits or more');
  }
  const size = packetSizesOf(facilities).find((each) => each !== line.packetsize && (each < 64 || each > 4096));
  if (size) return fault('INVALID_FACILITY_VALUE', `its packet size of ${size} is not from 64 to 4096`);
  // Class 13, 64000 bit/s, came after the manual. Routers ask for it, and only a configured class should refuse it.
  const reserved = throughputClassesOf(facilities).find((each) => each < 3 || each > 13);
  if (reserved !== undefined) return fault('INVALID_FACILITY_VALUE', `its throughput class ${reserved} is reserved`);
  return screenFacilities(line, facilities);
}

/** What is wrong with a Call Connected as the answer to a call that had the facilities `asked`. */
export function screenConnected(line: LineConfig, asked: Facilities, answer: CallAcceptedPacket): Fault | undefined {
  const proposed = packetSizesOf(asked);
  for (const [direction, size] of packetSizesOf(answer.facilities).entries()) {
    const ours = proposed[direction] ?? line.packetsize;
    if (size === ours || (size < ours && size >= 128)) continue;
    return fault('INVALID_FACILITY_VALUE', `Call Connected changes the packet size from ${ours} to ${size}`);
  }
  return screenFacilities(line, answer.facilities);
}

/** Whether a facility field, sent or received, is too long for the line's edition of X.25. */
export function screenFacilities(line: LineConfig, facilities: Facilities): Fault | undefined {
  const [length, most] = [facilitiesLength(facilities), longestFacilities(line)];
  if (length <= most) return undefined;
  return fault(
    'INVALID_FACILITY_LENGTH',
    `the facilities take ${length} bytes, and X.25 of ${line.x25v} allows ${most}`,
  );
}

/** What is wrong with any other packet that the circuit's state allows. `ours` is our Call or Call Accepted. */
export function screenPacket(line: LineConfig, packet: Packet, ours?: { facilities?: Facilities }): Fault | undefined {
  if (packet.type === 'interrupt' && packet.userData.length > longestInterrupt(line)) {
    return fault('TOO_LONG', `an Interrupt had ${packet.userData.length} bytes, and X.25 of 1980 allows one`);
  }
  if (packet.type !== 'clear' || line.extformat) return undefined;
  if (!(packet.called || packet.calling || packet.facilities?.length || packet.userData)) return undefined;
  if (asksExtendedClear(ours?.facilities)) return undefined;
  return fault('TOO_LONG', 'a Clear had addresses, facilities or user data, and the line lacks EXTFORMAT');
}
