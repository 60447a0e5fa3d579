/** The SETPARAM functions that every protocol has. */
import { Buffer } from 'buffer';
import { copyOf } from '../../base/bytes';
import { DISCONNECT_REASON, GUARDIAN_ERROR, LINK_STATE, SETPARAM } from '../basics/constants';
import { failure } from '../basics/errors';
import { networkOf, PROTOCOL_ID_LENGTH } from '../basics/networks';
import { FORMATS, holdsUserData, INVALID, type SetparamFunction, type SetparamValues } from '../basics/setparam-values';
import { afterProtocolId, cugTypeFor, LONGEST_USER_DATA, type Settings, userDataOffset } from '../basics/settings';
import type { Request } from '../file-system/request';
import type { Subdevice } from './subdevice';

interface Parameter<Value> {
  get(subdevice: Subdevice): Value;
  /** Says why the value cannot be set now, if it cannot. */
  refuse?(subdevice: Subdevice, value: Value): string | undefined;
  /** The settings that change. Absent if the value can only be fetched. */
  set?(value: Value, subdevice: Subdevice): Partial<Settings>;
}

/** Sets values that a call may overwrite, so that they return after it. */
function asOwn({ settings }: Subdevice, values: Partial<Settings['own']>): Partial<Settings> {
  return { ...values, own: { ...settings.own, ...values } };
}

/** The others are ITI's. */
type SharedFunction = Exclude<SetparamFunction, 3 | 6 | 22>;

const PARAMETERS: { readonly [Fn in SharedFunction]: Parameter<SetparamValues[Fn]> } = {
  1: { get: (su) => su.settings.remoteAddress, set: (remoteAddress) => ({ remoteAddress, isReturnAddress: false }) },
  2: {
    get: (su) => su.settings.clearCodes ?? su.history.clearCodes,
    set: (clearCodes) => ({ clearCodes, clearDiagnostic: clearCodes.diagnostic }),
  },
  4: {
    get: (su) => su.settings.resetCodes ?? su.history.resetCodes,
    set: (resetCodes) => ({ resetCodes, resetDiagnostic: resetCodes.diagnostic }),
  },
  5: { get: (su) => su.line.restartCodes },
  7: {
    get: (su) => su.settings.cug,
    set: (cug, su) => ({ cug, cugType: cugTypeFor(cug, su.settings.cugType) }),
  },
  8: {
    get: (su) => su.settings.protocolId,
    refuse(su, id) {
      if (id.length === 0) return 'a protocol id has 1 to 4 bytes';
      return su.settings.hasOwnUserData ? 'the subdevice already has call user data' : undefined;
    },
    set(id, su) {
      const rest = su.settings.userData.subarray(PROTOCOL_ID_LENGTH);
      return { protocolId: copyOf(id), userData: rest.length > 0 ? afterProtocolId(id, rest) : copyOf(id) };
    },
  },
  9: {
    get({ history: { reason }, line: { linkState } }) {
      const lineError = linkState === LINK_STATE.DOWN ? GUARDIAN_ERROR.DEVICE_DOWN : GUARDIAN_ERROR.DISCONNECTED;
      return {
        reason,
        error: reason === DISCONNECT_REASON.LINK_FAILED ? GUARDIAN_ERROR.DISCONNECTED : 0,
        lineStatus: linkState,
        lineError: linkState === LINK_STATE.READY ? 0 : lineError,
      };
    },
  },
  21: { get: (su) => su.connection.segments },
  23: {
    get: (su) => su.settings.port,
    refuse: ({ line: { config } }, port) =>
      port > 99 && networkOf(config.netid).port === 'userData'
        ? `under ${config.netid} a port is at most 99`
        : undefined,
    set: (port) => ({ port }),
  },
  29: {
    get: (su) => su.settings.localExtension.digits,
    set: (digits, su) => ({ localExtension: { ...su.settings.localExtension, digits } }),
  },
  30: {
    get: (su) => su.settings.remoteExtension.digits,
    set: (digits, su) => asOwn(su, { remoteExtension: { ...su.settings.remoteExtension, digits } }),
  },
  31: {
    get: (su) => su.settings.localExtension.usage,
    set: (usage, su) => ({ localExtension: { ...su.settings.localExtension, usage } }),
  },
  32: {
    get: (su) => su.settings.remoteExtension.usage,
    set: (usage, su) => asOwn(su, { remoteExtension: { ...su.settings.remoteExtension, usage } }),
  },
  33: {
    get: (su) => su.settings.cugType,
    refuse: ({ settings: { cug } }, type) =>
      cugTypeFor(cug, type) === type ? undefined : `closed user group ${cug} needs the type EXT or EXTOA`,
    set: (cugType) => ({ cugType }),
  },
  34: { get: (su) => su.settings.bcug, set: (bcug) => ({ bcug }) },
  35: { get: (su) => su.settings.rpoa, set: (rpoa) => ({ rpoa }) },
  36: { get: (su) => su.settings.transitDelay ?? 0, set: (transitDelay, su) => asOwn(su, { transitDelay }) },
  37: {
    get: (su) => su.settings.dteFacilities,
    set: (list, su) => asOwn(su, { dteFacilities: list.map(({ code, value }) => ({ code, value: copyOf(value) })) }),
  },
  38: { get: (su) => su.history.originalAddress },
  39: { get: (su) => su.history.redirectionReason },
  40: { get: (su) => su.history.addressChangeReason },
  41: {
    get: (su) => su.settings.userData.subarray(userDataOffset(su.config)),
    refuse({ config }, data) {
      if (networkOf(config.remotenet).port === 'userData')
        return `${config.remotenet} puts the port in the call user data`;
      const most = LONGEST_USER_DATA - userDataOffset(config);
      return data.length > most ? `${config.protocol} allows ${most} bytes, got ${data.length}` : undefined;
    },
    set: (data, { config, settings }) => ({
      userData: userDataOffset(config) > 0 ? afterProtocolId(settings.userData, data) : copyOf(data),
      hasOwnUserData: data.length > 0,
    }),
  },
};

