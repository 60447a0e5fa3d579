/** The engine's resets and clears, as Guardian errors and SETPARAM 9 reasons. */
import { type Disruption, type DisruptionSource, describeDisruption } from '../../circuits/disruption';
import { DISCONNECT_REASON, GUARDIAN_ERROR, X25AM_DIAGNOSTIC } from '../constants';
import { type Failure, failure } from '../errors';

const REASONS: Record<DisruptionSource, number> = {
  owner: 7,
  peer: 8,
  fault: 7,
  timeout: 7,
  collision: 7,
  restart: 11,
  link: 14,
  stop: 6,
  outOfOrder: 7,
};

/** What X25AM's own diagnostics mean, where X.25 has no name for them. */
const HINTS: Readonly<Record<number, string>> = {
  129: ". From X25AM, 129 means that no subdevice took the call: the called side's refused event says why",
  132: '. From X25AM, 132 means that a mode 2 application wrote an invalid buffer',
};

export function reasonFor({ by, diagnostic }: Disruption): number {
  const isAboutState = by === 'fault' && diagnostic >= X25AM_DIAGNOSTIC.INVALID_IN_P1 && diagnostic <= 26;
  return isAboutState ? DISCONNECT_REASON.INVALID_PACKET : REASONS[by];
}

/** Whether a Clear or Reset packet crossed the line, and so has a cause and a diagnostic to report. */
export function isOnWire({ kind, by }: Disruption): boolean {
  return by === 'owner' || by === 'peer' || by === 'fault' || by === 'timeout' || (by === 'stop' && kind === 'clear');
}

export function outOfOrder(): Failure {
  return failure('RESET_FAILED', 'the PVC is out of order, since its Reset was never confirmed');
}

export function failureFor(why: Disruption, reason: number): Failure {
  if (why.by === 'outOfOrder') return outOfOrder();
  const isClear = why.kind === 'clear';
  let error: Failure['error'] = isClear || why.by === 'link' ? GUARDIAN_ERROR.DISCONNECTED : GUARDIAN_ERROR.RESET;
  if (why.by === 'stop') error = GUARDIAN_ERROR.DEVICE_DOWN;
  const hint = (why.by === 'peer' && isClear && why.cause === 0 && HINTS[why.diagnostic]) || '';
  const onWire = isOnWire(why);
  return {
    error,
    why: `the ${isClear ? 'call' : 'circuit'} ${describeDisruption(why)}${hint}`,
    reason: error === GUARDIAN_ERROR.RESET ? undefined : reason,
    clearCause: onWire && isClear ? why.cause : undefined,
    resetCause: onWire && !isClear ? why.cause : undefined,
    restartCause: why.by === 'restart' ? (why.packet?.cause ?? 0) : undefined,
    diagnostic: onWire || why.by === 'restart' ? why.diagnostic : undefined,
    cause: why.reason,
  };
}
