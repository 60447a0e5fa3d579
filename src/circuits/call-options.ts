/** Turns users' options for placing, accepting and clearing a call into the fields of its packets. */
import {
  checkBoolean,
  checkBytes,
  checkDigits,
  checkInteger,
  checkKeys,
  checkMilliseconds,
  checkOneOf,
  checkOptions,
  invalid,
} from '../base/check';
import { X25Error } from '../base/errors';
import { checkFacility, FACILITY } from '../codec/facilities';
import { PACKET_SIZES } from '../codec/facility-formats';
import { buildFacilities, type FacilityValuesInput } from '../codec/facility-values';
import type { Facility } from '../codec/packet-types';
import type { LineSettings } from '../transport/contract';
import { callFault, fastSelectIn, userDataLimit } from './call-rules';
import type { VirtualCircuit } from './circuit';
import {
  type Facilities,
  isSame,
  nearestPermitted,
  SIZE_NAMES,
  sameBothWays,
  sizesIn,
  statedSize,
  withSize,
} from './negotiation';
import type { CallFields, ClearFields, ResetFields } from './types';

/** Any facility can be given by name, such as `packetSize`, `window`, `fastSelect`, `reverseCharging` or `nui`. */
export interface AcceptOptions extends FacilityValuesInput {
  /** In a Call, up to 16 bytes. With fast select, up to 128 in the Call and in its answer. */
  userData?: Uint8Array | undefined;
  /** Facilities to send as they are, beside the named ones. */
  facilities?: readonly Facility<Uint8Array>[] | undefined;
  /** Sets the D bit, which tells the other end that we mean to use delivery confirmation. */
  d?: boolean | undefined;
}

/** For `line.call()`. The Call states only the facilities that are given, by name or raw. */
export interface CallOptions extends AcceptOptions {
  /** The calling address, in place of the line's. */
  calling?: string | undefined;
  /** How long to wait for the answer, in place of `timers.call`. With 0 it waits for ever. */
  timeout?: number | undefined;
  /** Gives up the call, clearing it. */
  signal?: AbortSignal | undefined;
}

/** For `circuit.reset()`: the codes that the packet carries. */
export interface ResetOptions {
  /** 0 by default. A DTE may only give 0 or 128 to 255: the others are the network's. */
  cause?: number | undefined;
  /** 0 to 255. 0 by default. */
  diagnostic?: number | undefined;
}

/** For `circuit.clear()` and `incoming.reject()`. */
export interface ClearOptions extends ResetOptions {
  /** Up to 128 bytes, on a fast select call only. */
  userData?: Uint8Array | undefined;
  /** Facilities to send, such as a deflection. */
  facilities?: readonly Facility<Uint8Array>[] | undefined;
}

/** What bounds the calls of one line. */
export interface CallLimits {
  readonly settings: LineSettings;
  /** The largest packet size that LAPB's N1 has room for. */
  readonly largestPacket: number;
}

function facilitiesOf(given: Facilities | undefined, named: FacilityValuesInput): Facilities {
  if (given !== undefined && !Array.isArray(given)) throw invalid('facilities', given, 'an array of { code, value }');
  for (const facility of given ?? []) checkFacility(facility);
  if (Object.keys(named).length === 0) return given ?? [];
  const built = buildFacilities(named);
  const marker = built.findIndex(({ code }) => code === FACILITY.marker);
  const split = marker < 0 ? built.length : marker;
  return [...built.slice(0, split), ...(given ?? []), ...built.slice(split)];
}

function checkSizes(facilities: Facilities, { settings, largestPacket }: CallLimits): void {
  for (const size of Object.values(statedSize(facilities, 'packetSize') ?? {})) {
    checkOneOf(
      'packetSize',
      size,
      PACKET_SIZES.filter((each) => each <= largestPacket),
    );
  }
  for (const size of Object.values(statedSize(facilities, 'window') ?? {})) {
    checkInteger('window', size, 1, settings.modulo - 1);
  }
}

