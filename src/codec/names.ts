/** Words for packet types, causes and diagnostics. The decoder and encoder do not import them, to stay small. */
import { checkCode } from './fields';
import type { PacketType } from './packet-types';

export const PACKET_NAMES: Record<PacketType, string> = {
  call: 'Call',
  callAccepted: 'Call Accepted',
  clear: 'Clear',
  clearConfirmation: 'Clear Confirmation',
  data: 'Data',
  rr: 'RR',
  rnr: 'RNR',
  rej: 'REJ',
  interrupt: 'Interrupt',
  interruptConfirmation: 'Interrupt Confirmation',
  reset: 'Reset',
  resetConfirmation: 'Reset Confirmation',
  restart: 'Restart',
  restartConfirmation: 'Restart Confirmation',
  diagnostic: 'Diagnostic',
  registration: 'Registration',
  registrationConfirmation: 'Registration Confirmation',
};

type Names = Readonly<Record<number, string>>;

const CLEAR_CAUSES: Names = {
  0: 'DTE originated',
  1: 'number busy',
  3: 'invalid facility request',
  5: 'network congestion',
  9: 'out of order',
  11: 'access barred',
  13: 'not obtainable',
  17: 'remote procedure error',
  19: 'local procedure error',
  21: 'RPOA out of order',
  25: 'reverse charging not subscribed',
  33: 'incompatible destination',
  41: 'fast select not subscribed',
  57: 'ship absent',
};

const RESET_CAUSES: Names = {
  0: 'DTE originated',
  1: 'out of order',
  3: 'remote procedure error',
  5: 'local procedure error',
  7: 'network congestion',
  9: 'remote DTE operational',
  15: 'network operational',
  17: 'incompatible destination',
  29: 'network out of order',
};

const RESTART_CAUSES: Names = {
  0: 'DTE originated',
  1: 'local procedure error',
  3: 'network congestion',
  7: 'network operational',
  127: 'registration or cancellation confirmed',
};

const REGISTRATION_CAUSES: Names = {
  3: 'invalid facility request',
  5: 'network congestion',
  19: 'local procedure error',
  127: 'registration or cancellation confirmed',
};

const DIAGNOSTICS: Names = {
  0: 'no additional information',
  1: 'invalid P(S)',
  2: 'invalid P(R)',
  16: 'packet type invalid',
  32: 'packet not allowed',
  33: 'unidentifiable packet',
  34: 'call on a one-way channel',
  35: 'invalid packet type on a PVC',
  36: 'packet on an unassigned channel',
  37: 'reject not subscribed',
  38: 'packet too short',
  39: 'packet too long',
  40: 'invalid general format identifier',
  41: 'restart on a non-zero channel',
  42: 'packet type not compatible with a facility',
  43: 'unauthorised interrupt confirmation',
  44: 'unauthorised interrupt',
  45: 'unauthorised reject',
  48: 'time expired',
  49: 'time expired for a call',
  50: 'time expired for a clear',
  51: 'time expired for a reset',
  52: 'time expired for a restart',
  53: 'time expired for a call deflection',
  64: 'call set-up or clearing problem',
  65: 'facility code not allowed',
  66: 'facility parameter not allowed',
  67: 'invalid called address',
  68: 'invalid calling address',
  69: 'invalid facility length',
  70: 'incoming call barred',
  71: 'no logical channel available',
  72: 'call collision',
  73: 'duplicate facility requested',
  74: 'non-zero address length',
  75: 'non-zero facility length',
  76: 'facility not provided when expected',
  77: 'invalid DTE facility',
  78: 'too many redirections or deflections',
  80: 'miscellaneous',
  81: 'improper cause code from the DTE',
  82: 'not a whole number of octets',
  83: 'inconsistent Q bit',
  84: 'NUI problem',
  112: 'international problem',
  113: 'remote network problem',
  114: 'international protocol problem',
  115: 'international link out of order',
  116: 'international link busy',
  117: 'transit network facility problem',
  118: 'remote network facility problem',
  119: 'international routing problem',
  120: 'temporary routing problem',
  121: 'unknown called DNIC',
  122: 'maintenance action',
  129: 'private code; from X25AM, no subdevice takes the call',
  144: 'timer expired or retries exhausted',
  145: 'timer expired for an interrupt confirmation',
  146: 'timer expired for data',
  147: 'timer expired for a reject',
  160: 'DTE-specific signal',
  161: 'DTE operational',
  162: 'DTE not operational',
  163: 'DTE out of resources',
  164: 'fast select not subscribed',
  165: 'invalid partly full data packet',
  166: 'D bit not supported',
  167: 'registration or cancellation confirmed',
  240: 'higher layer initiated',
  241: 'normal disconnection',
  242: 'abnormal disconnection',
  249: 'unknown protocol identifier',
};

/** The states that diagnostics 17 to 29 name. */
const STATES = ['r1', 'r2', 'r3', 'p1', 'p2', 'p3', 'p4', 'p5', 'p6', 'p7', 'd1', 'd2', 'd3'];

function causeName(names: Names, cause: number): string {
  return (
    names[checkCode('cause', cause)] ??
    (cause >= 0x80 && cause <= 0xff ? 'DTE or private network originated' : 'unknown cause')
  );
}

/** The meaning of a Clear's cause, such as `'number busy'` for 1. */
export function clearCauseName(cause: number): string {
  return causeName(CLEAR_CAUSES, cause);
}

/** The meaning of a Reset's cause, such as `'local procedure error'` for 5. */
export function resetCauseName(cause: number): string {
  return causeName(RESET_CAUSES, cause);
}

/** The meaning of a Restart's cause, such as `'network operational'` for 7. */
export function restartCauseName(cause: number): string {
  return causeName(RESTART_CAUSES, cause);
}

export function registrationCauseName(cause: number): string {
  return REGISTRATION_CAUSES[cause] ?? 'unknown cause';
}

/** The meaning of a diagnostic code, such as `'packet too short'` for 38. From 128 up, vendors also have their own. */
export function diagnosticName(diagnostic: number): string {
  const name = DIAGNOSTICS[checkCode('diagnostic', diagnostic)];
  if (name !== undefined) return name;
  const state = STATES[diagnostic - 17];
  if (state !== undefined) return `packet type invalid for state ${state}`;
  if (diagnostic >= 224 && diagnostic <= 250) return 'problem in the OSI network service or a higher layer';
  return diagnostic >= 128 && diagnostic <= 255 ? 'private code' : 'unknown diagnostic';
}
