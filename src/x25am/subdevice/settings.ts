/** What applications and calls can change about a subdevice. SETMODE 28 and the last close make it afresh. */
import { Buffer } from 'buffer';
import { NO_BYTES } from '../../base/bytes';
import type { AddressExtension } from '../../codec/facility-formats';
import type { Facility } from '../../codec/packet-types';
import { PROTOCOL_ID_LENGTH } from '../calls/networks';
import type { Given } from '../config/changes';
import type { LineConfig, SubdeviceConfig } from '../config/config';
import type { CugType } from '../config/shared-attributes';
import { type Codes, NO_CODES } from '../procedures/setparam-values';

/** The most call user data without fast select. */
export const LONGEST_USER_DATA = 16;

type OwnFacilities = Pick<Settings, 'transitDelay' | 'remoteExtension' | 'dteFacilities'>;

export interface Settings {
  port: number;
  remoteAddress: string;
  acceptCharges: boolean;
  reverseCharges: boolean;
  priority: boolean;
  negotiateWindow: boolean;
  negotiatePacketSize: boolean;
  negotiateThroughput: boolean;
  /** Throughput classes of calls received and of calls placed. 0 stands for the line's. */
  incomingClass: number;
  outgoingClass: number;
  cug: number | undefined;
  cugType: CugType;
  bcug: number | undefined;
  rpoa: readonly number[];
  /** Milliseconds. */
  transitDelay: number | undefined;
  localExtension: AddressExtension;
  remoteExtension: AddressExtension;
  dteFacilities: readonly Facility[];
  /** What was configured or set, of the values that a call's facilities overwrite. */
  own: OwnFacilities;
  /** SETPARAM 8, as the application set it. */
  protocolId: Buffer;
  /** The whole field, protocol id included, from whichever source set it last. */
  userData: Buffer;
  /** There is configured call user data, or some that SETPARAM 41 set. */
  hasOwnUserData: boolean;
  /** SETMODE 31: the size of each write's first packet, or 0. */
  firstPacketSize: number;
  /** For CONTROL 12 and CLOSE. */
  clearDiagnostic: number;
  /** For a mode 2 Reset that has none of its own. */
  resetDiagnostic: number;
  /** As set with SETPARAM 2 and 4, until a Clear or a Reset is newer. */
  clearCodes: Codes | undefined;
  resetCodes: Codes | undefined;
}

/** What calls have left behind for SETPARAM and SETMODE 32 to report. SETMODE 28 leaves it alone. */
export class History {
  clearCodes = NO_CODES;
  resetCodes = NO_CODES;
  /** A `DISCONNECT_REASON`. */
  reason = 0;
  /** The rest lasts from the first open to the last close. */
  originalAddress = '';
  redirectionReason = 0;
  addressChangeReason = 0;
  wasReverseCharged = false;

  /** What is left after the last close: the next open can still read why the last call ended. */
  carriedOver({ clearCodes = this.clearCodes, resetCodes = this.resetCodes }: Settings): History {
    return Object.assign(new History(), { clearCodes, resetCodes, reason: this.reason });
  }
}

export function configuredSettings(config: SubdeviceConfig, given: Given, line: LineConfig): Settings {
  const cug = config.cug ?? line.cug;
  const ownCugType = config.cug !== undefined || 'cugtype' in given;
  const transitDelay = config.transitdelay ?? line.transitdelay;
  const own: OwnFacilities = {
    transitDelay: transitDelay === undefined ? undefined : transitDelay * 10,
    remoteExtension: { digits: config.remoteaddrext ?? '', usage: config.remoteaddrexttype },
    dteFacilities: [],
  };
  return {
    ...own,
    own,
    port: config.port,
    remoteAddress: config.destaddr ?? '',
    acceptCharges: config.acceptchg,
    reverseCharges: config.reversechg,
    priority: config.pricall,
    negotiateWindow: config.negotiate.includes('L3WINDOW'),
    negotiatePacketSize: config.negotiate.includes('PKTSIZE'),
    negotiateThroughput: config.negotiate.includes('THRUPUT'),
    incomingClass: config.thruput[0],
    outgoingClass: config.thruput[1],
    cug,
    cugType: cugTypeFor(cug, ownCugType ? config.cugtype : line.cugtype),
    bcug: config.bcug ?? line.bcug,
    rpoa: config.rpoa ?? line.rpoa ?? [],
    localExtension: { digits: config.localaddrext ?? '', usage: config.localaddrexttype },
    protocolId: NO_BYTES,
    userData: configuredUserData(config, line),
    hasOwnUserData: Boolean(config.cud),
    firstPacketSize: 0,
    clearDiagnostic: 0,
    resetDiagnostic: 0,
    clearCodes: undefined,
    resetCodes: undefined,
  };
}

/** A group above 99 needs the extended format. */
export function cugTypeFor(cug: number | undefined, type: CugType): CugType {
  if (cug === undefined || cug <= 99) return type;
  return type.endsWith('OA') ? 'EXTOA' : 'EXT';
}

/** How many bytes of call user data are not the application's to set with CUD or SETPARAM 41. */
export function userDataOffset({ protocol }: SubdeviceConfig): number {
  return protocol === 'ITI' ? PROTOCOL_ID_LENGTH : 0;
}

/** The first four bytes of `id`, padded with zeros, and then `rest`. */
export function afterProtocolId(id: Uint8Array, rest: Uint8Array): Buffer {
  const userData = Buffer.alloc(PROTOCOL_ID_LENGTH + rest.length);
  userData.set(id.subarray(0, PROTOCOL_ID_LENGTH));
  userData.set(rest, PROTOCOL_ID_LENGTH);
  return userData;
}

function configuredUserData(config: SubdeviceConfig, line: LineConfig): Buffer {
  const own = Buffer.from(config.cud ?? '', 'hex');
  const zerosFirst = userDataOffset(config) > 0 || (own.length === 0 && line.calluserdata);
  return zerosFirst ? afterProtocolId(NO_BYTES, own) : own;
}
