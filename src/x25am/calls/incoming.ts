/** What a subdevice keeps of the call set-up packets that it receives. */
import { copyOf } from '../../base/bytes';
import { DTE_FACILITY, findDteFacility } from '../../codec/facilities';
import type { AddressExtension } from '../../codec/facility-formats';
import { readFacilities } from '../../codec/facility-values';
import type { CallAcceptedPacket, CallPacket, Facility } from '../../codec/packet-types';
import { SETTABLE_DTE_FACILITIES } from '../basics/setparam-values';
import { type History, LONGEST_USER_DATA, type Settings } from '../basics/settings';

export function noteIncomingCall(settings: Settings, history: History, call: CallPacket): void {
  const { redirection, transitDelay, callingExtension } = readFacilities(call.facilities);
  // What one caller sent is never taken for the next one's.
  Object.assign(settings, settings.own);
  settings.remoteAddress = call.calling ?? '';
  settings.isReturnAddress = true;
  noteUserData(settings, call.userData);
  history.originalAddress = redirection?.address ?? '';
  history.redirectionReason = redirection?.reason ?? 0;
  noteFacilities(settings, call.facilities, transitDelay, callingExtension);
}

export function noteCallConnected(settings: Settings, history: History, answer: CallAcceptedPacket): void {
  const { calledAddressModified = 0, transitDelay, calledExtension } = readFacilities(answer.facilities);
  history.addressChangeReason = calledAddressModified;
  noteFacilities(settings, answer.facilities, transitDelay, calledExtension);
}

/** The user data of a call, in either direction, is that of the next call placed. */
export function noteUserData(settings: Settings, userData: Uint8Array | undefined): void {
  if (userData?.length) settings.userData = copyOf(userData.subarray(0, LONGEST_USER_DATA));
}

function noteFacilities(
  settings: Settings,
  facilities: readonly Facility[] = [],
  transitDelay: number | undefined,
  peerExtension: AddressExtension | undefined,
): void {
  settings.transitDelay = transitDelay ?? settings.transitDelay;
  if (peerExtension) settings.remoteExtension = { ...peerExtension, digits: peerExtension.digits.toUpperCase() };
  const received = facilities
    .filter((each) => SETTABLE_DTE_FACILITIES.includes(each.code) && each === findDteFacility(facilities, each.code))
    // It is sent back in Call Accepted, so it is held to the three delays that X.25 allows.
    .filter(({ code, value }) => code !== DTE_FACILITY.endToEndTransitDelay || value.length <= 6)
    .map(({ code, value }) => ({ code, value: copyOf(value) }));
  settings.dteFacilities = received.length > 0 ? received : settings.own.dteFacilities;
}