export function callFields(called: string, address: string, options: CallOptions, limits: CallLimits): CallFields {
  checkOptions('call options', options);
  const {
    userData,
    facilities: given,
    d = false,
    calling = address,
    signal: _signal,
    timeout: _timeout,
    ...named
  } = options;
  const { settings } = limits;
  // Checked before the codec does, which knows nothing of this line's modulo.
  if (typeof named.window === 'number') checkInteger('window', named.window, 1, settings.modulo - 1);
  const facilities = facilitiesOf(given, named);
  const fastSelect = fastSelectIn(facilities);
  checkSizes(facilities, limits);
  const fields = {
    called: checkDigits('the called address', called),
    calling: checkDigits('calling', calling),
    d: checkBoolean('d', d),
    facilities,
    userData:
      userData === undefined ? undefined : checkBytes('userData', userData, 0, userDataLimit('call', fastSelect)),
  };
  const fault = callFault('call', fields, fastSelect, sizesIn(facilities, sameBothWays(settings)), settings.modulo);
  if (fault) throw new X25Error('X25_INVALID_ARGUMENT', `facilities: ${fault.detail}`);
  return fields;
}

export function callTimeout({ timeout }: CallOptions): number | undefined {
  return timeout === undefined ? undefined : checkMilliseconds('timeout', timeout);
}

/** Sizes among the options are wishes: each becomes the nearest that X.25 lets the called end answer with. */
export function acceptFields(circuit: VirtualCircuit, options: AcceptOptions, limits: CallLimits): CallFields {
  checkOptions('accept options', options);
  const { userData, facilities: given, d = false, ...named } = options;
  if (circuit.fastSelect === 'restricted') {
    throw new X25Error('X25_INVALID_STATE', 'a call with restricted fast select can only be rejected');
  }
  let facilities = facilitiesOf(given, named);
  checkSizes(facilities, limits);
  for (const name of SIZE_NAMES) {
    const proposed = circuit.sizes[name];
    const largest = name === 'packetSize' ? limits.largestPacket : Infinity;
    const wanted = statedSize(facilities, name);
    const { fromCalled, fromCalling } = wanted ?? proposed;
    const capped = { fromCalled: Math.min(fromCalled, largest), fromCalling: Math.min(fromCalling, largest) };
    const agreed = nearestPermitted(name, proposed, capped);
    if (wanted || !isSame(agreed, proposed)) facilities = withSize(facilities, name, agreed);
  }
  return { d: checkBoolean('d', d), facilities, userData: answerData(circuit, userData) };
}

function answerData(circuit: VirtualCircuit, userData: Uint8Array | undefined): Uint8Array | undefined {
  if (userData === undefined || checkBytes('userData', userData).length === 0) return undefined;
  if (circuit.fastSelect === 'none') throw invalid('userData', userData, 'left out, unless the call uses fast select');
  return checkBytes('userData', userData, 0, userDataLimit('answer', circuit.fastSelect));
}

type Role = Pick<LineSettings, 'role'>;

/** Whether this end is a DTE, and the cause one that only a network may send. */
export function isNetworksCause(cause: number | undefined, { role }: Role): boolean {
  return role === 'dte' && cause !== undefined && cause > 0 && cause < 128;
}

function codes({ cause = 0, diagnostic = 0 }: ResetOptions, settings: Role): ResetFields {
  checkInteger('cause', cause, 0, 255);
  if (isNetworksCause(cause, settings)) throw invalid('cause', cause, '0 or 128 to 255 from a DTE');
  return { cause, diagnostic: checkInteger('diagnostic', diagnostic, 0, 255) };
}

export function resetFields(options: ResetOptions, settings: LineSettings): ResetFields {
  checkKeys('reset options', options, ['cause', 'diagnostic']);
  return codes(options, settings);
}

export function clearFields(circuit: VirtualCircuit, options: ClearOptions, settings: Role): ClearFields {
  checkKeys('clear options', options, ['cause', 'diagnostic', 'userData', 'facilities']);
  const { cause, diagnostic } = codes(options, settings);
  return { cause, diagnostic, facilities: options.facilities, userData: answerData(circuit, options.userData) };
}
