/** What applications and calls can change about a subdevice. SETMODE 28 and the last close make it afresh. */
import { Buffer } from 'buffer';
import type { AddressExtension } from '../../codec/facility-formats';
import type { Facility } from '../../codec/packet-types';
import { PROTOCOL_ID_LENGTH } from './networks';
import { type Codes, type CugType, NO_CODES } from './setparam-values';

/** The most call user data without fast select. */
export const LONGEST_USER_DATA = 16;

type OwnFacilities = Pick<Settings, 'transitDelay' | 'remoteExtension' | 'dteFacilities'>;

export interface Settings {
  port: number;
  remoteAddress: string;
  /** That is the calling address of an incoming call, which has no port at its end where DESTADDR would. */
  isReturnAddress: boolean;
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
  wasPriority = false;

  /** A new call has not been redirected until its own packets say so. */
  forgetNotices(): void {
    this.originalAddress = '';
    this.redirectionReason = this.addressChangeReason = 0;
  }

  /** What is left after the last close: the next open can still read why the last call ended. */
  carriedOver({ clearCodes = this.clearCodes, resetCodes = this.resetCodes }: Settings): History {
    return Object.assign(new History(), { clearCodes, resetCodes, reason: this.reason });
  }
}

/** A group above 99 needs the extended format. */
export function cugTypeFor(cug: number | undefined, type: CugType): CugType {
  if (cug === undefined || cug <= 99) return type;
  return type.endsWith('OA') ? 'EXTOA' : 'EXT';
}

/** How many bytes of call user data are not the application's to set with CUD or SETPARAM 41. */
export function userDataOffset({ protocol }: { readonly protocol: string }): number {
  return protocol === 'ITI' ? PROTOCOL_ID_LENGTH : 0;
}

/** The first four bytes of `id`, padded with zeros, and then `rest`. */
export function afterProtocolId(id: Uint8Array, rest: Uint8Array): Buffer {
  const userData = Buffer.alloc(PROTOCOL_ID_LENGTH + rest.length);
  userData.set(id.subarray(0, PROTOCOL_ID_LENGTH));
  userData.set(rest, PROTOCOL_ID_LENGTH);
  return userData;
}