function isShared(fn: number): fn is SharedFunction {
  return Object.hasOwn(PARAMETERS, fn);
}

export function setparam(subdevice: Subdevice, request: Request): void {
  const fn = request.code;
  if (isShared(fn)) exchange(subdevice, request, fn);
  else if (!subdevice.protocol?.setparam(request)) {
    request.fail(failure('NOT_ALLOWED', `${subdevice.config.protocol} has no SETPARAM ${fn}`));
  }
}

function exchange<Fn extends SharedFunction>(subdevice: Subdevice, request: Request, fn: Fn): void {
  const parameter: Parameter<SetparamValues[Fn]> = PARAMETERS[fn];
  let previous = FORMATS[fn].write(parameter.get(subdevice));
  if (fn === SETPARAM.CUG && previous.length === 2 && subdevice.settings.cugType.startsWith('EXT')) {
    previous = Buffer.concat([Buffer.from('00'), previous]);
  }
  const refusal = request.value && store(subdevice, fn, request.value);
  if (refusal) request.fail(failure('NOT_ALLOWED', `SETPARAM ${fn} cannot be set: ${refusal}`));
  else request.finishWithin(previous);
}

function store<Fn extends SharedFunction>(subdevice: Subdevice, fn: Fn, bytes: Buffer): string | undefined {
  const parameter: Parameter<SetparamValues[Fn]> = PARAMETERS[fn];
  if (!parameter.set) return 'it can only be fetched';
  const value = FORMATS[fn].read(bytes);
  if (value === INVALID) {
    const shown = bytes.length > 0 && !holdsUserData(fn) ? ` (${bytes.subarray(0, 40).toString('hex')})` : '';
    return `its value must be ${FORMATS[fn].shape}, got ${bytes.length} bytes${shown}`;
  }
  const refusal = parameter.refuse?.(subdevice, value);
  if (!refusal) Object.assign(subdevice.settings, parameter.set(value, subdevice));
  return refusal;
}
