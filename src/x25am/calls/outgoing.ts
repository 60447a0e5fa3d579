/** The fields of the Call Requests and Call Accepteds that X25AM builds. */
import { Buffer } from 'buffer';
import { NO_BYTES } from '../../base/bytes';
import { DTE_FACILITY, FACILITY, findFacility, MARKER, withFacility } from '../../codec/facilities';
import { type AddressExtension, EXTENSION } from '../../codec/facility-formats';
import { buildFacilities, type FacilityValuesInput, readFacilities } from '../../codec/facility-values';
import { packDigits } from '../../codec/octets';
import type { CallPacket, Facility } from '../../codec/packet-types';
import { type Failure, failure } from '../basics/errors';
import { networkOf, PROTOCOL_ID_LENGTH, portDigits, splitDestination } from '../basics/networks';
import { afterProtocolId, type Settings, userDataOffset } from '../basics/settings';
import { isThroughputSetting, type LineConfig, type SubdeviceConfig } from '../config/config';
import { priorityFacilities } from './datapac';
import { screenFacilities } from './screen';
import { XOT_SIZES } from './xot-sizes';

/** What follows the type octet of a Call Request or Call Accepted. A field that is absent is not sent. */
export interface SetUp {
  readonly d?: boolean;
  readonly called?: string | undefined;
  readonly calling?: string | undefined;
  readonly facilities?: readonly Facility[] | undefined;
  readonly userData?: Buffer | undefined;
}

/** The part of a subdevice that decides its calls. */
export interface Party {
  readonly config: SubdeviceConfig;
  readonly settings: Settings;
  readonly line: { readonly config: LineConfig; readonly isXot: boolean };
}

const LONGEST_ADDRESS = 15;

const CUG_CODES = { BASIC: 0x03, EXT: 0x47, BASICOA: 0x09, EXTOA: 0x48 } as const;

/** The Call Request of CONTROL 17. */
export function callRequest(party: Party): SetUp | Failure {
  const addressed = addressCall(party, configuredUserData(party));
  if ('why' in addressed) return addressed;
  const facilities = requestFacilities(party);
  const fault = screenFacilities(party.line.config, facilities);
  const { called, calling, userData } = addressed;
  return fault ? failure('INVALID_VALUE', fault.why) : { called, calling, facilities, userData };
}

/** Both addresses, and the user data with the remote port in it where the network wants it there. */
export function addressCall({ config, settings, line }: Party, userData: Buffer): SetUp | Failure {
  const { netid, srcaddr, nullsrcaddr } = line.config;
  const port = nullsrcaddr || !config.appendport ? '' : portDigits(netid, settings.port);
  if (port === undefined) return failure('INVALID_VALUE', `port ${settings.port} is above 99, the most under ${netid}`);
  const calling = nullsrcaddr ? '' : srcaddr + port;
  if (calling.length > LONGEST_ADDRESS) {
    return failure('INVALID_VALUE', `SRCADDR and the port make ${calling}, which is over ${LONGEST_ADDRESS} digits`);
  }
  const { called, portByte } = splitDestination(
    netid,
    config.remotenet,
    settings.remoteAddress,
    !settings.isReturnAddress,
  );
  if (portByte === undefined) return { called, calling, userData };
  return { called, calling, userData: afterProtocolId(userData, Buffer.from([portByte])) };
}

function configuredUserData({ config, settings: { userData } }: Party): Buffer {
  const id = userData.subarray(0, PROTOCOL_ID_LENGTH);
  // What follows the id may be left from an incoming call, and such a network would take it for a port.
  const usable = networkOf(config.remotenet).port === 'userData' ? id : userData;
  return usable.length < userDataOffset(config) ? afterProtocolId(usable, NO_BYTES) : usable;
}

function facility(code: number, value: ArrayLike<number>): Facility {
  return { code, value: Buffer.from(Array.from(value)) };
}

/** Most calls have none, and that is much quicker to see than to build. */
function facilitiesFor(values: FacilityValuesInput): Facility[] {
  return Object.values(values).some((value) => value !== undefined && value !== false) ? buildFacilities(values) : [];
}

