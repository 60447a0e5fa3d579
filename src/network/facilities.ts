/** Which facilities a network passes on. */
import {
  bothWays,
  type DefaultSizes,
  type Facilities,
  isSame,
  SIZE_NAMES,
  statedSize,
  withSize,
} from '../circuits/negotiation';
import { FACILITY, findFacility, isMarker, withFacility } from '../codec/facilities';

const KNOWN_CODES: readonly number[] = Object.values(FACILITY).filter((code) => typeof code === 'number');

/** A network user identification is a password for the network, which keeps it from the other DTE (X.25 6.21). */
export function withoutNui(facilities: Facilities | undefined): Facilities | undefined {
  return findFacility(facilities, FACILITY.nui) ? withFacility(facilities, FACILITY.nui, undefined) : facilities;
}

/** Leaves out unknown codes before the first marker, which must not go from XOT to a line (RFC 1613, section 6.1). */
export function withoutUnknown(facilities: Facilities | undefined): Facilities | undefined {
  const marker = facilities?.findIndex(isMarker) ?? -1;
  return facilities?.filter(
    ({ code, prefixes }, index) => (marker >= 0 && index >= marker) || (!prefixes && KNOWN_CODES.includes(code)),
  );
}

/**
 * The facilities of a Call from XOT, for a line with these defaults. XOT states both sizes in every Call, and equipment
 * that cannot negotiate clears a call that states any.
 */
export function forLocalLine(facilities: Facilities | undefined, defaults: DefaultSizes): Facilities | undefined {
  let kept = withoutUnknown(facilities);
  for (const name of SIZE_NAMES) {
    const stated = statedSize(kept, name);
    if (stated && isSame(stated, bothWays(defaults[name]))) kept = withSize(kept, name, undefined);
  }
  return kept;
}
