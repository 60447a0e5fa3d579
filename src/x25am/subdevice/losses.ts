/** The engine's resets and clears, as Guardian errors and SETPARAM 9 reasons. */
import { type Disruption, type DisruptionSource, describeDisruption } from '../../circuits/disruption';
import { DISCONNECT_REASON, GUARDIAN_ERROR, X25AM_DIAGNOSTIC } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import type { Codes } from '../basics/setparam-values';
import type { Loss } from './protocol';

const REASONS: Record<DisruptionSource, number> = {
  owner: DISCONNECT_REASON.CLEAR_SENT,
  peer: DISCONNECT_REASON.CLEAR_RECEIVED,
  fault: DISCONNECT_REASON.CLEAR_SENT,
  timeout: DISCONNECT_REASON.CLEAR_SENT,
  collision: DISCONNECT_REASON.CLEAR_SENT,
  restart: DISCONNECT_REASON.RESTART,
  link: DISCONNECT_REASON.LINK_FAILED,
  stop: DISCONNECT_REASON.STOPPED,
  outOfOrder: DISCONNECT_REASON.CLEAR_SENT,
};

/** What to make of X25AM's own diagnostics, when the peer clears with one. */
const HINTS: Readonly<Record<number, string>> = {
  129: '. If the called side is an X25AM, its refused event says why',
  132: '. From X25AM, 132 means that a mode 2 application wrote an invalid buffer',
};

export function reasonFor({ by, diagnostic }: Disruption): number {
  const { INVALID_IN_P1, INVALID_IN_P5 } = X25AM_DIAGNOSTIC;
  const isAboutState = by === 'fault' && diagnostic >= INVALID_IN_P1 && diagnostic <= INVALID_IN_P5;
  return isAboutState ? DISCONNECT_REASON.INVALID_PACKET : REASONS[by];
}

/** Whether a Clear or Reset packet crossed the line, and so has a cause and a diagnostic to report. */
export function isOnWire({ kind, by }: Disruption): boolean {
  return by === 'owner' || by === 'peer' || by === 'fault' || by === 'timeout' || (by === 'stop' && kind === 'clear');
}

export function outOfOrder(): Failure {
  return failure('RESET_FAILED', 'the PVC is out of order, since its Reset was never confirmed');
}

/** What a PVC's subdevice has to report once it has been stopped and started again under an open. */
export function afterAbsence(): Loss {
  return {
    failure: failure('RESET', 'the circuit was reset, since the subdevice had been stopped'),
    why: { kind: 'reset', by: 'owner', cause: 0, diagnostic: 0 },
    isKnown: false,
  };
}

/** The end of a call as later requests hear of it: 140, even if a stop gave 66 to those that were pending. */
export function asDisconnected(why: Failure): Failure {
  return why.error === GUARDIAN_ERROR.DISCONNECTED ? why : { ...why, error: GUARDIAN_ERROR.DISCONNECTED };
}

/** A reset as later requests hear of it: 122. Once a PVC can be used again, a lost or stopped line has left only that. */
export function asReset(why: Failure): Failure {
  return { ...why, error: GUARDIAN_ERROR.RESET, reason: undefined };
}

export function codesOf({ cause, diagnostic = 0 }: { cause: number; diagnostic?: number | undefined }): Codes {
  return { cause, diagnostic };
}

/** The rest of a sentence about the circuit, with X25AM's own `detail` in place of the engine's. */
export function describe(
  { kind, by, cause, diagnostic, packet, reason }: Disruption,
  detail: string | undefined,
): string {
  return describeDisruption({ kind, by, cause, diagnostic, packet, reason, detail });
}

export function failureFor(why: Disruption, reason: number, detail: string | undefined = why.detail): Failure {
  if (why.by === 'outOfOrder') return outOfOrder();
  const isClear = why.kind === 'clear';
  let error: Failure['error'] = isClear || why.by === 'link' ? GUARDIAN_ERROR.DISCONNECTED : GUARDIAN_ERROR.RESET;
  if (why.by === 'stop') error = GUARDIAN_ERROR.DEVICE_DOWN;
  const hint = (why.by === 'peer' && isClear && why.cause === 0 && HINTS[why.diagnostic]) || '';
  const onWire = isOnWire(why);
  return {
    error,
    why: `the ${isClear ? 'call' : 'circuit'} ${describe(why, detail)}${hint}`,
    reason: error === GUARDIAN_ERROR.RESET ? undefined : reason,
    clearCause: onWire && isClear ? why.cause : undefined,
    resetCause: onWire && !isClear ? why.cause : undefined,
    restartCause: why.by === 'restart' ? (why.packet?.cause ?? 0) : undefined,
    diagnostic: onWire || why.by === 'restart' ? why.diagnostic : undefined,
    cause: why.reason,
  };
}