function requestFacilities({ config, settings, line }: Party): Facility[] {
  const { cug, cugType, rpoa, outgoingClass } = settings;
  const { packetsize, l3window, l3recvthruput, l3sendthruput } = line.config;
  const list = facilitiesFor({ reverseCharging: settings.reverseCharges });
  if (settings.negotiateThroughput) {
    list.push(
      facility(FACILITY.throughputClass, [((outgoingClass || l3recvthruput) << 4) | (outgoingClass || l3sendthruput)]),
    );
  }
  if (cug !== undefined) {
    list.push(facility(CUG_CODES[cugType], packDigits(`${cug}`.padStart(cugType.startsWith('EXT') ? 4 : 2, '0'))));
  }
  const rest = facilitiesFor({
    bilateralClosedUserGroup: cug === undefined ? settings.bcug : undefined,
    packetSize: settings.negotiatePacketSize ? packetsize : undefined,
    window: settings.negotiateWindow ? l3window : undefined,
    rpoa: rpoa.length > 0 ? rpoa.map((code) => `${code}`.padStart(4, '0')) : undefined,
    transitDelay: settings.transitDelay,
    nui: (config.nui ?? line.config.nui) || undefined,
  });
  const national = settings.priority ? priorityFacilities(line.config.netid, config.remotenet) : [];
  return [...list, ...rest, ...national, ...dteFacilities(settings, settings.remoteExtension, settings.localExtension)];
}

function dteFacilities(settings: Settings, called: AddressExtension, calling?: AddressExtension): Facility[] {
  const list = [...settings.dteFacilities];
  if (called.digits) list.push(facility(DTE_FACILITY.calledExtension, EXTENSION.write('extension', called)));
  if (calling?.digits) list.push(facility(DTE_FACILITY.callingExtension, EXTENSION.write('extension', calling)));
  return list.length > 0 ? [facility(FACILITY.marker, [MARKER.dte]), ...list] : [];
}

/**
 * The Call Accepted of CONTROL 11, or with `written` that of a mode 2 application, which supplies the optional
 * facilities itself. Either gets the negotiation that the subdevice is set for.
 */
export function callAccepted(party: Party, call: CallPacket, written?: SetUp): SetUp {
  const { settings, line } = party;
  const { d = false, called = '', calling = '', userData } = written ?? {};
  const own = written ? (written.facilities ?? []) : dteFacilities(settings, settings.localExtension);
  if (networkOf(line.config.netid).bareAccept && !line.config.extformat) {
    if (!written || (called + calling === '' && own.length === 0 && !userData)) return { d };
  }
  let facilities = own;
  for (const { code, value } of negotiation(party, call)) {
    if (!findFacility(facilities, code)) facilities = withFacility(facilities, code, value);
  }
  return { d, called, calling, facilities, userData };
}

function negotiation({ settings, line }: Party, call: CallPacket): Facility[] {
  if (!settings.negotiatePacketSize && !settings.negotiateWindow && !settings.negotiateThroughput) return [];
  const { packetsize, l3window, l3recvthruput, l3sendthruput } = line.config;
  const { packetSize = packetsize, window = { fromCalled: l3window, fromCalling: l3window } } = readFacilities(
    call.facilities,
  );
  const widest = line.isXot ? Math.max(l3window, XOT_SIZES.window) : l3window;
  const list = facilitiesFor({
    packetSize: settings.negotiatePacketSize ? packetSize : undefined,
    window: settings.negotiateWindow
      ? { fromCalled: Math.min(window.fromCalled, widest), fromCalling: Math.min(window.fromCalling, widest) }
      : undefined,
  });
  if (!settings.negotiateThroughput) return list;
  const asked = findFacility(call.facilities, FACILITY.throughputClass)?.value[0] ?? 0;
  const answer = (value: number, lines: number): number =>
    (isThroughputSetting(value) && value) || settings.incomingClass || lines;
  const classes = (answer(asked >> 4, l3sendthruput) << 4) | answer(asked & 15, l3recvthruput);
  return [facility(FACILITY.throughputClass, [classes]), ...list];
}
