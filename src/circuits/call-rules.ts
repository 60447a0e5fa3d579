/** What X.25 asks of the contents of a Call and its answer. */
import { DIAGNOSTIC } from '../codec/diagnostics';
import { FACILITY, findFacility, standardFacilities } from '../codec/facilities';
import type { Modulo } from '../codec/packet-types';
import { areValid, type Facilities, type Sizes } from './negotiation';
import type { CallFields } from './types';

export type FastSelect = 'none' | 'unrestricted' | 'restricted';

/** A breach of the protocol: the diagnostic to answer with, and what was wrong in words. */
export interface Fault {
  readonly diagnostic: number;
  readonly detail: string;
}

export function fastSelectIn(facilities: Facilities | undefined): FastSelect {
  const bits = (findFacility(facilities, FACILITY.reverseChargingAndFastSelect)?.value[0] ?? 0) & 0xc0;
  if (bits === 0xc0) return 'restricted';
  return bits === 0x80 ? 'unrestricted' : 'none';
}

/** The most user data in a Call, or in the Call Accepted or Clear that follows it. */
export function userDataLimit(packet: 'call' | 'answer', fastSelect: FastSelect): number {
  if (fastSelect !== 'none') return 128;
  return packet === 'call' ? 16 : 0;
}

/** `sizes` are those in force if the packet is taken. */
export function callFault(
  packet: 'call' | 'answer',
  { facilities, userData }: CallFields,
  fastSelect: FastSelect,
  sizes: Sizes,
  modulo: Modulo,
): Fault | undefined {
  if (packet === 'answer' && fastSelect === 'restricted') {
    return { diagnostic: DIAGNOSTIC.conflictsWithFacility, detail: 'restricted fast select allows no Call Accepted' };
  }
  const limit = userDataLimit(packet, fastSelect);
  if (userData && userData.length > limit) {
    return { diagnostic: DIAGNOSTIC.tooLong, detail: `${userData.length} bytes of user data, where ${limit} may be` };
  }
  if (repeatsFacility(facilities)) {
    return { diagnostic: DIAGNOSTIC.duplicateFacility, detail: 'a facility appears twice' };
  }
  return areValid(sizes, modulo) ? undefined : sizeFault(sizes, 'invalid');
}

export function sizeFault({ packetSize, window }: Sizes, problem: string): Fault {
  return {
    diagnostic: DIAGNOSTIC.facilityParameterNotAllowed,
    detail:
      `packet size ${packetSize.fromCalled}/${packetSize.fromCalling} ` +
      `with window ${window.fromCalled}/${window.fromCalling} is ${problem}`,
  };
}

/** Only those that we act on: two of them would leave the ends free to believe different things. */
function repeatsFacility(facilities: Facilities | undefined): boolean {
  if (!facilities || facilities.length < 2) return false;
  const codes = standardFacilities(facilities).map(({ code }) => code);
  return [FACILITY.reverseChargingAndFastSelect, FACILITY.packetSize, FACILITY.windowSize].some(
    (code) => codes.indexOf(code) !== codes.lastIndexOf(code),
  );
}
